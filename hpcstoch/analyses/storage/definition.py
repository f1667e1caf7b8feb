"""The model of a reservoir: the storage that each yield needs, and what each capacity supplies."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, NamedTuple, Self

import numpy as np

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.places import at_places, places_named
from hpcstoch.analyses.storage.operation import Balance, Rules, event_counts, greatest_yield, least_capacity, operate
from hpcstoch.analyses.storage.reservoir import firm_yield, sequent_peak
from hpcstoch.analyses.storage.rules import OPERATING, Reader
from hpcstoch.analyses.supply import SUMS, supply_sums
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import SEASONS, STEP_DAYS, by_step

RELIABILITIES = np.array([0.5, 0.8, 0.9, 0.95, 0.98, 0.99])  # Chances that a design life passes with no failure.


class DesignLives(NamedTuple):
    """What was found in each design life."""

    required: Floats  # [life, place, yield]
    firm: Floats  # [life, place, capacity]
    supply: Floats  # [life, place, capacity, yield, sum]
    counts: Ints  # [life, place, capacity, yield, event, (years, spells)]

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
    rules: tuple[tuple[Rules, ...], ...]  # [place][capacity], or one for each place if no capacity is given.
    is_lossless: bool  # Whether it starts full, and only stores and supplies.
    life: int | None = None  # In years, if a sequence is to be cut into several.
    precision: float = 1e-6  # Of the storages and yields that are searched for.

    @classmethod
    def define(cls, record: Record, settings: Settings, findings: Findings, table_unit: str | None = None) -> Self:
        """`table_unit` is the one that the record was given in, if that is known."""
        at, timestep = places_named(record.sites, settings["at"]), settings["timestep"] or "monthly"
        means = (
            np.nanmean(record.by_water_year()[..., at], axis=0).mean(axis=0)
            if at
            else record.total_means().mean(keepdims=True)
        )
        reader = Reader(settings, timestep, record.year_start, table_unit, findings)
        yields = reader.amounts("yields", "flow", means)
        capacities = reader.amounts("capacity", "volume", means * 365.25 / STEP_DAYS[timestep])
        if not yields.size:
            raise InputError(f"{setting('yields')} is empty; give a flow or a percentage")
        if not (yields > 0.0).all():
            raise InputError(f"{setting('yields')} must be above 0; where a mean flow is not, give a flow")
        if (capacities < 0.0).any():
            raise InputError(f"{setting('capacity')} is a share of a mean flow that is below 0; give a volume")
        pattern = np.ones(SEASONS[timestep])
        if "demand_pattern" in settings:
            if timestep == "annual" or not any(given := settings["demand_pattern"]):
                raise InputError(f"{setting('demand_pattern')} needs a month above 0, and steps of a month or less")
            pattern = by_step(np.array(given), timestep, record.year_start)
        each = zip(means.tolist(), capacities.tolist(), strict=True)
        rules = tuple(tuple(reader.rules(mean, size) for size in sizes or [None]) for mean, sizes in each)
        return cls(
            timestep, at, means, yields, capacities, pattern / pattern.mean(), rules, not settings.keys() & OPERATING
        )

    @property
    def events(self) -> list[str]:
        return ["failure", *(f"restriction_{k + 1}" for k in range(len(self.rules[0][0].levels)))]

    @property
    def annual_only(self) -> bool:
        return self.timestep == "annual" and not self.at

    def run(self, traces: Traces) -> DesignLives:
        found = [list(self._of_life(seasons, flows)) for seasons, flows in self.lives(traces)]
        required, firm, supply, counts = (np.array([[place[k] for place in life] for life in found]) for k in range(4))
        shape = *firm.shape, self.yields.shape[1]
        counts = counts.astype(np.int64).reshape(*shape, len(self.events), 2)
        return DesignLives(required, firm, supply.reshape(*shape, SUMS), counts)

    def of_place(self, number: int) -> "Storage":
        """Give the reservoir of one place, for traces that have its site alone."""
        own = {name: getattr(self, name)[number : number + 1] for name in ("means", "yields", "capacities", "rules")}
        return replace(self, at=self.at and (0,), **own)

    def over_two_passes(self, record: Traces) -> DesignLives:
        """Run the record's last stretch on into its first, as if the river started again with the reservoir low."""
        stretches = list(self.lives(record))
        seasons, flows = (np.concatenate(ends, axis=-1) for ends in zip(stretches[-1], stretches[0], strict=True))
        required, firm, *_ = zip(*self._of_life(seasons, flows), strict=True)
        return DesignLives(np.array([required]), np.array([firm]), np.empty(0), np.empty(0, np.int64))

    def operated(self, flows: Floats, seasons: Ints, place: int, size: int, value: float) -> tuple[Balance, Ints]:
        """Run one place's reservoir of one of the capacities with this yield, and count its events too."""
        rules = self.rules[place][size]
        found = operate(flows, value * self.pattern, seasons, self.capacities[place, size], rules)
        return found, event_counts(found, seasons, len(rules.levels))

    def lives(self, traces: Traces) -> Iterator[tuple[Ints, Floats]]:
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

    def _of_life(self, seasons: Ints, flows: Floats) -> Iterator[tuple[Any, Any, Any, Any]]:
        for place, own in enumerate(np.ascontiguousarray(flows)):
            yields, capacities, rules = self.yields[place], self.capacities[place], self.rules[place]
            if self.is_lossless:
                required = [sequent_peak(own, demand, seasons)[0] for demand in yields[:, None] * self.pattern]
                firm = [firm_yield(own, self.pattern, seasons, size) for size in capacities]
            else:
                required = [
                    least_capacity(own, one * self.pattern, seasons, rules[0], one * len(self.pattern), self.precision)
                    for one in yields
                ]
                guess, each = abs(self.means[place]) or 1.0, zip(capacities, rules, strict=False)
                firm = [
                    greatest_yield(own, self.pattern, seasons, size, one, guess, self.precision) for size, one in each
                ]
            supply, counts = [], []
            for size, value in product(range(len(capacities)), yields):
                operation, events = self.operated(own, seasons, place, size, value)
                supply.append(supply_sums(operation.lacking, value * self.pattern + rules[size].release, seasons))
                counts.append(events)
            yield required, firm, supply, counts


def life_sums(counts: Ints) -> Ints:
    """Sum `counts` [life, ..., (years, spells)] as [..., (years, their squares, spells, lives with any)]."""
    years, spells = counts[..., 0], counts[..., 1]
    return np.stack([one.sum(axis=0) for one in (years, years * years, spells, years > 0)], axis=-1)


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
