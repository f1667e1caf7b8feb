"""A hydro system's TOML file. It is only ever data: names and numbers."""

import math
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError

from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.hydro_system import DRAW, FILL, TABLE, DiversionRule, EventRule, HydroSystem, Node, SeasonalRule
from hpcstoch.core.names import nearest
from hpcstoch.formats.document import Closed, problems
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.formats.validation import key_path, parse_toml

SYSTEM_VERSION = 1
Amount = Annotated[float, Field(ge=0)]
Months = list[Annotated[int, Field(ge=1, le=12)]]
Names = Annotated[list[str], Field(min_length=1)]


def _twelve(given: object) -> object:
    if isinstance(given, int | float) and not isinstance(given, bool) and 0 <= given < math.inf:
        return [given] * 12
    if isinstance(given, list) and len(given) == 12:
        return given
    raise ValueError("it must be a number of 0 or more, or 12 of them from January")


Monthly = Annotated[list[Amount], BeforeValidator(_twelve)]


class _Table(Closed):
    months: Months
    storage: Annotated[list[Amount], Field(min_length=1)]
    release: list[list[Amount]]


class _Share(Closed):
    months: Months
    factor: Amount
    scale: Annotated[float, Field(gt=0)]


class _Seasonal(Closed):
    rule: Literal["seasonal"]
    inflows: Names
    capacity: Amount
    initial: Amount
    target: Amount | None = None
    floor: Amount = 0.0
    max_release: Amount = 1e300
    minimum_dry: Monthly = Field(default_factory=lambda: [0.0] * 12)
    minimum_wet: Monthly | None = None
    wet_above: Amount = 0.0
    table: _Table | None = None
    fill: _Share | None = None
    draw: _Share | None = None


class _Diversion(Closed):
    inflows: Names
    diverted: str
    river: str
    max_diversion: Monthly
    minimum_river: Monthly = Field(default_factory=lambda: [0.0] * 12)


class _Diverting(_Diversion):
    rule: Literal["diversion"]
    capacity: Amount
    initial: Amount


class _Station(Closed):
    inflows: Names
    factor: Amount


class _Events(Closed):
    reservoir: str | None = None
    below: Amount | None = None
    merge_months: Annotated[int, Field(ge=0, le=1200)] = 0


class _File(Closed):
    format_version: Literal[1] = 1
    name: str = ""
    demand_gwh: Monthly
    factor_per: Annotated[float, Field(gt=0)] = 1.0
    reservoirs: dict[str, Annotated[_Seasonal | _Diverting, Field(discriminator="rule")]] = Field(default_factory=dict)
    diversions: dict[str, _Diversion] = Field(default_factory=dict)
    stations: Annotated[dict[str, _Station], Field(min_length=1)]
    events: _Events = Field(default_factory=_Events)


def read_system(path: Path, sites: tuple[str, ...], findings: Findings) -> tuple[HydroSystem, str]:
    """The system that these sites flow into, and the file's checksum."""
    content = read_bytes(path)
    try:
        file = _File.model_validate(parse_toml(path, content, SYSTEM_VERSION))
    except ValidationError as error:
        # The third part of a reservoir's place is its rule, which is not a key.
        raise problems(
            error, lambda at: f"{path}: {key_path(at[:2] + at[3:] if at[:1] == ('reservoirs',) else at) or 'the file'}"
        ) from None

    nodes = [_store(path, name, entry) for name, entry in [*file.reservoirs.items(), *file.diversions.items()]]
    for name, station in file.stations.items():
        nodes.append(
            Node(name, "station", tuple(station.inflows), (name,), megawatts_per_flow=station.factor / file.factor_per)
        )
    events = file.events
    if events.reservoir is not None and events.reservoir not in file.reservoirs:
        raise InputError(
            f"{path}: events.reservoir is {events.reservoir!r}; it must be one of {some(file.reservoirs) or 'none'}"
        )
    if (events.reservoir is None) != (events.below is None):
        raise InputError(f"{path}: events needs both reservoir and below, or neither")
    if events.reservoir and events.below and events.below > (full := file.reservoirs[events.reservoir].capacity):
        raise InputError(f"{path}: events.below is {events.below:g}; it must be at most the capacity, {full:g}")
    if unused := [site for site in sites if not any(site in node.inflows for node in nodes)]:
        findings.warn(f"{path}: {some(map(repr, unused))} flows into nothing, so it gives no energy")
    rule = EventRule(events.reservoir, events.below or 0.0, events.merge_months)
    return HydroSystem(
        file.name or path.stem, _downstream(path, nodes, sites), np.array(file.demand_gwh), rule
    ), checksum(content)


def _store(path: Path, name: str, entry: _Seasonal | _Diversion) -> Node:
    where, inflows = f"{path}: reservoirs.{name}", tuple(entry.inflows)
    capacity, initial = (entry.capacity, entry.initial) if isinstance(entry, _Seasonal | _Diverting) else (0.0, 0.0)
    if initial > capacity:
        raise InputError(f"{where}.initial is {initial:g}; it must be at most the capacity, {capacity:g}")
    if isinstance(entry, _Seasonal):
        return Node(name, "reservoir", inflows, (name,), _seasonal_rule(where, entry), float(initial))
    rule = DiversionRule(_floats(entry.minimum_river), _floats(entry.max_diversion), float(capacity))
    return Node(
        name,
        "reservoir" if isinstance(entry, _Diverting) else "diversion",
        inflows,
        (entry.diverted, entry.river),
        rule,
        float(initial),
    )


def _floats(values: Any) -> np.ndarray:
    return np.array(values, np.float64)


def _seasonal_rule(where: str, entry: _Seasonal) -> SeasonalRule:
    seasons = {TABLE: entry.table, FILL: entry.fill, DRAW: entry.draw}
    months = sorted((month, kind) for kind, season in seasons.items() if season for month in season.months)
    if [month for month, _ in months] != list(range(1, 13)):
        listed = some((month for month, _ in months), 36) or "none"
        raise InputError(f"{where}: table, fill and draw have the months {listed}; they must have each of 1 to 12 once")
    target, table = entry.capacity if entry.target is None else entry.target, entry.table
    for key, level in (("target", target), ("floor", entry.floor), ("wet_above", entry.wet_above)):
        if level > entry.capacity:
            raise InputError(f"{where}.{key} is {level:g}; it must be at most the capacity, {entry.capacity:g}")
    storage = _floats(table.storage if table else [0.0])
    releases = np.zeros((12, len(storage)))
    if table:
        if (np.diff(storage) <= 0.0).any():
            raise InputError(f"{where}.table.storage is {table.storage}; it must ascend")
        if [len(row) for row in table.release] != [len(table.months)] * len(storage):
            raise InputError(
                f"{where}.table.release must have a row for each storage, with a value for each of the months"
            )
        releases[np.array(table.months, np.int64) - 1] = _floats(table.release).T
    rates = [share.factor / share.scale if share else 0.0 for share in (entry.fill, entry.draw)]
    limits = map(float, (entry.wet_above, entry.max_release, entry.capacity, target, entry.floor, *rates))
    minimums = _floats(entry.minimum_dry), _floats(entry.minimum_wet or entry.minimum_dry)
    return SeasonalRule(np.array([kind for _, kind in months]), storage, releases, *minimums, *limits)


def _downstream(path: Path, nodes: list[Node], sites: tuple[str, ...]) -> tuple[Node, ...]:
    names = [
        *sites,
        *(
            name
            for node in nodes
            for name in (node.outflows if node.name in node.outflows else (node.name, *node.outflows))
        ),
    ]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(
            f"{path}: the name {some(map(repr, repeated))} is used twice, here or by a site; each needs its own"
        )
    maker = {outflow: node.name for node in nodes for outflow in node.outflows}
    for node in nodes:
        for inflow in node.inflows:
            if inflow not in maker and inflow not in sites:
                advice = nearest(inflow, [*sites, *maker]) or f"; it must be a site ({some(sites, 10)}) or an outflow"
                raise InputError(f"{path}: {node.kind}s.{node.name}.inflows has the unknown flow {inflow!r}{advice}")
            if node.inflows.count(inflow) > 1:
                raise InputError(f"{path}: {node.kind}s.{node.name}.inflows has {inflow!r} twice; it must have it once")
    by_name = {node.name: node for node in sorted(nodes, key=lambda node: node.name)}
    upstream = {name: [maker[inflow] for inflow in node.inflows if inflow in maker] for name, node in by_name.items()}
    try:
        return tuple(by_name[name] for name in TopologicalSorter(upstream).static_order())
    except CycleError as error:
        raise InputError(
            f"{path}: water flows in a circle, {' to '.join(error.args[1])}; it must run downstream"
        ) from None
