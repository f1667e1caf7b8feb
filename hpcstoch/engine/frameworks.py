"""The frameworks that a study is asked for, each with the options that reach it, and fitting them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.loading import load
from hpcstoch.core.names import nearest
from hpcstoch.core.option import Option, Settings
from hpcstoch.core.spelling import setting, spelled, spelled_as_keys
from hpcstoch.engine.checking import checked
from hpcstoch.generators.basin import Basin
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.generator import Fitting, Generator
from hpcstoch.generators.table import DEFAULT_FRAMEWORK, FRAMEWORK_KEYS, FRAMEWORKS, GENERATOR_OPTIONS, THESIS

_LIKE = Option("like", str, "The framework that gives the other keys.", DEFAULT_FRAMEWORK)


@dataclass(frozen=True)
class Chosen:
    framework: Framework
    own_keys: frozenset[str] = frozenset()  # What its table under `frameworks` sets. No option overrides those.


def choose_frameworks(options: Settings) -> dict[str, Chosen]:
    known, own = {name: Chosen(row) for name, row in FRAMEWORKS.items()}, options.get("frameworks", {})

    def named(name: str) -> str:
        for spelling in (name, name.upper(), name.lower()):
            if spelling in known:
                return spelling
        raise InputError(f"there is no framework {name!r}; the frameworks are {', '.join(known)}{nearest(name, own)}")

    for name, given in own.items():
        keys = _own_keys(name, given)
        like = known[named(keys.pop("like", _LIKE.default))]
        with spelled(lambda key, value: f"{key} = {value!r}"):
            known[name] = Chosen(_varied(like.framework, keys, f"frameworks.{name}"), like.own_keys | keys.keys())
    asked = options.get("framework", list(own) or options["framework"])
    names = [
        name
        for one in ([asked] if isinstance(asked, str) else asked)
        for name in (THESIS if one == "all" else [named(one)])
    ]
    return _with_options({name: known[name] for name in names}, options)


def _own_keys(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", name, re.A) or name in (*FRAMEWORKS, "all", "record"):
        raise InputError(
            f"frameworks has the name {name!r}; use a new one of letters, digits and ._+-, not all or record"
        )
    return checked(given, (_LIKE, *FRAMEWORK_KEYS), lambda key: f"frameworks.{name}.{key}")


def _varied(framework: Framework, changes: Mapping[str, Any], place: str) -> Framework:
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


def fit_frameworks(
    chosen: Mapping[str, Chosen], basin: Basin, seed: int, sequences: int, map_blocks: BlockMap, findings: Findings
) -> dict[str, Generator]:
    """The warnings and errors of each carry its name."""
    generators, shared, failures = {}, dict[Any, Any](), Findings()
    for name, one in chosen.items():
        own = Findings(silent=True)
        fitting = Fitting(one.framework.settings, map_blocks, own, seed, sequences, basin.hierarchy, shared)
        try:
            with spelled_as_keys(one.own_keys, f"frameworks.{name}"):
                generators[name] = load(one.framework.generator).fit(basin.record, fitting)
        except InputError as error:
            for problem in error.problems:
                failures.error(f"{name}: {problem}")
            continue
        for warning in own.warnings:
            findings.warn(f"{name}: {warning}")
    failures.raise_errors()
    return generators
