"""What counts as a drought, and the analysis that finds them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hpcstoch.analyses.analysis import Analysis, Sequences
from hpcstoch.analyses.droughts.events import Events, find_events
from hpcstoch.analyses.droughts.routing import Operation, operate
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.hydro_system import HydroSystem
from hpcstoch.core.names import nearest
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting


class Found(NamedTuple):
    events: Events
    outside: int  # The steps that have a deficit, and are in no event.


@dataclass(frozen=True)
class Droughts(Analysis[list[Found]]):
    """Energy droughts if there is a system. Else a flow is under its threshold: that of each site `at`, or their total.

    Each of those is a place, and an outcome has what was found at each.
    """

    sites: tuple[str, ...]
    year_start: int
    thresholds: Floats  # [place, step of the year]
    pool: int
    system: HydroSystem | None = None
    at: tuple[int, ...] = ()

    @classmethod
    def define(cls, record: Record, settings: Settings, findings: Findings) -> Self:
        """The setting `system` is a HydroSystem here: the study has read its file."""
        if (system := settings["system"]) is None:
            at = _places(record.sites, settings["at"])
            means = np.nanmean(record.by_water_year()[..., at], axis=0).T if at else [record.total_means()]
            thresholds = np.array([_threshold(own, record.year_start, settings) for own in means])
            return cls(record.sites, record.year_start, thresholds, settings["pool"], None, at)
        if "threshold" in settings or settings["timestep"] == "annual":
            raise InputError(
                "a system's droughts are monthly, and its demand is the threshold; leave out "
                f"{setting('threshold')} and {setting('timestep')}"
            )
        if settings["at"] != "total":
            raise InputError(f"a system's droughts are those of all its stations; leave out {setting('at')}")
        pool = settings.get("pool", system.events.merge_months)
        return cls(record.sites, record.year_start, np.empty((1, 0)), pool, system)

    @property
    def steps_a_year(self) -> int:
        return len(self.system.demand) if self.system else self.thresholds.shape[1]

    @property
    def annual_only(self) -> bool:
        return self.steps_a_year == 1 and not self.at

    def reduce(self, sequences: Sequences) -> list[Found]:
        if self.system:
            found = [[self._of_energy(*one)] for one in zip(sequences.flows(), sequences.numbers, strict=True)]
        else:
            found = [
                [self._of_flow(*place, number) for place in zip(flows, self.thresholds, strict=True)]
                for flows, number in zip(self._flows(sequences), sequences.numbers, strict=True)
            ]
        places = (zip(*place, strict=True) for place in zip(*found, strict=True))
        return [Found(Events.joined(events), sum(outside)) for events, outside in places]

    def merge(self, earlier: list[Found], later: list[Found]) -> list[Found]:
        pairs = zip(earlier, later, strict=True)
        return [Found(Events.joined([a.events, b.events]), a.outside + b.outside) for a, b in pairs]

    def _flows(self, sequences: Sequences) -> Iterator[Floats]:
        """Each sequence's flows [place, year, step of the year]."""
        if self.annual_only:
            return (total[None, :, None] for total in sequences.annual_totals())
        if not self.at:
            return (flows.sum(axis=0)[None] for flows in sequences.flows())
        own = (flows[list(self.at)] for flows in sequences.flows())
        return (flows.mean(axis=2, keepdims=True) for flows in own) if self.steps_a_year == 1 else own

    def operation(self, flows: Floats) -> Operation:
        """Of the system, on flows [site, year, month]."""
        assert self.system is not None
        series = dict(zip(self.sites, np.ascontiguousarray(flows).reshape(len(flows), -1), strict=True))
        return operate(self.system, series, self.year_start + 1)

    def _of_flow(self, flow: Floats, threshold: Floats, sequence: int) -> tuple[Events, int]:
        deficit = np.maximum(threshold - flow, 0.0).ravel()
        return find_events(deficit > 0.0, deficit, self.pool, sequence)

    def _of_energy(self, flows: Floats, sequence: int) -> tuple[Events, int]:
        assert self.system is not None
        rule, operation = self.system.events, self.operation(flows)
        dry = operation.storage[rule.reservoir] < rule.below if rule.reservoir else operation.deficit > 0.0
        return find_events(dry, operation.deficit, self.pool, sequence)


def _places(sites: tuple[str, ...], at: str) -> tuple[int, ...]:
    if at in ("total", "each"):
        return tuple(range(len(sites))) if at == "each" else ()
    if at not in sites:
        advice = (
            nearest(at, [*sites, "total", "each"])
            or f"; it must be total, each, or one of {some(map(repr, sites), 10)}"
        )
        raise InputError(f"{setting('at')} is {at!r}, which is no site{advice}")
    return (sites.index(at),)


def _threshold(means: Floats, year_start: int, settings: Settings) -> Floats:
    """[step of the water year]. A threshold that varies by month makes the default time step monthly."""
    given = settings["threshold"]
    text = ",".join(map(str, given)) if isinstance(given, list) else str(given).replace(" ", "").lower()
    if text and (match := re.fullmatch(r"(?:(\d+\.?\d*)%)?(mean|monthly)?", text)):
        levels = float(match[1] or 100) / 100 * (means if match[2] == "monthly" else means.mean(keepdims=True))
    else:
        try:
            levels = np.roll([float(part) for part in text.split(",")], -year_start)
        except ValueError:
            levels = np.empty(0)
        if len(levels) not in (1, len(means)) or not np.isfinite(levels).all():
            raise InputError(
                f"{setting('threshold')} is {given!r}; it must be mean, monthly, a percentage of either (80%, "
                f"80%monthly), a flow, or {len(means)} flows from January"
            )
    timestep = settings.get("timestep", "annual" if len(levels) == 1 else "monthly")
    if timestep == "annual" and len(levels) > 1:
        raise InputError(f"{setting('threshold')} varies by month, so {setting('timestep')} must be monthly")
    return levels if timestep == "annual" else np.resize(levels, len(means))
