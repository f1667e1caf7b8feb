"""Seasonal statistics and bucket classes.

Here and in the other fitting kernels, a series [period] starts at the first season of its cycle, and NaN is a gap.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import inlined, kernel

CLASS_NAMES = ("Default", "Constant", "ManyNegative", "Saturated")
DEFAULT, CONSTANT, MANY_NEGATIVE, SATURATED = range(4)


@kernel
def _bucket(series: Floats, season: int, seasons: int) -> Floats:
    values, count = np.empty(series.size // seasons + 1), 0
    for t in range(season, series.size, seasons):
        if not math.isnan(series[t]):
            values[count] = series[t]
            count += 1
    return values[:count]


@kernel
def seasonal_moments(series: Floats, seasons: int) -> tuple[Ints, Floats, Floats]:
    """Count, mean and standard deviation (divisor N) [season]. An empty season has 0 for each."""
    counts, means, stds = np.zeros(seasons, np.int64), np.zeros(seasons), np.zeros(seasons)
    for m in range(seasons):
        values = _bucket(series, m, seasons)
        counts[m], total, squares, varies = values.size, 0.0, 0.0, False
        for value in values:
            total += value
            varies |= value != values[0]
        if varies:
            means[m] = total / values.size
            for value in values:
                squares += (value - means[m]) * (value - means[m])
            stds[m] = math.sqrt(squares / values.size)
        elif values.size:
            # Rounding in the mean must not give equal values a deviation.
            means[m] = values[0]
    return counts, means, stds


@inlined
def _level(value: float, rounded: bool) -> float:
    """Halves round away from zero, as in Cobre. Adding 0 turns −0 into 0."""
    return (math.copysign(np.floor(abs(value) + 0.5), value) if rounded else value) + 0.0


@kernel
def _classify(values: Floats, rounded: bool) -> tuple[int, float]:
    """A bucket's class, and its level if it is Constant or Saturated."""
    spread, negatives, mode, lead = 0.0, 0, 0.0, 0
    for value in values:
        spread = max(spread, abs(value - values[0]))
        negatives += value < 0.0
        # Boyer and Moore's vote: a value that has a majority is the one left standing.
        mode = _level(value, rounded) if lead == 0 else mode
        lead += 1 if _level(value, rounded) == mode else -1
    if spread <= 1e-6:
        return CONSTANT, values[0]
    if 10 * negatives > values.size:
        return MANY_NEGATIVE, 0.0
    votes = 0
    for value in values:
        votes += _level(value, rounded) == mode
    return (SATURATED if 2 * votes > values.size else DEFAULT), mode


@kernel
def classify_buckets(series: Floats, rounded: bool, means: Floats, stds: Floats) -> Ints:
    """The class of each season. Constant and Saturated ones get their level and 0 in means and stds [season]."""
    classes = np.zeros(means.size, np.int64)
    for m in range(means.size):
        values = _bucket(series, m, means.size)
        if values.size:
            classes[m], level = _classify(values, rounded)
            if classes[m] == CONSTANT or classes[m] == SATURATED:
                means[m], stds[m] = level, 0.0
    return classes
