"""SipHash-1-3 with an all-zero key (Aumasson and Bernstein, 2012)."""

import numpy as np

from hpcstoch.numerics.bits import rotate_left, u64
from hpcstoch.numerics.jit import inlined

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@inlined
def _round(a: np.uint64, b: np.uint64, c: np.uint64, d: np.uint64) -> State:
    a, c = a + b, c + d
    b, d = rotate_left(b, 13) ^ a, rotate_left(d, 16) ^ c
    a, c = rotate_left(a, 32) + d, c + b
    b, d = rotate_left(b, 17) ^ c, rotate_left(d, 21) ^ a
    return a, b, rotate_left(c, 32), d


@inlined
def siphash(words: tuple[np.uint64, ...], tail: np.uint64, tail_bytes: int) -> np.uint64:
    """The hash of whole little-endian words followed by the low `tail_bytes` (0 to 7) bytes of `tail`."""
    a, b, c, d = u64(0x736F6D6570736575), u64(0x646F72616E646F6D), u64(0x6C7967656E657261), u64(0x7465646279746573)
    for word in (*words, tail | (u64(8 * len(words) + tail_bytes) << u64(56))):
        a, b, c, d = _round(a, b, c, d ^ word)
        a ^= word
    c ^= u64(0xFF)
    for _ in range(3):
        a, b, c, d = _round(a, b, c, d)
    return a ^ b ^ c ^ d
