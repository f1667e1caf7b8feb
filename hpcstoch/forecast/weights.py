"""Weights that make an ensemble agree with a published forecast of a volume, by the ratio of their densities.

The method is Stedinger and Kim's (2010). The weights are then scaled so that the three published points hold exactly.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel

SHARES = np.array([0.1, 0.4, 0.4, 0.1])  # Under, between and over the 10, 50 and 90 % volumes.
_TENTH = 1.2815515655446004  # The normal value that is exceeded one time in ten.
_WIDEST = 3.0  # A trace further out than so many deviations weighs as if it were there, or it could weigh all.


@kernel
def _density_ratios(volumes: Floats, points: Floats) -> Floats:
    """The forecast is lognormal on each side of its median, and the ensemble is taken to be lognormal."""
    logs, (low, median, high) = np.empty(volumes.size), [log(point) for point in points]
    for k in range(volumes.size):
        logs[k] = log(max(volumes[k], 1e-3 * points[0]))
    mean = logs.sum() / logs.size
    deviation = max(math.sqrt(((logs - mean) * (logs - mean)).sum() / logs.size), 1e-9)
    for k in range(logs.size):
        theirs = _TENTH * (logs[k] - median) / (high - median if logs[k] > median else median - low)
        ours = min(abs(logs[k] - mean) / deviation, _WIDEST)
        logs[k] = exp(max(0.5 * (ours * ours - theirs * theirs), -600.0))
    return logs


def weights_for(volumes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Give weights that sum to 1, and the forecast's SHARES that no trace lies in. The others take those up."""
    ratios, bands = _density_ratios(volumes, points), np.searchsorted(points, volumes)
    sums = np.array([ratios[bands == band].sum() for band in range(len(SHARES))])
    weights = ratios / sums[bands] * SHARES[bands]
    return weights / weights.sum(), SHARES * (sums == 0.0)


def traces_worth(weights: Floats) -> float:
    """Give how many equally likely traces would say as much (Kish, 1965)."""
    return float(1.0 / (weights * weights).sum())


def quantiles(values: Floats, weights: Floats, chances: Floats) -> Floats:
    """Give [column, chance] the least of values [trace, column] that has at least that weight at or under it."""
    found = np.full((values.shape[1], len(chances)), np.nan)
    for column, own in zip(found, values.T, strict=True):
        if len(order := np.argsort(own, kind="stable")[: np.count_nonzero(~np.isnan(own))]):
            below = weights[order].cumsum()
            column[:] = own[order[np.searchsorted(below, (chances - 1e-9) * below[-1])]]
    return found
