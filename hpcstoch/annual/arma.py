"""Akaike's criterion for AR(0), AR(1), AR(2) and ARMA(1,1), from the exact likelihood, so gaps are allowed."""

import itertools
import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import log
from hpcstoch.numerics.jit import kernel

# Each model's name, and which of (first PACF, second PACF, moving-average coefficient) are free.
MODELS = {"AR(0)": (0, 0, 0), "AR(1)": (1, 0, 0), "AR(2)": (1, 1, 0), "ARMA(1,1)": (1, 0, 1)}
_EDGE = 0.9999


@kernel
def _deviance(x: Floats, first: float, second: float, theta: float) -> float:
    """−2·ln L of the centred series x [year] at the best innovation variance, by the Kalman filter.

    The state is (x_t, φ₂·x_{t−1} + θ·ε_t). Only one of `second` and `theta` may be other than 0.
    """
    phi1, phi2 = first * (1.0 - second), second
    p00 = (1.0 + 2.0 * first * theta + theta * theta) / ((1.0 - first * first) * (1.0 - second * second))
    p01, p11 = phi2 * first * p00 + theta, phi2 * phi2 * p00 + theta * theta
    a0 = a1 = squares = log_variances = 0.0
    count = 0
    for value in x:
        if not math.isnan(value):
            error = value - a0
            squares, log_variances, count = squares + error * error / p00, log_variances + log(p00), count + 1
            a0, a1 = value, a1 + error * p01 / p00
            p00, p01, p11 = 0.0, 0.0, p11 - p01 * p01 / p00
        a0, a1 = phi1 * a0 + a1, phi2 * a0
        p00, p01, p11 = (
            phi1 * phi1 * p00 + 2.0 * phi1 * p01 + p11 + 1.0,
            phi2 * (phi1 * p00 + p01) + theta,
            phi2 * phi2 * p00 + theta * theta,
        )
    return count * (log(2.0 * math.pi * squares / count) + 1.0) + log_variances


@kernel
def _best_of(x: Floats, points: Floats) -> tuple[int, float]:
    best, least = 0, math.inf
    for i in range(points.shape[0]):
        value = _deviance(x, points[i, 0], points[i, 1], points[i, 2])
        if value < least:
            best, least = i, value
    return best, least


def _least_deviance(x: Floats, free: tuple[int, int, int]) -> float:
    """A grid over the whole stationary and invertible region, then ever finer ones around its best point."""
    wide, near = (np.array(list(itertools.product(*(range(-r * f, r * f + 1) for f in free)))) for r in (20, 2))
    centre, least, step, offsets = np.zeros(3), math.inf, 0.0495, wide
    while step > 1e-7:
        points = np.clip(centre + step * offsets, -_EDGE, _EDGE)
        best, value = _best_of(x, points)
        if value < least - 1e-10:
            centre, least = points[best], value
        else:
            step *= 0.5
        offsets = near
    return least


def information_criteria(series: Floats) -> Floats:
    """−2·ln L + 2(p + q) for each of MODELS, of a series [year] that is standardised first."""
    x = (series - np.nanmean(series)) / np.nanstd(series)
    return np.array([_least_deviance(x, free) + 2.0 * sum(free) for free in MODELS.values()])
