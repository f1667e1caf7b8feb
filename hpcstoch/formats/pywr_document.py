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

    def name_a_parameter(self, name: str) -> None:
        """If this is NODE.KEY, or a catchment's name, make what the node has there a parameter of that name."""
        nodes, parameters = {one.get("name"): one for one in self.content["nodes"]}, self.content["parameters"]
        node, _, key = (name, "", "flow") if name in nodes else name.rpartition(".")
        if name in parameters or key in ("name", "type") or key not in nodes.get(node, ()):
            return
        given, nodes[node][key] = nodes[node][key], name
        is_constant = isinstance(given, int | float) or (isinstance(given, dict) and "type" not in given)
        parameters[name] = {"type": "constant", "value": 0.0} if is_constant else given
        if isinstance(given, str):  # Others may use that parameter too, so it stays unless nothing does.
            is_shared = given in texts_in(self.content | {"parameters": parameters | {name: {}}})
            parameters[name] = dict(parameters.get(given, {}) if is_shared else parameters.pop(given, {}))

    def tables_checksums(self) -> dict[str, str]:
        """Give those of the tables that it reads, which may be too large to hold."""
        found = {}
        for url in texts_in(self.content, "url"):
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


def texts_in(node: Any, key: str | None = None) -> Iterator[str]:
    """Give every value that is text, at any depth, or only those that have this key."""
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    for place, child in children:
        yield from [child] * (key in (None, place)) if isinstance(child, str) else texts_in(child, key)


def kind_of(component: dict[str, Any], ending: str) -> str:
    """Give its type as Pywr knows it: in any case, and with or without an ending such as "recorder"."""
    return str(component.get("type", "")).lower().replace(ending, "")
