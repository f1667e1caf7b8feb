"""A case directory: its files, each read and checked on its own, and the checksums of those that were read."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from hpcstoch.core.errors import Findings
from hpcstoch.formats.cobre.tables import CaseTable, Kind, read_table
from hpcstoch.formats.document import Document, problems
from hpcstoch.formats.text import checksum, decode, read_bytes
from hpcstoch.formats.validation import key_path, parse_json

Model = TypeVar("Model", bound=Document)


class CaseFolder:
    def __init__(self, root: Path, findings: Findings) -> None:
        self.root, self.findings = root, findings
        self.checksums: dict[str, str] = {}
        self.flawed: set[str] = set()  # Documents that were read without their bad keys.

    def has(self, name: str) -> bool:
        # A broken link counts, so that it is reported and does not quietly change the estimation path.
        return (self.root / name).exists() or (self.root / name).is_symlink()

    def document(self, name: str, model: type[Model]) -> Model:
        path = self.root / name
        content = parse_json(path, decode(path, self._read(name)))
        try:
            return model.model_validate(content, context=lambda doubt: self.findings.warn(f"{path}: {doubt}"))
        except ValidationError as error:
            found = problems(error, lambda location: f"{path}: {key_path(location) or 'the file'}")
            # The errors stand. Going on without the bad keys only lets the same pass check what depends on the rest.
            try:
                for item in error.errors():
                    *parents, key = item["loc"]
                    if isinstance(key, str):
                        del reduce(getitem, parents, content)[key]
                document = model.model_validate(content)
            except (LookupError, TypeError, ValueError):
                raise found from None
        self.flawed.add(name)
        for problem in found.problems:
            self.findings.error(problem)
        return document

    def table(self, name: str, required: Mapping[str, Kind], optional: Mapping[str, Kind] | None = None) -> CaseTable:
        return read_table(self.root / name, self._read(name), required, optional or {})

    def error(self, name: str, message: str) -> None:
        self.findings.error(f"{self.root / name}: {message}")

    def warn(self, name: str, message: str) -> None:
        self.findings.warn(f"{self.root / name}: {message}")

    def _read(self, name: str) -> bytes:
        content = read_bytes(self.root / name)
        self.checksums[name] = checksum(content)
        return content
