"""Halton points with a random permutation for every digit (Owen, 2017).

Leading zeros are scrambled too. Cobre leaves them, which puts its first opening at −8.21 in every entity.
"""

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.permutation import permuted
from hpcstoch.numerics.quantile import normal_quantile
from hpcstoch.numerics.streams import draw, open_stream


@inlined
def _next_prime(after: int) -> int:
    candidate, divisor = after + 1, 2
    while divisor * divisor <= candidate:
        if candidate % divisor == 0:
            candidate, divisor = candidate + 1, 2
        else:
            divisor += 1
    return candidate


@kernel
def halton_points(seed: np.uint64, points: Ints, dimensions: int) -> Floats:
    """Normal noise [point, dimension]."""
    noise, keys, base = np.empty((points.size, dimensions)), open_stream(seed), 1
    digit_keys, weights, zeros_from = np.empty(56, np.uint64), np.empty(56), np.empty(56)
    for dimension in range(dimensions):
        base = _next_prime(base)
        key, keys = draw(keys)
        stream, digits, weight = open_stream(key), 0, 1.0
        while weight > 2.0**-53:
            weight /= base
            weights[digits] = weight
            digit_keys[digits], stream = draw(stream)
            digits += 1
        # What the scrambled leading zeros add, from each digit on, is the same for every point.
        zeros_from[digits] = 0.0
        for k in range(digits - 1, -1, -1):
            zeros_from[k] = zeros_from[k + 1] + permuted(0, base, digit_keys[k]) * weights[k]
        for i in range(points.size):
            rest, k, uniform = points[i], 0, 0.0
            while rest > 0:
                uniform += permuted(rest % base, base, digit_keys[k]) * weights[k]
                rest, k = rest // base, k + 1
            noise[i, dimension] = normal_quantile(uniform + zeros_from[k])
    return noise
