"""Scenario reduction by forward selection (Heitsch and Römisch, 2003)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.blocks import ranges
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import product, transposed

_HELD_VALUES, _TERMS = 2**22, 256  # So many terms of a sum stay in the processor's cache.
_TIE = 1e-10  # Two members that would only stand for each other are equally good, but for rounding.


class KeptMembers(NamedTuple):
    kept: Ints  # Places among the members, ascending.
    probabilities: Floats
    distance: float  # Kantorovich's: the mean distance of a member from the one that now stands for it.
    distance_of_one: float  # The same if only the best one were kept.


def distances_between(members: Sequence[int], size: int, read: Callable[[Sequence[int]], Floats]) -> Floats:
    """Give the root mean square of the differences [member, member]. `read` gives some members' `size` values each."""
    origin, found = read(members[:1]).ravel(), np.empty((len(members), len(members)))

    def parts(places: range) -> list[Floats]:
        values = read(members[places.start : places.stop]).reshape(len(places), size)
        return [values[:, k : k + _TERMS] - origin[k : k + _TERMS] for k in range(0, size, _TERMS)]

    pieces = ranges(len(members), min(_HELD_VALUES // size, 512))
    for last, later in enumerate(pieces):
        columns = list(map(transposed, parts(later)))
        for earlier in pieces[: last + 1]:
            products = sum(map(product, parts(earlier), columns), np.zeros((len(earlier), len(later))))
            found[earlier.start : earlier.stop, later.start : later.stop] = products
            found[later.start : later.stop, earlier.start : earlier.stop] = products.T
    squares = found.diagonal().copy()
    for row, own in zip(found, squares, strict=True):
        row[:] = np.sqrt(np.maximum(own + squares - 2.0 * row, 0.0) / size)
    return found


@kernel
def _losses(distances: Floats, nearest: Floats) -> Floats:
    """Give, for each member, the sum of the distances that would be left if it were kept too."""
    losses = np.zeros(nearest.size)
    for i in range(nearest.size):
        for j in range(nearest.size):
            losses[j] += min(distances[i, j], nearest[i])
    return losses


def forward_selection(distances: Floats, count: int) -> KeptMembers:
    """Keep `count` of equally likely members, or as many as are distinct. Each takes the probability of its nearest."""
    nearest, owners, left = np.full(len(distances), np.inf), np.zeros(len(distances), np.int64), list[float]()
    while len(left) < count and nearest.any():
        losses = _losses(distances, nearest)
        best = int(np.argmax(losses <= losses.min() * (1.0 + _TIE)))
        owners[distances[best] < nearest] = best
        nearest = np.minimum(nearest, distances[best])
        left.append(float(losses[best]) / len(distances))
    kept, owned = np.unique(owners, return_counts=True)
    return KeptMembers(kept, owned / len(distances), left[-1], left[0])
