"""Checking the values that are given to options against their declarations."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from os import PathLike, fspath
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np

from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.names import counterpart, nearest
from hpcstoch.core.option import Option, by_name
from hpcstoch.core.spelling import setting


def checked(
    given: Mapping[str, Any], options: Iterable[Option], named: Callable[[str], str] = setting, owner: str = ""
) -> dict[str, Any]:
    """The values that are not None, as plain Python. A message calls an option what `named` does."""
    declared, values, findings = by_name(options), {}, Findings()
    for name, value in given.items():
        if value is None:
            continue
        with findings.collecting():
            if name not in declared:
                raise InputError(f"{named(name)} is unknown{owner and f' to {owner}'}{_meant(name, declared)}")
            values[name] = _validated(declared[name], _plain(value), named(name))
    findings.raise_errors()
    return values


def _meant(name: str, declared: Collection[str]) -> str:
    """An option of another study is no misspelling, so only its counterpart or a close name is offered."""
    return f"; did you mean {other!r}?" if (other := counterpart(name, declared)) else nearest(name, declared, 0.75)


def _validated(option: Option, value: Any, named: str) -> Any:
    if isinstance(value, str) and [get_origin(kind) for kind in get_args(option.type)[:1]] == [list]:
        value = [value]
    if _plainly_fits(option.type, value):
        return value
    from pydantic import ValidationError  # It takes a tenth of a second to import.

    from hpcstoch.formats.document import problems

    try:
        return _adapter(option).validate_python(value, strict=True)
    except ValidationError as error:
        raise problems(error, lambda location: ".".join([named, *_keys(value, location)])) from None


def _plainly_fits(kind: Any, value: Any) -> bool:
    """Whether it is a flag, a whole number, a text or a choice that pydantic would hand back as it is."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return arguments[0] is type(value) is int and all(limits.holds(value) for limits in arguments[1:])
    if origin is Literal:
        return type(value) is str and value in arguments
    return kind is type(value) and kind in (bool, int, str)


@cache
def _adapter(option: Option) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(str if option.is_path else option.type, config=ConfigDict(allow_inf_nan=False))


def _keys(given: Any, location: tuple[int | str, ...]) -> list[str]:
    """The place of an error, less the names that pydantic gives to the branches of a union."""
    keys = []
    for key in location:
        if isinstance(given, dict) and key in given:
            given = given[key]
            keys.append(str(key))
    return keys


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else fspath(value) if isinstance(value, PathLike) else value
