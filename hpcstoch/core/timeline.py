"""The years, months, weeks or days of whole water years on the real calendar, and flows that are averaged over them.

Days are counted from 1970, and months are periods of MONTHS.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.choices import Timestep

STEP_NAMES = {"annual": "year", "monthly": "month", "weekly": "week", "daily": "day"}
SEASONS = {"annual": 1, "monthly": 12, "weekly": 52, "daily": 366}  # In a year.
STEP_DAYS = {"annual": 365.25, "monthly": 365.25 / 12, "weekly": 365.25 / 52, "daily": 1.0}  # On average.
EPOCH = 12 * 1970


def hm3_a_unit(step: str) -> float:
    """The volume of 1 m³/s over a step of the mean length."""
    return STEP_DAYS[step] * 86_400 / 1e6


def first_days(months: Ints) -> Ints:
    return (months - EPOCH).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def months_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) + EPOCH


def mondays(weeks: Ints) -> Ints:
    """Of periods of WEEKS. The first ISO week of a year is the one with 4 January."""
    fourth = first_days(weeks // 52 * 12) + 3
    return fourth - (fourth + 3) % 7 + 7 * (weeks % 52)


def weeks_before(month: int) -> int:
    """How many weeks of its calendar year come before a month, to the nearest."""
    return round(int(first_days(np.array(EPOCH + month % 12))) / 7)


@dataclass(frozen=True)
class Timeline:
    """A year has 52 weeks from its first day, and the last of them has the day or two that are left."""

    step: Timestep
    first_month: int
    years: int

    @cached_property
    def edges(self) -> Ints:
        """The first day of each step, and the day after the last."""
        months = first_days(self.first_month + np.arange(12 * self.years + 1))
        if self.step == "weekly":
            return np.append(months[:-1:12, None] + 7 * np.arange(52), months[-1])
        if self.step == "daily":
            return np.arange(months[0], months[-1] + 1)
        return months[:: 12 // SEASONS[self.step]]

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def dates(self) -> np.ndarray:
        """The edges, as dates."""
        return self.edges.astype("datetime64[D]")

    @cached_property
    def seasons(self) -> Ints:
        """Each step's season: its number in the water year. Days are numbered as in a leap year."""
        if self.step != "daily":
            return np.arange(len(self)) % SEASONS[self.step]
        months, days = months_of(self.edges[:-1]), self.edges[:-1]
        leap = first_days(12 * 2000 + np.arange(12)) - first_days(np.array(12 * 2000))
        return (leap[months % 12] - leap[self.first_month % 12] + days - first_days(months)) % 366

    @cached_property
    def year_edges(self) -> Ints:
        """The first step of each water year, and the number of steps."""
        return np.searchsorted(self.edges, first_days(self.first_month + 12 * np.arange(self.years + 1)))


def coarser_seasons(step: str, coarser: str, year_start: int) -> Ints:
    """Give, for each step of a water year, the coarser season that has its middle. January is `year_start` 0."""
    if coarser in ("annual", step):
        return np.arange(SEASONS[step]) % SEASONS[coarser]
    first = 12 * (1999 + (year_start < 2)) + year_start  # A water year with a leap day.
    edges = Timeline("daily" if step == "daily" else "weekly", first, 1).edges
    middles = (edges[:-1] + edges[1:] - 1) // 2
    return months_of(middles) - first if coarser == "monthly" else np.minimum((middles - edges[0]) // 7, 51)


def by_step(monthly: Floats, step: str, year_start: int) -> Floats:
    """Twelve values from January, for each step of a water year."""
    return np.roll(monthly, -year_start)[coarser_seasons(step, "monthly", year_start)]


@dataclass(frozen=True, eq=False)
class Days:
    """`flows` [date, site] of consecutive days, with NaN for a gap."""

    first: int
    flows: Floats

    @classmethod
    def of_steps(cls, edges: Ints, flows: Floats) -> "Days":
        """Each day has the flow of its step."""
        return cls(int(edges[0]), np.repeat(flows, np.diff(edges), axis=0))

    @property
    def dates(self) -> np.ndarray:
        return (self.first + np.arange(len(self.flows))).astype("datetime64[D]")

    def between(self, start: int, stop: int) -> Floats:
        """NaN outside the record."""
        found = np.full((stop - start, self.flows.shape[1]), np.nan)
        low, high = max(start, self.first), min(stop, self.first + len(self.flows))
        if low < high:
            found[low - start : high - start] = self.flows[low - self.first : high - self.first]
        return found

    def bridged(self, longest: int) -> tuple["Days", int]:
        """With a straight line across each gap of at most so many days; and how many values that fills."""
        flows, filled = self.flows.copy(), 0
        for own in flows.T:
            known, gaps = np.flatnonzero(~np.isnan(own)), np.flatnonzero(np.isnan(own))
            gaps = gaps[(gaps > known[0]) & (gaps < known[-1])]
            before, after = (known[np.searchsorted(known, gaps) + side] for side in (-1, 0))
            gaps, before, after = (days[after - before <= longest + 1] for days in (gaps, before, after))
            own[gaps] = own[before] + (own[after] - own[before]) * (gaps - before) / (after - before)
            filled += len(gaps)
        return Days(self.first, flows), filled

    def means(self, edges: Ints, most_missing: int = 0) -> Floats:
        """[step, site], with NaN where more days than that are missing."""
        flows, firsts, lengths = self.between(int(edges[0]), int(edges[-1])), edges[:-1] - edges[0], np.diff(edges)
        if len(lengths) == len(flows):
            return flows
        counts, least = np.add.reduceat(~np.isnan(flows), firsts, dtype=np.int64), np.fmin.reduceat(flows, firsts)
        # About the least, so that equal days give their value.
        excess = np.add.reduceat(np.nan_to_num(flows - least.repeat(lengths, axis=0)), firsts)
        return np.where(lengths[:, None] - counts <= most_missing, least + excess / np.maximum(counts, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Steps:
    """A record's `flows` [step, site] over a timeline, with NaN for a gap."""

    timeline: Timeline
    flows: Floats
