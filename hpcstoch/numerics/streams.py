"""PCG64 XSL-RR (O'Neill, 2014), seeded and sampled as Rust's rand crates do, so that Cobre's draws are ours.

A stream is a value: each function returns what it drew and the stream that follows. That keeps it in registers.
"""

import numpy as np

from hpcstoch.core.arrays import Ints
from hpcstoch.numerics.bits import multiply_add_128, rotate_left, u64
from hpcstoch.numerics.jit import inlined

# The high and low words of the state, then of the increment.
Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_LOW_32 = u64(0xFFFFFFFF)


@inlined
def _expand(x: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Two PCG XSH-RR outputs as one word, low half first, and the new state."""
    word = u64(0)
    for half in range(2):
        x = x * u64(6364136223846793005) + u64(11634580027462260723)
        folded, turn = (((x >> u64(18)) ^ x) >> u64(27)) & _LOW_32, x >> u64(59)
        word |= (((folded | (folded << u64(32))) >> turn) & _LOW_32) << u64(32 * half)
    return word, x


@inlined
def draw(stream: Stream) -> tuple[np.uint64, Stream]:
    high, low, step_high, step_low = stream
    high, low = multiply_add_128(high, low, u64(0x2360ED051FC65DA4), u64(0x4385DF649FCCF645), step_high, step_low)
    return rotate_left(high ^ low, -int(np.int64(high >> u64(58)))), (high, low, step_high, step_low)


@inlined
def open_stream(seed: np.uint64) -> Stream:
    low, seed = _expand(seed)
    high, seed = _expand(seed)
    step_low, seed = _expand(seed)
    step_high, seed = _expand(seed)
    step_low |= u64(1)
    high, low = multiply_add_128(high, low, u64(0), u64(1), step_high, step_low)
    return draw((high, low, step_high, step_low))[1]


@inlined
def fraction(word: np.uint64) -> float:
    """The top 52 bits as a number in [0, 1)."""
    return float(np.int64(word >> u64(12))) * 2.0**-52


@inlined
def open_fraction(word: np.uint64) -> float:
    """The top 52 bits as a number in (0, 1)."""
    return fraction(word) + 2.0**-53


@inlined
def below(stream: Stream, bound: int) -> tuple[int, Stream]:
    """An integer in [0, bound), for a bound below 2³², by Canon's method: the bias is under 2⁻³²."""
    word, stream = draw(stream)
    product = (word & _LOW_32) * u64(bound)
    if product & _LOW_32 > u64(2**32 - bound):
        word, stream = draw(stream)
        product += ((word & _LOW_32) * u64(bound)) >> u64(32)
    return int(np.int64(product >> u64(32))), stream


@inlined
def shuffle_identity(stream: Stream, order: Ints) -> Stream:
    """Fill `order` with a Fisher-Yates permutation of its own indices."""
    for i in range(order.size):
        order[i] = i
    for i in range(order.size - 1, 0, -1):
        j, stream = below(stream, i + 1)
        order[i], order[j] = order[j], order[i]
    return stream
