"""What a user asks for: an input and some options, which a study file may stand behind."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.option import Option, Settings, by_name
from hpcstoch.core.spelling import RESERVED, setting, spelled_as_keys
from hpcstoch.engine.inputs import Input, input_of, label_of
from hpcstoch.engine.study import Study
from hpcstoch.engine.study_file import StudyFile, study_file_at

UNUSED = " does not use its "


@dataclass(frozen=True)
class Request:
    source: Input
    options: Settings
    label: str  # Of the input as it was given.
    file: StudyFile | None
    from_file: frozenset[str]  # The options whose values are the file's.

    def warn_of_unused_keys(self, findings: Findings, user: str, used: Iterable[Option] | None = None) -> None:
        """Name the file's keys that `user` passes over. By default it uses all the options of the request's study."""
        taken = self.options.keys() & by_name(used) if used else self.options.keys()
        if self.file and (unused := [RESERVED.get(key, key) for key in self.file.options if key not in taken]):
            findings.warn(
                f"{self.file.path}: is a study of `{self.file.study.name}`, and `{user}`{UNUSED}"
                + some(unused, len(unused))
            )

    def spelling(self) -> AbstractContextManager[None]:
        return spelled_as_keys(self.from_file, self.file.path.name if self.file else "")


def open_request(source: Any, given: Mapping[str, Any], study: Study, studies: Mapping[str, Study]) -> Request:
    """`given` have been checked, and override those of a study file, which may be of any of `studies`."""
    origin, given = input_of(source), study.with_stand_ins(given)
    file = study_file_at(origin, studies)
    written = file.options_for(study) if file else {}
    if file and not given.get("allow_code") and (code := [c for key in written.keys() - given for c in file.code(key)]):
        raise InputError(
            f"{file.path}: would run the code {some(code)}. If you trust it, pass {setting('allow_code', True)}"
        )
    options = Settings(study.options, written | given)
    return Request(file.input if file else origin, options, label_of(origin), file, frozenset(written.keys() - given))
