"""The record that every model and analysis works on: flows at some sites, over the periods of a cycle of seasons."""

from dataclasses import dataclass, replace

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.calendar import YEARS, Cycle

_WHOLLY_ADDITIVE = 0.05  # Negative flows that come to this share of the positive ones.


@dataclass(frozen=True, eq=False)
class Record:
    """`flows` [period, site] are of consecutive periods from `first` on, with NaN for a gap.

    A water year starts with the season at position `year_start` of the cycle, and is named for the year in which it
    ends. An annual record has the cycle YEARS, so its periods are those names.
    """

    sites: tuple[str, ...]
    cycle: Cycle
    first: int
    flows: Floats
    year_start: int = 0
    units: str | None = None

    @property
    def seasons(self) -> int:
        return len(self.cycle)

    @property
    def periods(self) -> Ints:
        return np.arange(self.first, self.first + len(self.flows))

    def at(self, periods: Ints) -> Floats:
        """The flows [..., site] of any periods: NaN outside the record."""
        rows = periods - self.first
        inside = (rows >= 0) & (rows < len(self.flows))
        return np.where(inside[..., None], self.flows[np.where(inside, rows, 0)], np.nan)

    @property
    def season_positions(self) -> Ints:
        """The place in the cycle of each season of a water year. For months, January is 0."""
        return (self.year_start + np.arange(self.seasons)) % self.seasons

    def start_of(self, year: int) -> int:
        """The first period of a water year."""
        return self.seasons * year - self._lead

    @property
    def years(self) -> Ints:
        """Every water year that the record touches."""
        first, last = ((self.first + row + self._lead) // self.seasons for row in (0, len(self.flows) - 1))
        return np.arange(first, last + 1)

    def by_water_year(self) -> Floats:
        """The flows [year, season, site] of those years."""
        return self.at(self.seasons * self.years[:, None] - self._lead + np.arange(self.seasons))

    def with_water_years(self, first_year: int, flows: Floats) -> "Record":
        """The same sites and cycle, with these flows [year, season, site]."""
        return replace(self, first=self.start_of(first_year), flows=flows.reshape(-1, flows.shape[2]))

    @property
    def complete(self) -> Flags:
        """[year]: whether every site has every season of it."""
        return np.asarray(~np.isnan(self.by_water_year()).any(axis=(1, 2)))

    def complete_flows(self) -> Floats:
        """[year, season, site], with NaN throughout a year that is not complete."""
        return np.where(self.complete[:, None, None], self.by_water_year(), np.nan)

    def total_means(self) -> Floats:
        """[season]: the mean of the sites' sum over the complete years or, with none, the sum of their own means."""
        if self.complete.any():
            return np.nanmean(self.complete_flows().sum(axis=2), axis=0)
        return np.nanmean(self.by_water_year(), axis=0).sum(axis=1)

    def negative_shares(self) -> Floats:
        """Give each site's sum of negative flows, as a share of its sum of positive ones and at most 1."""
        below, above = (np.fmax(sign * self.flows, 0.0).sum(axis=0) for sign in (-1.0, 1.0))
        return np.divide(below, above, out=np.array(below > 0.0, np.float64), where=below < above)

    def additive_shares(self) -> Floats:
        """Give the share [site] of a change that is added to the flows, and is no factor, as they may be negative."""
        return np.minimum(self.negative_shares() / _WHOLLY_ADDITIVE, 1.0)

    def annual(self) -> "Record":
        """Each water year's mean of its seasons, with a gap where one is missing."""
        flows = self.by_water_year()
        total = sum((flows[:, season] for season in range(self.seasons)), np.zeros(flows[:, 0].shape))
        return Record(self.sites, YEARS, int(self.years[0]), total / self.seasons)

    @property
    def _lead(self) -> int:
        """How many seasons a water year starts before the calendar year of its name."""
        return -self.year_start % self.seasons
