"""Operations on 64-bit words that Numba does not offer."""

import numpy as np

from hpcstoch.numerics.jit import Intrinsic, inlined

# Numba turns uint64 mixed with a plain integer into a float, so every operand is wrapped in this.
u64 = np.uint64
GOLDEN = u64(0x9E3779B97F4A7C15)

multiply_add_128, bits_of, float_of = map(Intrinsic, ("multiply_add_128", "bits_of", "float_of"))


@inlined
def rotate_left(word: np.uint64, places: int) -> np.uint64:
    return (word << u64(places & 63)) | (word >> u64(-places & 63))


@inlined
def mix(word: np.uint64) -> np.uint64:
    """A bijection in which every bit moves every other: the finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))
