"""The yield of a given reservoir at stated levels of service, by the search that `evaluate` uses."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.chances import Occurrences
from hpcstoch.analyses.model import Model
from hpcstoch.analyses.service import ServiceSearch, Target
from hpcstoch.analyses.storage.definition import Storage, life_sums
from hpcstoch.analyses.storage.rules import OPERATING
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Ints
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.option import Settings, distinct_pairs
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_DAYS
from hpcstoch.engine.driver import Driver
from hpcstoch.generators.source import Source

_LEAST_SHARE = 0.001  # Of the range's top.


def targets_of(options: Settings, storage: Storage) -> list[Target]:
    targets = [Target.of(*pair) for pair in distinct_pairs(options, "target", "failure=1in500")]
    if unknown := [one.event for one in targets if one.event not in storage.events]:
        raise InputError(f"{setting('target')} is about {unknown[0]!r}, and the events are {some(storage.events, 13)}")
    if targets and not storage.capacities.size:
        raise InputError(f"{setting('target')} finds the yield of a reservoir, so it needs {setting('capacity')}")
    return targets


def operating_settings(storage: Storage, options: Settings, targets: Sequence[Target] = ()) -> dict[str, Any]:
    """Give what a result records of a real reservoir: its options, and what they come to for the first capacity."""
    settings: dict[str, Any] = {name: options[name] for name in OPERATING if name in options}
    if settings:
        rules, capacity = storage.rules[0][0], storage.capacities[0, :1]
        area = np.interp(capacity, rules.volumes, rules.areas).round(6).tolist() if rules.volumes.size else []
        settings["operation"] = {
            "dead": rules.dead,
            "initial": rules.initial,
            "release": float(rules.release.mean()),
            "evaporation_mm": round(float(rules.evaporation.mean()) * 86.4 * 365.25, 6),
            "area_km2": area[0] if area else None,
            "levels": [[float(own.min()), float(own.max())] for own in rules.levels],
            "cuts": [[float(own.min()), float(own.max())] for own in rules.cuts],
        }
    return settings | ({"target": {one.event: float(one.chance) for one in targets}} if targets else {})


def occurrences(sums: Ints, sequences: int, years: int) -> Occurrences:
    """Take one event's `life_sums`."""
    return Occurrences(years, sequences, 0, *sums[:3].tolist())


@dataclass(frozen=True)
class _Trials(Model[Ints]):
    """It gives the `life_sums` [trial, event, sum] of some yields, each with its place and its capacity."""

    storage: Storage
    trials: Sequence[tuple[int, int, float]]

    @property
    def annual_only(self) -> bool:
        return self.storage.annual_only

    def run(self, traces: Traces) -> Ints:
        storage = self.storage
        counts = [
            [
                storage.operated(np.ascontiguousarray(flows[place]), seasons, place, size, value)[1]
                for place, size, value in self.trials
            ]
            for seasons, flows in storage.lives(traces)
        ]
        return life_sums(np.array(counts))


def _add(sums: Ints, _: int, more: Ints) -> None:
    sums += more


def searches_of(
    driver: Driver, name: str, source: Source, storage: Storage, targets: Sequence[Target]
) -> dict[tuple[int, int], ServiceSearch]:
    """Give the finished search of each place and capacity."""
    ensemble, steps, searches = driver.ensemble, 365.25 / STEP_DAYS[storage.timestep], {}
    for (place, size), capacity in np.ndenumerate(storage.capacities):
        # A restriction lets the yield pass the mean flow, and a full reservoir adds to that.
        high = float(f"{2.0 * (abs(storage.means[place]) + capacity / (steps * ensemble.years)) or 1.0:.2g}")
        searches[place, size] = ServiceSearch(float(f"{_LEAST_SHARE * high:.2g}"), high, targets)
    aims = [storage.events.index(one.event) for one in targets]
    while trials := [(*key, value) for key, search in searches.items() for value in search.wanted()]:
        sums = np.zeros((len(trials), len(storage.events), 4), np.int64)
        driver.cross(f"{name} service", _Trials(storage, trials), [source], len(storage.means), partial(_add, sums))
        for (place, size, value), own in zip(trials, sums, strict=True):
            searches[place, size].tried[value] = [
                occurrences(own[aim], ensemble.sequences, ensemble.years) for aim in aims
            ]
    return searches
