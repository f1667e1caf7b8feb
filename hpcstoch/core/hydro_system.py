"""A hydro system as plain data. Monthly values start in January, and storage is in units of flow times a month."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from hpcstoch.core.arrays import Floats, Ints

TABLE, FILL, DRAW = range(3)


class SeasonalRule(NamedTuple):
    """By the month, a lake releases from a table, stores a share of its inflow, or draws down."""

    kinds: Ints  # [month]: TABLE, FILL or DRAW.
    table_storage: Floats  # [point]
    table_release: Floats  # [month, point]
    minimum_dry: Floats  # [month]
    minimum_wet: Floats  # [month]
    wet_above: float
    max_release: float
    capacity: float
    target: float
    floor: float
    fill_rate: float  # The share stored, for each unit of storage below `target`.
    draw_rate: float  # The share added, for each unit of storage above `floor`.


class DiversionRule(NamedTuple):
    """A river's minimum comes first, then a diversion up to its limit. The rest is stored, or spills down the river."""

    minimum_river: Floats  # [month]
    max_diversion: Floats  # [month]
    capacity: float


@dataclass(frozen=True)
class Node:
    """Its `outflows` are names for other nodes' inflows: one, or a diversion's diverted flow and then its river's."""

    name: str
    kind: Literal["reservoir", "diversion", "station"]
    inflows: tuple[str, ...]
    outflows: tuple[str, ...]
    rule: SeasonalRule | DiversionRule | None = None
    initial_storage: float = 0.0
    megawatts_per_flow: float = 0.0


@dataclass(frozen=True)
class EventRule:
    """A drought lasts while `reservoir` is under `below`; or with no reservoir, while there is a deficit."""

    reservoir: str | None = None
    below: float = 0.0
    merge_months: int = 0


@dataclass(frozen=True)
class HydroSystem:
    name: str
    nodes: tuple[Node, ...]  # Each comes after all that flow into it.
    demand: Floats  # [month], GWh.
    events: EventRule
