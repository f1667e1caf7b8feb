"""The distribution of one figure over many runs, in memory that does not grow with them."""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats

PERCENTS = (1, 5, 25, 50, 75, 95, 99)
STATISTICS = ("mean", "std", "min", *(f"p{percent:02}" for percent in PERCENTS), "max")
_SAMPLE_VALUES, _MOST_EXTREMES = 2**18, 5


class Extreme(NamedTuple):
    sequence: int
    value: float


class FigureTally:
    """Its sums depend on where the runs are cut, so a caller must always cut them alike. NaN is left out.

    Its percentiles are those of the first values, which are as random as any.
    """

    def __init__(self) -> None:
        self.count, self._sample = 0, np.empty(0)
        self._origin = self._sum = self._squares = 0.0
        self.lowest, self.highest = list[Extreme](), list[Extreme]()

    def add(self, first: int, values: Floats, summed: bool = False) -> None:
        """Add the values [run, ...] of the sequences from `first` on. With `summed`, those are ranked by their sums."""
        rows = values.reshape(len(values), -1)
        if not len(known := rows[~np.isnan(rows)]):
            return
        if not self.count and math.isfinite(known[0]):
            self._origin = float(known[0])
        self.count, self._sample = (
            self.count + len(known),
            np.append(self._sample, known[: _SAMPLE_VALUES - len(self._sample)]),
        )
        with np.errstate(invalid="ignore", over="ignore"):
            self._sum += float((departures := known - self._origin).sum())
            self._squares += float((departures * departures).sum())
        rows = rows.sum(axis=1, keepdims=True) if summed else rows
        self.lowest = _first(self.lowest, first, np.fmin.reduce(rows, axis=1), 1.0)
        self.highest = _first(self.highest, first, np.fmax.reduce(rows, axis=1), -1.0)

    def statistics(self) -> Floats:
        """Give those that STATISTICS names."""
        if not self.count:
            return np.full(len(STATISTICS), np.nan)
        shift = self._sum / self.count
        variance = (self._squares - shift * self._sum) / (self.count - 1) if self.count > 1 else math.nan
        method = "linear" if np.isfinite(self._sample).all() else "nearest"
        percentiles = np.percentile(self._sample, PERCENTS, method=method)  # type: ignore[call-overload]
        std = math.sqrt(max(variance, 0.0)) if variance == variance else math.nan
        return np.array([self._origin + shift, std, self.lowest[0].value, *percentiles, self.highest[0].value])


def _first(known: list[Extreme], first: int, values: Floats, sign: float) -> list[Extreme]:
    rows = np.argsort(sign * values, kind="stable")[:_MOST_EXTREMES].tolist()
    more = [Extreme(first + row, float(values[row])) for row in rows if not math.isnan(values[row])]
    return sorted([*known, *more], key=lambda one: (sign * one.value, one.sequence))[:_MOST_EXTREMES]
