"""A keyed permutation of which any one element can be had without the others."""

import numpy as np

from hpcstoch.numerics.bits import GOLDEN, mix, u64
from hpcstoch.numerics.jit import kernel


@kernel
def permuted(index: int, size: int, key: np.uint64) -> int:
    """Where `index` goes in [0, size): a Feistel network, walked until it lands in range (Black and Rogaway, 2002)."""
    half = 2
    while 1 << (2 * half) < size:
        half += 1
    rounds = 4 + 24 // half  # A narrow network mixes slowly: six rounds leave pairs of five items 4 % off uniform.
    shift, mask, place = u64(half), u64((1 << half) - 1), u64(index)
    while True:
        left, right = place >> shift, place & mask
        for turn in range(rounds):
            left, right = right, left ^ (mix(key + GOLDEN * (right * u64(rounds) + u64(turn + 1))) & mask)
        place = (left << shift) | right
        if place < u64(size):
            # The rotation makes each index's place uniform however small the network is.
            return int(np.int64((place + mix(key) % u64(size)) % u64(size)))
