"""Standard normals by the 256-layer ziggurat (Marsaglia and Tsang, 2000; Doornik, 2005), in Cobre's variant."""

import decimal
import math

import numpy as np

from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.numerics.bits import float_of, u64
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.streams import Stream, draw, open_fraction, open_stream

_TAIL_START = 3.6541528853610088
_LAYER_AREA = 0.00492867323399
_MARGIN = 1e-9  # Far above the rounding in the tables and in exp.


def _tables() -> tuple[Floats, Floats]:
    """Each layer's edge and the density there. Decimal arithmetic makes them the same on every machine."""
    exact = decimal.Context(prec=25)

    def density(x: float) -> float:
        return float(exact.exp(decimal.Decimal.from_float(-x * x / 2)))

    edges = [_LAYER_AREA / density(_TAIL_START), _TAIL_START]
    heights = [density(edge) for edge in edges]
    while len(edges) < 256:
        height = decimal.Decimal.from_float(_LAYER_AREA / edges[-1] + heights[-1])
        edges.append(math.sqrt(-2 * float(exact.ln(height))))
        heights.append(density(edges[-1]))
    # Cobre's tables are printed with 18 decimals.
    return np.array([round(x, 18) for x in [*edges, 0.0]]), np.array([round(f, 18) for f in [*heights, 1.0]])


EDGES, HEIGHTS = _tables()


@kernel
def _beyond_core(stream: Stream, layer: int, x: float) -> tuple[float, Stream]:
    """The one draw in a hundred that falls in the tail or a wedge. NaN means start again."""
    if layer == 0:
        while True:
            first, stream = draw(stream)
            second, stream = draw(stream)
            a = log(open_fraction(first)) / _TAIL_START
            if -2.0 * log(open_fraction(second)) >= a * a:
                return (a - _TAIL_START if x < 0.0 else _TAIL_START - a), stream
    word, stream = draw(stream)
    share = float(np.int64(word >> u64(11))) * 2.0**-53
    height = HEIGHTS[layer + 1] + (HEIGHTS[layer] - HEIGHTS[layer + 1]) * share
    # The density is HEIGHTS[layer]·eᵈ, and for d < 1 that lies between these bounds, which decide nearly every draw.
    d = 0.5 * (EDGES[layer] * EDGES[layer] - x * x)
    least = HEIGHTS[layer] * (1.0 + d - _MARGIN)
    if height < least or height > least + HEIGHTS[layer] * (d * d + 2.0 * _MARGIN):
        return (x if height < least else math.nan), stream
    return (x if height < exp(-x * x / 2.0) else math.nan), stream


@inlined
def draw_normal(stream: Stream) -> tuple[float, Stream]:
    while True:
        word, stream = draw(stream)
        layer = int(np.int64(word & u64(255)))
        # Exactly 2·fraction(word) − 1, from a number in [2, 4).
        x = (float_of(np.int64(word >> u64(12)) | (1024 << 52)) - 3.0) * EDGES[layer]
        if abs(x) < EDGES[layer + 1]:
            return x, stream
        x, stream = _beyond_core(stream, layer, x)
        if not math.isnan(x):
            return x, stream


@kernel
def fill_normals(seeds: Words, rows: Ints, out: Floats) -> None:
    """Fill each of the `rows` of out [row, entity] from the stream of its seed in seeds [row]."""
    for row in rows:
        stream, values = open_stream(seeds[row]), out[row]
        for entity in range(values.size):
            values[entity], stream = draw_normal(stream)
