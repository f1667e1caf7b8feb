"""Drought events by the theory of runs (Yevjevich, 1967)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcstoch.arrays import Flags, Floats, Ints
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.droughts.routing import operate
from hpcstoch.hydro_system import HydroSystem
from hpcstoch.numerics.jit import kernel


class Events(NamedTuple):
    """Each is [event]. Times are in steps from the start of the sequence."""

    sequence: Ints
    start: Ints
    duration: Ints
    severity: Floats
    censored: Ints  # 1 if it touches an end of its sequence, and so may have been longer.

    @classmethod
    def joined(cls, parts: Sequence["Events"]) -> "Events":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _runs(dry: Flags, deficit: Floats, merge: int) -> tuple[Ints, Ints, Floats, int]:
    starts, ends = np.empty(dry.size // 2 + 1, np.int64), np.empty(dry.size // 2 + 1, np.int64)
    count = t = 0
    while t < dry.size:
        start, short = t, False
        while t < dry.size and dry[t]:
            short, t = short or deficit[t] > 0.0, t + 1
        # A spell with no deficit is dropped before merging, or it would chain distant droughts together.
        if short and count and start - ends[count - 1] <= merge:
            ends[count - 1] = t
        elif short:
            starts[count], ends[count], count = start, t, count + 1
        t += 1
    severities, outside = np.zeros(count), 0
    for value in deficit:
        outside += value > 0.0
    for event in range(count):
        for t in range(starts[event], ends[event]):
            severities[event] += deficit[t]
            outside -= deficit[t] > 0.0
    return starts[:count].copy(), ends[:count].copy(), severities, outside


def find_events(dry: Flags, deficit: Floats, merge: int, sequence: int) -> tuple[Events, int]:
    """The dry spells that hold a deficit, merged where at most `merge` steps apart; and the deficits in no event."""
    starts, ends, severities, outside = _runs(dry, deficit, merge)
    censored = ((starts == 0) | (ends == len(dry))).astype(np.int64)
    return Events(np.full(len(starts), sequence), starts, ends - starts, severities, censored), outside


@dataclass(frozen=True)
class Definition:
    """An energy drought if there is a system. Else the total of the sites is under threshold [step of the year]."""

    sites: tuple[str, ...]
    first_month: int
    threshold: Floats
    merge: int
    system: HydroSystem | None = None

    @property
    def steps_a_year(self) -> int:
        return 12 if self.system else len(self.threshold)

    def of_total(self, total: Floats, sequence: int) -> tuple[Events, int]:
        """From the total [year, step of the year]."""
        deficit = np.maximum(self.threshold - total, 0.0).ravel()
        return find_events(deficit > 0.0, deficit, self.merge, sequence)

    def of_flows(self, flows: Floats, sequence: int) -> tuple[Events, int]:
        """From flows [site, year, month]."""
        if self.system is None:
            total = flows.sum(axis=0)
            return self.of_total(total if self.steps_a_year == 12 else total.mean(axis=1, keepdims=True), sequence)
        series = dict(zip(self.sites, np.ascontiguousarray(flows).reshape(len(flows), -1), strict=True))
        rule, operation = self.system.events, operate(self.system, series, self.first_month)
        dry = operation.storage[rule.reservoir] < rule.below if rule.reservoir else operation.deficit > 0.0
        return find_events(dry, operation.deficit, self.merge, sequence)


def events_block(block: range, *, generator: Generator, definition: Definition) -> tuple[Events, int, int]:
    """The block function of `drought`: the events, the deficits in none of them, and the flows that were set to 0.

    Each sequence is generated, routed and forgotten in turn.
    """
    found: list[tuple[Events, int]] = []
    zeros = 0
    if definition.steps_a_year == 1:
        for totals, made in generator.annual_totals(block):
            found += map(definition.of_total, totals[..., None], block[len(found) :])
            zeros += made
    else:
        for leaves, made in generator.monthly(block):
            found += map(definition.of_flows, map(np.array, zip(*leaves, strict=True)), block[len(found) :])
            zeros += made
    return Events.joined([events for events, _ in found]), sum(outside for _, outside in found), zeros
