"""A Pywr model's JSON document, with the documents that it includes and the files that it reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcstoch.core.errors import InputError
from hpcstoch.core.fingerprint import file_checksum, source_fingerprint
from hpcstoch.formats.text import checksum, decode, read_bytes
from hpcstoch.formats.validation import parse_json


@dataclass(frozen=True)
class PywrDocument:
    path: Path
    content: dict[str, Any]  # Of its includes, only those in Python are left, with full paths.
    checksums: dict[str, str]

    @classmethod
    def read(cls, path: Path) -> "PywrDocument":
        checksums: dict[str, str] = {}

        def parsed(file: Path, name: str) -> dict[str, Any]:
            checksums[name] = checksum(text := read_bytes(file))
            if not isinstance(content := parse_json(file, decode(file, text)), dict):
                raise InputError(f"{file}: is no Pywr model, which is a JSON object")
            for key, kinds in _KINDS.items():
                own = content.get(key, kinds[0]())
                items = own.values() if isinstance(own, dict) else own
                if not isinstance(own, kinds[0]) or not all(isinstance(item, kinds[1]) for item in items):
                    raise InputError(f"{file}: its {key} are not in the form that Pywr reads")
            return content

        content, scripts, folder = parsed(path, path.name), [], path.absolute().parent
        for name in content.get("includes", ()):
            if name.lower().endswith(".py"):
                scripts.append(str(folder / name))
                checksums[name] = source_fingerprint(read_bytes(folder / name))
                continue
            for key, more in parsed(folder / name, name).items():
                if isinstance(more, list | dict) and key != "includes":
                    content[key] = (
                        [*content.get(key, ()), *more] if isinstance(more, list) else content.get(key, {}) | more
                    )
        if lacking := [key for key in ("nodes", "edges") if key not in content]:
            raise InputError(f"{path}: has no {lacking[0]}, so it is not a whole Pywr model")
        usual = {"metadata": {"minimum_version": "0.1"}, "parameters": {}, "recorders": {}, "scenarios": []}
        return cls(path.absolute(), usual | content | {"includes": scripts}, checksums)

    def tables_checksums(self) -> dict[str, str]:
        """Give those of the tables that it reads, which may be too large to hold."""
        found = {}
        for url in values_at(self.content, "url"):
            try:
                found[url] = file_checksum(self.path.parent / url)
            except OSError as error:
                raise InputError(
                    f"{self.path.name}: its table {self.path.parent / url} cannot be read: {error.strerror}"
                ) from None
        return found


_KINDS = {
    "includes": (list, str),
    "nodes": (list, dict),
    "scenarios": (list, dict),
    "parameters": (dict, dict),
    "recorders": (dict, dict),
    "tables": (dict, dict),
}


def values_at(node: Any, key: str) -> Iterator[str]:
    """Give every text that has this key, at any depth."""
    if isinstance(node, dict) and isinstance(node.get(key), str):
        yield node[key]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from values_at(child, key)


def kind_of(component: dict[str, Any], ending: str) -> str:
    """Give its type as Pywr knows it: in any case, and with or without an ending such as "recorder"."""
    return str(component.get("type", "")).lower().replace(ending, "")
