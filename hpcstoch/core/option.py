"""An option is declared once. Its flag, its keyword, its key in a study file and its documentation come from that.

Modules that declare options import nothing heavy, so that `--help` stays quick.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, get_args, get_origin

from hpcstoch.core.choices import DEFAULT_SEED, MAX_COUNT, MAX_SEED
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting

_THOUSANDS = r"[1-9]\d{0,2}(,\d{3})+(?!\d)[^,]*"


@dataclass(frozen=True)
class Range:
    """In `Annotated[kind, Range(…)]`, the limits of a number, or of the length of a list or a dictionary."""

    least: float | None = None
    most: float | None = None
    above: float | None = None

    def holds(self, value: float) -> bool:
        least, most = -math.inf if self.least is None else self.least, math.inf if self.most is None else self.most
        return least <= value <= most and (self.above is None or value > self.above)

    def __str__(self) -> str:
        if self.above is not None:
            return f"above {self.above}"
        return f"at least {self.least}" if self.most is None else f"from {self.least} to {self.most}"

    def __get_pydantic_core_schema__(self, kind: Any, handler: Any) -> Any:
        schema = handler(kind)
        keys = ("min_length", "max_length") if schema["type"] in ("list", "dict") else ("ge", "le")
        limits = zip((*keys, "gt"), (self.least, self.most, self.above), strict=True)
        return schema | {key: limit for key, limit in limits if limit is not None}


Count = Annotated[int, Range(1, MAX_COUNT)]
Positive = Annotated[float, Range(above=0)]
Seed = Annotated[int, Range(0, MAX_SEED)]
Pairs = list[str] | dict[str, Any]  # Each is NAME=VALUE on the command line. In Python it may be a dictionary.


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    type: Any
    help: str
    default: Any = None
    default_in_words: str = ""  # For a default that depends on the input. {} stands for `default`.
    metavar: str | None = None
    has_flag: bool = True
    repeats: bool = False  # Whether the flag can be given more than once.
    parse: Callable[[str], list[Any]] | None = None  # From a flag's text to the items of a list that it holds.
    is_path: bool = False  # In a study file, it is then relative to that file.
    scope: str = ""  # What it is about, where studies have different options of one name.
    borrows: tuple[str, ...] | None = (
        None  # The scopes that it is taken from in another study's file: by default, its own.
    )
    # A resume is refused if it has changed. That is needless if it changes no value, or its effect is itself compared.
    identifies: bool = True
    names_code: bool = False  # Whether it may name a user's code: by a path, or with a colon as in mine.py:fit.
    section: str = "Options"  # Its heading in `--help`.

    def but(self, **changes: Any) -> "Option":
        """The same option, for a study or a generator that needs another default or other words."""
        return replace(self, **changes)

    @property
    def range(self) -> Range | None:
        """Of an option that is one number."""
        kind, *limits = get_args(self.type) if get_origin(self.type) is Annotated else (None,)
        return limits[0] if kind in (int, float) else None

    @property
    def usual(self) -> str:
        """The default as the documentation gives it, or nothing."""
        if self.default_in_words:
            return self.default_in_words.format(self.default)
        return "" if self.default is None or self.default is False else str(self.default)


def section(heading: str, *options: Option, **shared: Any) -> tuple[Option, ...]:
    return tuple(option.but(section=heading, **shared) for option in options)


def by_name(options: Iterable[Option]) -> dict[str, Option]:
    """Of several with one name, the first."""
    found: dict[str, Option] = {}
    for option in options:
        found.setdefault(option.name, option)
    return found


class Settings(dict[str, Any]):
    """The values that were given to some options. Indexing gives the default of any other; `in` and `get` do not."""

    def __init__(self, options: Iterable[Option], given: Mapping[str, Any] | None = None) -> None:
        self.defaults = {name: option.default for name, option in by_name(options).items()}
        super().__init__((name, value) for name, value in (given or {}).items() if name in self.defaults)

    def __missing__(self, name: str) -> Any:
        return self.defaults[name]


def listed(given: Any) -> list[Any]:
    """Give the values of an option that takes one or several."""
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def pairs(options: Settings, name: str, example: str) -> Iterator[tuple[str, Any]]:
    """Give the names and values of an option that is `Pairs`."""
    if isinstance(given := options[name] or {}, dict):
        yield from given.items()
        return
    for text in given:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value) or key[-1] in "<>":
            raise InputError(f"{setting(name)} has {text!r}; it must be a name and a value, such as {example}")
        yield key, value


def distinct_pairs(options: Settings, name: str, example: str) -> Iterator[tuple[str, Any]]:
    found: dict[str, Any] = {}
    for key, value in pairs(options, name, example):
        if found.setdefault(key, value) != value:
            raise InputError(f"{setting(name)} is given twice for {key!r}; keep one")
    return iter(found.items())


def split_at_commas(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")]


def split_amounts(text: str) -> list[str]:
    """Split a list of amounts at its commas, unless one of those could be a separator of thousands."""
    parts = split_at_commas(text)
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text):
        numbers = [float(match[0]) for part in parts if (match := re.match(r"\d+(\.\d+)?", part))]
        in_order = numbers in (sorted(numbers), sorted(numbers, reverse=True))
        if not in_order or re.fullmatch(rf"{_THOUSANDS}(, ?{_THOUSANDS})*", text) or re.search(r",0\d", text):
            raise ValueError(
                f"{text} could be a list, or have commas between its thousands. Write a number with no comma, and "
                "repeat the flag for each of several."
            )
    return parts


SEED = Option("seed", Seed, "The random seed. The same seed gives the same result.", DEFAULT_SEED)
HISTORY_YEARS = Option(
    "history_years",
    Annotated[list[int], Range(2, 2)],
    "Fit only this span of calendar years, with both of its ends.",
    None,
    "the whole record",
    "FROM-TO",
    parse=lambda text: text.replace(",", "-").split("-"),
)
