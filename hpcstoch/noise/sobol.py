"""Sobol points (direction numbers of Joe and Kuo, 2008) with a linear matrix scramble and a digital shift
(Matoušek, 1998). Cobre's affine scramble, a·x + b, leaves a larger discrepancy, so we do not follow it.

With few points and many dimensions, some dimensions have the same leading digit at every point, whatever the
scramble, and so a spurious correlation of 0.64 or more. Each such repeat takes its points in a shuffled order.
"""

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints, Words
from hpcstoch.core.errors import InputError
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.permutation import permuted
from hpcstoch.numerics.quantile import normal_quantile
from hpcstoch.numerics.streams import draw, open_fraction, open_stream

MAX_DIMENSIONS = 21_201
_TOP_BIT = u64(2**63)


def direction_numbers(dimensions: int, count: int) -> Words:
    """[dimension, bit], as 64-bit fractions: enough of them for `count` points."""
    from scipy.stats import qmc  # Half a second to import.

    if dimensions > MAX_DIMENSIONS:
        raise InputError(f"qmc_sobol takes at most {MAX_DIMENSIONS} entities, not {dimensions}; use qmc_halton or lhs")
    directions = np.zeros((dimensions, (count - 1).bit_length()), np.uint64)
    engine = qmc.Sobol(dimensions, scramble=False)
    for bit in range(directions.shape[1]):
        # In Gray-code order, point 2ᵏ⁺¹ − 1 is direction number k alone.
        engine.fast_forward(2 ** (bit + 1) - 1 - engine.num_generated)
        directions[:, bit] = engine.random(1)[0] * 2.0**64
    return directions


@kernel
def _repeats(directions: Words, count: int) -> Flags:
    """Which dimensions repeat an earlier one's leading digit, over the largest power of two of points that fits."""
    patterns, repeats = np.zeros(directions.shape[0], np.int64), np.zeros(directions.shape[0], np.bool_)
    for dimension in range(patterns.size):
        for k in range(directions.shape[1]):
            if 2 << k <= count and directions[dimension, k] & _TOP_BIT:
                patterns[dimension] |= 1 << k
        for earlier in range(dimension):
            if patterns[earlier] == patterns[dimension]:
                repeats[dimension] = True
                break
    return repeats


@kernel
def sobol_points(seed: np.uint64, directions: Words, count: int, points: Ints) -> Floats:
    """Normal noise [point, dimension] at these points of a design of `count`."""
    dimensions, bits = directions.shape
    noise, scrambled, keys = np.empty((points.size, dimensions)), np.empty(bits, np.uint64), open_stream(seed)
    repeats = _repeats(directions, count)
    for dimension in range(dimensions):
        key, keys = draw(keys)
        shift, stream = draw(open_stream(key))
        scrambled[:] = 0
        # Direction number k has digits 0..k only, so `bits` columns of the lower-triangular matrix are all we need.
        for digit in range(bits):
            word, stream = draw(stream)
            for k in range(digit, bits):
                if directions[dimension, k] & (_TOP_BIT >> u64(digit)):
                    scrambled[k] ^= (word | _TOP_BIT) >> u64(digit)
        for i in range(points.size):
            point = permuted(points[i], count, key) if repeats[dimension] else points[i]
            word, gray = shift, point ^ (point >> 1)
            for k in range(bits):
                word ^= scrambled[k] * u64((gray >> k) & 1)
            noise[i, dimension] = normal_quantile(open_fraction(word))
    return noise
