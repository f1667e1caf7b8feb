"""The frameworks that a study is asked for, each with the options that reach it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from hpcstoch.core.errors import InputError, some
from hpcstoch.core.names import nearest
from hpcstoch.core.option import Option, Settings
from hpcstoch.core.spelling import setting, spelled
from hpcstoch.core.user_code import UserCode
from hpcstoch.engine.checking import checked
from hpcstoch.formats.text import read_bytes
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.table import (
    AUTO,
    DEFAULT_FRAMEWORK,
    FRAMEWORK_KEYS,
    FRAMEWORKS,
    GENERATOR_OPTIONS,
    THESIS,
    users_framework,
)

_LIKE = Option("like", str, "The framework that gives the other keys.", DEFAULT_FRAMEWORK)
# A framework of the user's own hides any other of its name, so that a later release's names break no study file.
_RESERVED = (*THESIS, "MS-AR", "PAR", "PAR-A", "all", "record")


@dataclass(frozen=True)
class Chosen:
    framework: Framework
    own_keys: frozenset[str] = frozenset()  # What its table under `frameworks` sets. No option overrides those.


def choose_frameworks(options: Settings) -> dict[str, Chosen]:
    known, own = (
        {name: Chosen(row) for name, row in (FRAMEWORKS | {AUTO.name: AUTO}).items()},
        options.get("frameworks", {}),
    )

    def named(name: str) -> str:
        for spelling in (name, name.upper(), name.lower()):
            if spelling in known:
                return spelling
        if name.endswith(".py"):
            raise InputError(f"{name} is a file; name the function in it too, as {name}:fit")
        raise InputError(f"there is no framework {name!r}; the frameworks are {', '.join(known)}{nearest(name, own)}")

    for name, given in own.items():
        keys = _own_keys(name, given)
        if (like := known[named(keys.pop("like", _LIKE.default))]).framework is AUTO:
            raise InputError(f"frameworks.{name}.like is auto; it must be one framework")
        with spelled(lambda key, value: f"{key} = {value!r}"):
            known[name] = Chosen(_varied(like.framework, keys, f"frameworks.{name}"), like.own_keys | keys.keys())
    asked = options.get("framework", list(own) or options["framework"])
    names: list[str] = []
    for one in asked if isinstance(asked, list) else [asked]:
        if callable(one) or ":" in one:
            (code := UserCode.of(one, read_bytes)).loaded()
            row = users_framework(code)
            names.append(
                next(name for k in count(1) if (name := row.name + f"-{k}" * (k > 1)) not in (*known, *_RESERVED))
            )
            known[names[-1]] = Chosen(row)
        else:
            names += THESIS if one == "all" else [named(one)]
    return _with_options({name: known[name] for name in names}, options)


def _own_keys(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", name, re.A) or name in _RESERVED:
        raise InputError(
            f"frameworks has the name {name!r}; use a new one of letters, digits and ._+-, not all or record"
        )
    return checked(given, (_LIKE, *FRAMEWORK_KEYS), lambda key: f"frameworks.{name}.{key}")


def _varied(framework: Framework, changes: Mapping[str, Any], place: str) -> Framework:
    if not changes:
        return framework
    varied = framework.varied(changes)
    if conflicts := varied.conflicts(changes):
        raise InputError(*(f"{place}: {conflict}" for conflict in conflicts))
    return varied


def _with_options(chosen: dict[str, Chosen], options: Settings) -> dict[str, Chosen]:
    """An option reaches every framework that takes it. It is refused if it reaches none."""
    reaching: dict[str, dict[str, Any]] = {name: {} for name in chosen}
    for key in (option.name for option in GENERATOR_OPTIONS if option.name in options):
        takers = [name for name, one in chosen.items() if one.framework.takes(key)]
        if not takers:
            others = [name for name, row in FRAMEWORKS.items() if row.takes(key)]
            raise InputError(f"{setting(key)} has no effect on {some(chosen, 9)}; it is for {some(others, 12)}")
        if not (free := [name for name in takers if key not in chosen[name].own_keys]):
            raise InputError(f"{setting(key)} has no effect, since frameworks.{takers[0]} sets {key}; change it there")
        if key == "sub_sites" and not options.keys() & {"groups", "shares"}:
            raise InputError(f"{setting(key)} has no effect, since there are no groups; a study file can define them")
        for name in free:
            reaching[name][key] = options[key]
    return {name: Chosen(_varied(one.framework, reaching[name], name), one.own_keys) for name, one in chosen.items()}
