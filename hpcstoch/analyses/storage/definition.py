"""The model of a reservoir: the storage that each yield needs, and what each capacity supplies."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.places import at_places, places_named
from hpcstoch.analyses.storage.reservoir import firm_yield, sequent_peak, shortfalls
from hpcstoch.analyses.supply import SUMS, supply_sums
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import SEASONS, STEP_DAYS, STEP_NAMES, by_step, hm3_a_unit
from hpcstoch.core.wording import amount

RELIABILITIES = np.array([0.5, 0.8, 0.9, 0.95, 0.98, 0.99])  # Chances that a design life passes with no failure.
_AMOUNT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)(%|hm3)?", re.A)


class DesignLives(NamedTuple):
    """What was found in each design life."""

    required: Floats  # [life, place, yield]
    firm: Floats  # [life, place, capacity]
    supply: Floats  # [life, place, capacity, yield, sum]

    @classmethod
    def joined(cls, parts: Iterable["DesignLives"]) -> "DesignLives":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Storage(Model[DesignLives]):
    timestep: str
    at: tuple[int, ...]
    means: Floats  # [place], of the record.
    yields: Floats  # [place, yield]
    capacities: Floats  # [place, capacity]
    pattern: Floats  # [step of the water year], with the mean 1.
    life: int | None = None  # In years, if a sequence is to be cut into several.

    @classmethod
    def define(cls, record: Record, settings: Settings, findings: Findings, units: str | None = None) -> Self:
        at, timestep = places_named(record.sites, settings["at"]), settings["timestep"] or "monthly"
        means = (
            np.nanmean(record.by_water_year()[..., at], axis=0).mean(axis=0)
            if at
            else record.total_means().mean(keepdims=True)
        )
        volume = 1.0 / hm3_a_unit(timestep) if units else None
        yields = _amounts(settings, "yields", means, None)
        capacities = _amounts(settings, "capacity", means * 365.25 / STEP_DAYS[timestep], volume)
        if volume and (
            bare := [f"{float(match[1]):.15g}" for _, match in _parsed(settings["capacity"]) if match and not match[2]]
        ):
            findings.warn(
                f"{setting('capacity')} {bare[0]} has no unit, so it is in m3/s times {STEP_NAMES[timestep]}s, of "
                f"{amount(1.0 / volume)} hm3 each; for a volume, write {bare[0]}hm3"
            )
        if not (yields > 0.0).all():
            raise InputError(f"{setting('yields')} must be above 0; where a mean flow is not, give a flow")
        if (capacities < 0.0).any():
            raise InputError(f"{setting('capacity')} is a share of a mean flow that is below 0; give a volume")
        pattern = np.ones(SEASONS[timestep])
        if "demand_pattern" in settings:
            if timestep == "annual" or not any(given := settings["demand_pattern"]):
                raise InputError(f"{setting('demand_pattern')} needs a month above 0, and steps of a month or less")
            pattern = by_step(np.array(given), timestep, record.year_start)
        return cls(timestep, at, means, yields, capacities, pattern / pattern.mean())

    @property
    def annual_only(self) -> bool:
        return self.timestep == "annual" and not self.at

    def run(self, traces: Traces) -> DesignLives:
        found = [list(self._of_life(seasons, flows)) for seasons, flows in self._lives(traces)]
        required, firm, supply = (np.array([[place[k] for place in life] for life in found]) for k in range(3))
        return DesignLives(required, firm, supply.reshape(*firm.shape, self.yields.shape[1], SUMS))

    def of_place(self, number: int) -> "Storage":
        """Give the reservoir of one place, for traces that have its site alone."""
        return replace(self, at=self.at and (0,), yields=self.yields[[number]], capacities=self.capacities[[number]])

    def over_two_passes(self, record: Traces) -> DesignLives:
        """Run the record's last stretch on into its first, as if the river started again with the reservoir low."""
        stretches = list(self._lives(record))
        seasons, flows = (np.concatenate(ends, axis=-1) for ends in zip(stretches[-1], stretches[0], strict=True))
        required, firm, _ = zip(*self._of_life(seasons, flows), strict=True)
        return DesignLives(np.array([required]), np.array([firm]), np.empty(0))

    def _lives(self, traces: Traces) -> Iterator[tuple[Ints, Floats]]:
        """Give each design life's seasons [step] and its flows [place, step]."""
        if self.timestep != "annual":
            each = ((seasons, at_places(flows.T, self.at)) for _, flows, seasons in traces)
        else:
            totals = (total[None] for total in traces.annual_totals()) if self.annual_only else None
            years = totals or (at_places(flows, self.at).mean(axis=2) for flows in traces.flows())
            each = ((np.zeros(flows.shape[1], np.int64), flows) for flows in years)
        for seasons, flows in each:
            steps = len(seasons)
            edges = np.append(np.flatnonzero(seasons == 0), steps)[:: self.life] if self.life else (0, steps)
            yield from ((seasons[first:end], flows[:, first:end]) for first, end in pairwise(edges))

    def _of_life(self, seasons: Ints, flows: Floats) -> Iterator[tuple[Any, Any, Any]]:
        for own, yields, capacities in zip(np.ascontiguousarray(flows), self.yields, self.capacities, strict=True):
            demands = yields[:, None] * self.pattern
            yield (
                [sequent_peak(own, demand, seasons)[0] for demand in demands],
                [firm_yield(own, self.pattern, seasons, size) for size in capacities],
                [
                    supply_sums(shortfalls(own, one, seasons, size), one, seasons)
                    for size in capacities
                    for one in demands
                ],
            )


def at_reliabilities(values: Floats, chances: Floats = RELIABILITIES) -> Floats:
    """[..., chance]: the least of values [life, ...] that at least this share of the lives do not exceed."""
    ranks = np.ceil(chances * len(values) - 1e-9).astype(np.int64).clip(1, len(values))
    return np.moveaxis(np.sort(values, axis=0)[ranks - 1], 0, -1)


def design_curves(lives: DesignLives) -> Floats:
    """[place, each yield and then each capacity, reliability]: the storage that is needed, and the firm yield."""
    return np.concatenate([at_reliabilities(lives.required), -at_reliabilities(-lives.firm)], axis=1)


def ordered_limits(limits: Floats, yields: int) -> Floats:
    """Widen the limits [(low, high), ...] of `design_curves` until a greater reliability never asks for less.

    Each limit comes from its own rank among the refits, so by chance it can cross its neighbour's.
    """
    low, high = limits
    rises = np.arange(low.shape[1])[:, None] < yields

    def swept(extreme: np.ufunc, values: Floats, forward: Flags) -> Floats:
        back = extreme.accumulate(values[..., ::-1], axis=-1)[..., ::-1]
        return np.where(np.isnan(values), np.nan, np.where(forward, extreme.accumulate(values, axis=-1), back))

    return np.array([swept(np.fmin, low, ~rises), swept(np.fmax, high, rises)])


def _parsed(given: Any) -> list[tuple[Any, re.Match[str] | None]]:
    """Each item, with its number and its unit."""
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [(item, _AMOUNT.fullmatch(str(item).replace(" ", "").replace("³", "3").lower())) for item in items]


def _amounts(settings: Mapping[str, Any], name: str, wholes: Floats, an_hm3: float | None) -> Floats:
    """[place, amount], in the order given. A percentage is of each place's whole."""
    found = []
    for item, match in _parsed(settings[name]):
        if not match or (match[2] == "hm3" and name == "yields"):
            raise InputError(f"{setting(name)} has {item!r}; it must be a number that is not negative, or a percentage")
        if match[2] == "hm3" and an_hm3 is None:
            raise InputError(f"{setting(name, item)} needs the record's units; give them with {setting('units')}")
        units = wholes / 100 if match[2] == "%" else np.full(len(wholes), an_hm3 if match[2] else 1.0)
        found.append(float(match[1]) * units)
    if name == "yields" and not found:
        raise InputError(f"{setting(name)} is empty; give a flow or a percentage")
    return np.array(found).reshape(-1, len(wholes)).T.copy()
