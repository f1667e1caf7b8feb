"""A study written down in TOML: its command, its input and its options."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcstoch.core.errors import InputError
from hpcstoch.core.names import nearest
from hpcstoch.core.option import Option, by_name
from hpcstoch.core.spelling import RESERVED, setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.inputs import Input, input_of
from hpcstoch.engine.options import ALLOW_CODE, RUN_SWITCHES
from hpcstoch.engine.study import Study
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.formats.validation import parse_toml

STUDY_VERSION = 1
_OWN_KEYS = ("study", "input", "description", "format_version")


@dataclass(frozen=True)
class StudyFile:
    path: Path
    study: Study
    input: Input
    description: str
    options: dict[str, Any]
    checksum: str

    def code(self, name: str) -> list[str]:
        """Give the code that one of its keys names."""
        option, value = by_name(self.study.options)[name], self.options[name]
        named = [value] if isinstance(value, str) else value
        return [one for one in named if ":" in one or option.is_path] if option.names_code else []

    def options_for(self, study: Study) -> dict[str, Any]:
        """Another study than the file's own takes the options that it knows.

        A key that sets the file's own model, such as `max_order` of `fit`, does not become one of a generator.
        """
        own, wanted = by_name(self.study.options), by_name(study.options)
        return {
            name: value
            for name, value in self.options.items()
            if name in wanted and (study is self.study or own[name].scope in _borrowed(wanted[name]))
        }


def _borrowed(option: Option) -> tuple[str, ...]:
    return (option.scope,) if option.borrows is None else option.borrows


def study_file_at(source: Input, studies: Mapping[str, Study]) -> StudyFile | None:
    """The study file that `source` is, or that it holds as study.toml."""
    if not isinstance(source, Path):
        return None
    path = source / "study.toml" if (source / "study.toml").is_file() else source
    if path.suffix.lower() != ".toml":
        return None
    content = read_bytes(path)
    written = parse_toml(path, content, STUDY_VERSION)
    names = {key: {flag: name for name, flag in RESERVED.items()}.get(key, key.replace("-", "_")) for key in written}
    given = {names[key]: value for key, value in written.items()}
    if twice := [key for key, name in names.items() if name != key and name in written]:
        raise InputError(f"{path}: has {twice[0]} in two spellings; keep one")
    known = {*_OWN_KEYS, *(option.name for study in studies.values() for option in study.options)}
    if unknown := [f"{path}: {key} is unknown{nearest(key, sorted(known))}" for key in given if key not in known]:
        raise InputError(*unknown)
    study, table, description, _ = (given.pop(key, "") for key in _OWN_KEYS)
    if not isinstance(study, str) or study not in studies:
        raise InputError(f"{path}: study is {study or 'missing'}; it must be one of {', '.join(studies)}")
    tables = table if isinstance(table, list) else [table]
    if not tables or not all(name and isinstance(name, str) for name in tables):
        raise InputError(
            f"{path}: input is {table or 'missing'}; it must be the path of a flow table or a Cobre case, or a list of "
            "tables"
        )
    if switches := [option.name for option in (*RUN_SWITCHES, ALLOW_CODE) if option.name in given]:
        raise InputError(
            f"{path}: has {switches[0]}, which belongs to a run and not to a study; pass "
            f"{setting(switches[0], True)} instead"
        )
    options = checked(given, studies[study].options, lambda key: f"{path}: {key}", study)
    options = studies[study].with_stand_ins(options)
    for option in studies[study].options:
        if option.is_path and option.name in options:
            options[option.name] = str(path.parent / options[option.name])
        elif option.names_code and option.name in options:
            named = [value] if isinstance(value := options[option.name], str) else value
            named = [str(path.parent / one) if ".py:" in one else one for one in named]
            options[option.name] = named if option.repeats else named[0]
    source = input_of([path.parent / name for name in tables])
    return StudyFile(path, studies[study], source, str(description), options, checksum(content))
