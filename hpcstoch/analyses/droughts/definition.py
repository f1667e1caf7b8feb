"""What counts as a drought, and the model that finds them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hpcstoch.analyses.droughts.events import Events, find_events
from hpcstoch.analyses.droughts.options import INDEX_THRESHOLD
from hpcstoch.analyses.droughts.routing import Operation, operate
from hpcstoch.analyses.droughts.ssi import StandardisedIndex
from hpcstoch.analyses.droughts.thresholds import Threshold
from hpcstoch.analyses.model import Model
from hpcstoch.analyses.places import at_places, places_named
from hpcstoch.analyses.supply import SUMS, supply_sums
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.core.hydro_system import HydroSystem
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import SEASONS, Steps


class Found(NamedTuple):
    events: Events
    outside: int  # The steps that have a deficit, and are in no event.
    supply: Floats  # [sequence, sum]: the `supply_sums` of a system's energy. With no system it has no rows.

    @classmethod
    def joined(cls, parts: Sequence["Found"]) -> "Found":
        events, outside, supply = zip(*parts, strict=True)
        return cls(Events.joined(events), sum(outside), np.concatenate(supply))


@dataclass(frozen=True)
class Droughts(Model[list[Found]]):
    """Energy droughts if there is a system. Else a flow is under its threshold: that of each site `at`, or their total.

    Each of those is a place, and an outcome has what was found at each.
    """

    sites: tuple[str, ...]
    year_start: int
    thresholds: Floats  # [place, step of the year]
    pool: int
    system: HydroSystem | None = None
    at: tuple[int, ...] = ()
    indices: tuple[StandardisedIndex, ...] = ()  # [place], if it is these that are under the threshold.

    @classmethod
    def define(cls, record: Record, settings: Settings, observed: Steps | None = None) -> Self:
        """The setting `system` is a HydroSystem here: the study has read its file.

        For droughts of weeks or days, `observed` is the record at that step.
        """
        if "window" in settings and not settings["index"]:
            raise InputError(f"{setting('window')} is for {setting('index', 'ssi')} alone")
        if settings["index"]:
            return cls._of_index(record, settings)
        if (system := settings["system"]) is None:
            at = places_named(record.sites, settings["at"])
            thresholds = np.array(list(_thresholds(record, at, Threshold.of(settings), observed)))
            return cls(record.sites, record.year_start, thresholds, settings["pool"], None, at)
        if "threshold" in settings:
            raise InputError(f"a system's demand is the threshold; leave out {setting('threshold')}")
        if settings["at"] != "total":
            raise InputError(f"a system's droughts are those of all its stations; leave out {setting('at')}")
        pool = settings.get("pool", system.events.merge_months)
        return cls(record.sites, record.year_start, np.empty((1, 0)), pool, system)

    @classmethod
    def _of_index(cls, record: Record, settings: Settings) -> Self:
        if "system" in settings:
            raise InputError(f"the index is of flows, and not of energy; leave out {setting('system')}")
        given = settings.get("threshold", INDEX_THRESHOLD)
        if not re.fullmatch(r"[+-]?[0-4](\.\d*)?|[+-]?\.\d+", str(given), re.A):
            raise InputError(f"{setting('threshold')} is {given!r}; for an index it must be a number such as -1.5")
        at, level = places_named(record.sites, settings["at"]), float(given)
        names = [repr(record.sites[k]) for k in at] or ["the total"]
        each = zip(at_places(record.by_water_year().transpose(2, 0, 1), at), names, strict=True)
        indices = tuple(
            StandardisedIndex.of(own, settings["window"], level, record.year_start, name) for own, name in each
        )
        return cls(
            record.sites, record.year_start, np.full((len(names), 12), level), settings["pool"], None, at, indices
        )

    @property
    def steps_a_year(self) -> int:
        return len(self.system.demand) if self.system else self.thresholds.shape[1]

    def share_of_time(self, steps: Ints, years: int) -> Floats:
        return steps / (years * min(self.steps_a_year, 365.2425))

    @property
    def annual_only(self) -> bool:
        return self.steps_a_year == 1 and not self.at

    def run(self, traces: Traces) -> list[Found]:
        if self.system:
            found = [[self._of_energy(*one)] for one in zip(traces.flows(), traces.numbers, strict=True)]
        elif self.indices:
            found = [
                [self._of_deficit(index.deficits(own), number) for index, own in zip(self.indices, flows, strict=True)]
                for flows, number in zip(self._flows(traces), traces.numbers, strict=True)
            ]
        elif self.steps_a_year > SEASONS["monthly"]:
            found = [
                [
                    self._of_flow(*place, number)
                    for place in zip(at_places(flows.T, self.at), self.thresholds[:, seasons], strict=True)
                ]
                for number, flows, seasons in traces
            ]
        else:
            found = [
                [self._of_flow(*place, number) for place in zip(flows, self.thresholds, strict=True)]
                for flows, number in zip(self._flows(traces), traces.numbers, strict=True)
            ]
        return [Found.joined(place) for place in zip(*found, strict=True)]

    def of_place(self, number: int) -> "Droughts":
        """Give the droughts of one place, for traces that have its site alone."""
        if not self.at:
            return self
        own = slice(number, number + 1)
        sites = (self.sites[self.at[number]],)
        return replace(self, sites=sites, thresholds=self.thresholds[own], at=(0,), indices=self.indices[own])

    def _flows(self, traces: Traces) -> Iterator[Floats]:
        """Each sequence's flows [place, year, step of the year]."""
        if self.annual_only:
            return (total[None, :, None] for total in traces.annual_totals())
        if not self.at:
            return (flows.sum(axis=0)[None] for flows in traces.flows())
        own = (flows[list(self.at)] for flows in traces.flows())
        return (flows.mean(axis=2, keepdims=True) for flows in own) if self.steps_a_year == 1 else own

    def operation(self, flows: Floats) -> Operation:
        """Of the system, on flows [site, year, month]."""
        assert self.system is not None
        series = dict(zip(self.sites, np.ascontiguousarray(flows).reshape(len(flows), -1), strict=True))
        return operate(self.system, series, self.year_start + 1)

    def _of_flow(self, flow: Floats, threshold: Floats, sequence: int) -> Found:
        return self._of_deficit(np.maximum(threshold - flow, 0.0).ravel(), sequence)

    def _of_deficit(self, deficit: Floats, sequence: int) -> Found:
        return Found(*find_events(deficit > 0.0, deficit, self.pool, sequence), np.empty((0, SUMS)))

    def _of_energy(self, flows: Floats, sequence: int) -> Found:
        assert self.system is not None
        rule, operation = self.system.events, self.operation(flows)
        dry = operation.storage[rule.reservoir] < rule.below if rule.reservoir else operation.deficit > 0.0
        months = np.tile(np.arange(flows.shape[2]), flows.shape[1])
        supply = supply_sums(operation.deficit, np.roll(self.system.demand, -self.year_start), months)
        return Found(*find_events(dry, operation.deficit, self.pool, sequence), supply[None])


def _thresholds(record: Record, at: tuple[int, ...], threshold: Threshold, observed: Steps | None) -> Iterator[Floats]:
    """Of each place, [step of the water year]."""
    if observed is None and threshold.exceeded is None:
        means = np.nanmean(record.by_water_year()[..., at], axis=0).T if at else [record.total_means()]
        return (threshold.of_means(own, record.year_start) for own in means)
    if observed is not None:
        flows, seasons = observed.flows, observed.timeline.seasons
    else:
        flows = (
            (record.annual() if threshold.timestep == "annual" else record)
            .by_water_year()
            .reshape(-1, len(record.sites))
        )
        seasons = np.arange(len(flows)) % SEASONS[threshold.timestep]
    return (
        threshold.of_flows(own, seasons, record.year_start)
        for own in (flows.T[list(at)] if at else [flows.sum(axis=1)])
    )
