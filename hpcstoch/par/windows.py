"""Historical windows: the study's stages and lags moved by whole years to where the record covers them all."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.horizon import Horizon, Period
from hpcstoch.core.record import Record
from hpcstoch.par.lags import Slots
from hpcstoch.par.recursion import Recursion


@dataclass(frozen=True)
class Windows:
    years: Ints  # [window], ascending: the year of the first stage's period.
    inflow: Floats  # [window, stage, hydro]
    lags: Floats  # [window, slot, hydro]
    noise: Floats  # [window, stage, hydro], with the lags taken from the window.

    def within(self, years: Sequence[int]) -> "Windows":
        kept = np.isin(self.years, years)
        return Windows(self.years[kept], self.inflow[kept], self.lags[kept], self.noise[kept])


def discover_windows(horizon: Horizon, history: Sequence[Record], slots: Slots, recursion: Recursion) -> Windows:
    """Every complete window of the history, which is given once for each of the horizon's cycles."""
    first = horizon.stages[0].period
    seasons, series = len(horizon.cycles[first.cycle]), history[first.cycle]
    years = np.arange(series.first // seasons, (series.first + len(series.flows)) // seasons + 1)
    shifts = years - first.number // seasons

    def observed(periods: Sequence[Period]) -> Floats:
        values = np.empty((len(years), len(periods), series.flows.shape[1]))
        for i, period in enumerate(periods):
            values[:, i] = history[period.cycle].at(period.number + shifts * len(horizon.cycles[period.cycle]))
        return values

    inflow, lags = observed([stage.period for stage in horizon.stages]), observed(slots.periods)
    complete = ~(np.isnan(inflow).any(axis=(1, 2)) | np.isnan(lags).any(axis=(1, 2)))
    inflow, lags = inflow[complete], lags[complete]
    return Windows(years[complete], inflow, lags, recursion.noise_given_lags(inflow, lags))
