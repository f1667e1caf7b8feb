"""Moment matching: a shift and a scale that give a stage's openings the mean and the variance of their noise."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.jit import kernel


class Matching(NamedTuple):
    """An opening's inflow noise becomes (noise − shift)·scale. Both are [stage, hydro]."""

    shift: Floats
    scale: Floats


@kernel
def add_openings(noise: Floats, count: int, mean: Floats, squares: Floats) -> None:
    """Welford's update, an opening at a time, so that it does not matter where one piece ends and the next starts."""
    for k in range(noise.shape[0]):
        weight = 1.0 / (count + k + 1)
        for h in range(mean.size):
            step = noise[k, h] - mean[h]
            mean[h] += step * weight
            squares[h] += step * (noise[k, h] - mean[h])


@kernel
def _scales(count: int, variances: Floats, mean: Floats, squares: Floats) -> Floats:
    """A hydro whose openings are all equal cannot be scaled, so it is left as drawn: its `mean` is set to 0."""
    scale = np.ones(mean.size)
    for h in range(mean.size):
        if squares[h] > 1e-24 * count * variances[h]:
            scale[h] = math.sqrt(variances[h] * count / squares[h])
        else:
            mean[h] = 0.0
    return scale


def shift_and_scale(pieces: Iterable[Floats], variances: Floats) -> tuple[Floats, Floats]:
    """[hydro], from a stage's openings in pieces [opening, entity] and the variances [hydro] that they should have."""
    count, mean, squares = 0, np.zeros(len(variances)), np.zeros(len(variances))
    for noise in pieces:
        add_openings(noise, count, mean, squares)
        count += len(noise)
    return mean, _scales(count, variances, mean, squares)
