"""Observed flows as a Cobre case has them: each is the mean between two dates of its own.

Such rows need not fit the periods of any one cycle, as a `Record`'s do. A case may have two cycles, and the lags of its
first stage may be made of days from several rows. So the rows are kept, and each cycle gets its `Record` from them.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.calendar import Cycle, Span
from hpcstoch.core.record import Record


@dataclass(frozen=True)
class DatedFlows:
    """Observation i is the mean flow at site[i] from start[i] up to end[i], both date ordinals.

    The windows of one site do not overlap.
    """

    sites: int
    site: Ints
    start: Ints
    end: Ints
    value: Floats

    @classmethod
    def of_windows(cls, sites: int, windows: list[tuple[int, Span, float]]) -> "DatedFlows":
        rows = [(site, start.toordinal(), end.toordinal()) for site, (start, end), _ in windows]
        site, start, end = np.array(rows, np.int64).reshape(-1, 3).T
        return cls(sites, site, start, end, np.array([value for *_, value in windows], np.float64))

    @classmethod
    def of_record(cls, record: Record) -> "DatedFlows":
        edges = np.array([[day.toordinal() for day in record.cycle.span(p)] for p in record.periods.tolist()])
        row, site = np.nonzero(~np.isnan(record.flows))
        return cls(len(record.sites), site, edges[row, 0], edges[row, 1], record.flows[row, site])

    @property
    def span(self) -> Span:
        return date.fromordinal(self.start.min()), date.fromordinal(self.end.max())

    def select(self, sites: Ints) -> "DatedFlows":
        """The flows of these sites alone, which are renumbered from 0."""
        new_index = np.full(self.sites, -1)
        new_index[sites] = np.arange(len(sites))
        kept = new_index[self.site] >= 0
        return DatedFlows(len(sites), new_index[self.site][kept], self.start[kept], self.end[kept], self.value[kept])

    def by_period(self, cycle: Cycle, names: tuple[str, ...]) -> tuple[Record, int]:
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
        record = Record(names, cycle, periods.start, np.where(whole, means, np.nan))
        return record, int(((covered > 0) & ~whole).sum())

    def paint(self, daily: Floats, first_day: date) -> None:
        """Write each observation over its days in daily [day, site]."""
        start, end = self.start - first_day.toordinal(), self.end - first_day.toordinal()
        for i in np.flatnonzero((end > 0) & (start < len(daily))):
            daily[max(start[i], 0) : end[i], self.site[i]] = self.value[i]
