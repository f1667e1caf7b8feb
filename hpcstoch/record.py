"""Observed flows as dated windows, and their means over the periods of a cycle."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.seasons import Cycle, Span


@dataclass(frozen=True)
class Series:
    """values [period, site] for the periods of one cycle from `first` on. NaN marks a gap."""

    first: int
    values: Floats

    def at(self, periods: Ints) -> Floats:
        """The values [..., site] of any periods: NaN outside the record."""
        rows = periods - self.first
        inside = (rows >= 0) & (rows < len(self.values))
        return np.where(inside[..., None], self.values[np.where(inside, rows, 0)], np.nan)


@dataclass(frozen=True)
class Record:
    """Observation i is the mean flow at site[i] from start[i] up to end[i], both date ordinals.

    The windows of one site do not overlap.
    """

    sites: int
    site: Ints
    start: Ints
    end: Ints
    value: Floats

    @classmethod
    def of_windows(cls, sites: int, windows: list[tuple[int, Span, float]]) -> "Record":
        rows = [(site, start.toordinal(), end.toordinal()) for site, (start, end), _ in windows]
        site, start, end = np.array(rows, np.int64).reshape(-1, 3).T
        return cls(sites, site, start, end, np.array([value for *_, value in windows], np.float64))

    @property
    def span(self) -> Span:
        return date.fromordinal(self.start.min()), date.fromordinal(self.end.max())

    def select(self, sites: Ints) -> "Record":
        """The record of these sites alone, which are renumbered from 0."""
        new_index = np.full(self.sites, -1)
        new_index[sites] = np.arange(len(sites))
        kept = new_index[self.site] >= 0
        return Record(len(sites), new_index[self.site][kept], self.start[kept], self.end[kept], self.value[kept])

    def by_period(self, cycle: Cycle) -> tuple[Series, int]:
        """Duration-weighted means of the periods that are observed in full, and how many were observed only in part."""
        periods = cycle.periods_in(self.span)
        starts, ends = np.array([[day.toordinal() for day in cycle.span(period)] for period in periods]).T
        # Summing in the order of time makes the means independent of the order of the file's rows.
        in_time = np.argsort(self.start, kind="stable")
        first = np.searchsorted(ends, self.start[in_time], side="right")
        counts = np.maximum(np.searchsorted(starts, self.end[in_time], side="left") - first, 0)
        window = np.repeat(in_time, counts)
        period = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        days = np.minimum(self.end[window], ends[period]) - np.maximum(self.start[window], starts[period])

        cell, shape = period * self.sites + self.site[window], (len(periods), self.sites)
        weighted = days / (ends - starts)[period] * self.value[window]
        means = np.bincount(cell, weighted, shape[0] * shape[1]).reshape(shape)
        covered = np.bincount(cell, days, shape[0] * shape[1]).reshape(shape)
        whole = covered == (ends - starts)[:, None]
        return Series(periods.start, np.where(whole, means, np.nan)), int(((covered > 0) & ~whole).sum())

    def paint(self, daily: Floats, first_day: date) -> None:
        """Write each observation over its days in daily [day, site]."""
        start, end = self.start - first_day.toordinal(), self.end - first_day.toordinal()
        for i in np.flatnonzero((end > 0) & (start < len(daily))):
            daily[max(start[i], 0) : end[i], self.site[i]] = self.value[i]
