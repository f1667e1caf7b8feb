"""A few equally likely openings that stand for a large pool.

The pool is split into clusters of equal size by bisecting k-means, so equal probabilities are right by construction.
Selective sampling takes one member of each, and shifts and scales each entity to mean 0 and variance 1. Quantising
takes the centroids. Those keep only the leading principal components, so their covariance must then be matched.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled, dot

POOL_PER_OPENING = 50
_LLOYD_STEPS = 6


@kernel
def _centroid(pool: Floats, members: Ints) -> Floats:
    centre = np.zeros(pool.shape[1])
    for member in members:
        add_scaled(centre, 1.0 / members.size, pool[member])
    return centre


@kernel
def _split_scores(pool: Floats, members: Ints, low: int) -> Floats:
    """Each member's place on the line between the centroids of the first `low` members and of the others."""
    direction, scores = _centroid(pool, members[low:]), np.empty(members.size)
    add_scaled(direction, -1.0, _centroid(pool, members[:low]))
    for i in range(members.size):
        scores[i] = dot(pool[members[i]], direction)
    return scores


def equal_clusters(pool: Floats, count: int) -> Ints:
    """The pool's rows [cluster, member], in `count` clusters of one size."""
    size, order = len(pool) // count, np.arange(len(pool))
    unsplit = [(0, count)]
    while unsplit:
        first, end = unsplit.pop()
        if end - first > 1:
            middle, members = (first + end) // 2, order[first * size : end * size]
            for _ in range(_LLOYD_STEPS):
                scores = _split_scores(pool, members, (middle - first) * size)
                members[:] = members[np.argsort(scores, kind="stable")]
            unsplit += [(first, middle), (middle, end)]
    return order.reshape(count, size)


@kernel
def _match_moments(noise: Floats) -> None:
    count = noise.shape[0]
    for entity in range(noise.shape[1]):
        mean = squares = 0.0
        for i in range(count):
            mean += noise[i, entity] / count
        for i in range(count):
            squares += (noise[i, entity] - mean) * (noise[i, entity] - mean)
        scale = math.sqrt(count / squares) if squares > 0.0 else 0.0
        for i in range(count):
            noise[i, entity] = (noise[i, entity] - mean) * scale


def select_openings(pool: Floats, count: int) -> Floats:
    """Openings [count, entity] with mean 0 and variance 1 (divisor `count`), from pool [draw, entity]."""
    clusters = equal_clusters(pool, count)
    # The lowest row of a cluster is a member taken at random.
    openings = pool[clusters.min(axis=1)]
    _match_moments(openings)
    return openings


def centroids(pool: Floats, count: int) -> Floats:
    """Give those [count, entity] of equal clusters of pool [draw, entity]."""
    return np.array([_centroid(pool, members) for members in equal_clusters(pool, count)])
