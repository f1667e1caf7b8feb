"""Checking settings against pydantic models, with messages that name the key, the value and what is allowed."""

import difflib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hpcstoch.errors import InputError, some


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def site_indices(wanted: Iterable[str | int], names: Sequence[str], ids: Sequence[int] = ()) -> list[int]:
    """The places, ascending, of sites that are given by name or by id."""
    numbers, places = [str(i) for i in ids], set()
    for site in map(str, wanted):
        if names.count(site) > 1:
            same = some(i for i, name in zip(ids, names, strict=True) if name == site)
            raise InputError(f"{site!r} is the name of several hydros; give one of their ids, {same}")
        if site not in names and site not in numbers:
            advice = nearest(site, names) or f"; the sites are {some(map(repr, names), 10)}"
            raise InputError(f"there is no site {site!r}{advice}")
        places.add(names.index(site) if site in names else numbers.index(site))
    return sorted(places)


def key_path(location: Iterable[int | str]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def problems(error: ValidationError, where: Callable[[tuple[int | str, ...]], str]) -> InputError:
    messages = []
    for item in error.errors():
        value = repr(item["input"])
        value = value if len(value) <= 60 else value[:57] + "..."
        allowed = item["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
        match item["type"]:
            case "missing":
                complaint = "is required, but missing"
            case "model_type" | "dict_type":
                complaint = f"is {value}; it must be an object"
            case "value_error" if isinstance(item["input"], dict):
                complaint = allowed
            case _:
                complaint = f"is {value}; {allowed[0].lower()}{allowed[1:]}"
        messages.append(f"{where(item['loc'])} {complaint}")
    return InputError(*messages)


def parse_json(path: Path, text: str) -> Any:
    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if content.setdefault(key, value) != value and value == value:
                raise InputError(f"{path}: the key {key!r} is given twice in one object; keep one")
        return content

    try:
        return json.loads(text, object_pairs_hook=unique_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
