"""Keeping closely related sites in order, so that a gauge is drier than the one above it no more often than before."""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import inlined, kernel

_LEAST_CORRELATION, _YEARS = 0.9, 500
# Two sites can cross only if, in some season, their means differ by under this share of the larger.
_CLOSE = 0.6
_MOST_LEADERS = 8
_MARGIN = 0.1  # The part of its distance from a leader that a flow keeps at least.
_STEPS = 120  # So many fit the processor's cache.


class Order(NamedTuple):
    """Each follower keeps its side of its leaders, which are larger sites. A follower comes after any that it has."""

    followers: Ints
    edges: Ints  # [follower + 1]: where its leaders start.
    leaders: Ints

    @classmethod
    def of(cls, scores: Floats, means: Floats) -> "Order":
        """`scores` [year, site] are standard normal, and the `means` are [season, site]."""
        sites, found = np.argsort(-means.mean(axis=0), kind="stable"), dict[int, Ints]()
        z, means = scores[:_YEARS, sites] / np.sqrt(np.square(scores[:_YEARS, sites]).mean(axis=0)), means[:, sites]
        for k in range(1, len(sites)):
            own, larger = means[:, k, None], means[:, :k]
            close = np.flatnonzero((abs(larger - own) < _CLOSE * np.maximum(abs(larger), abs(own))).any(axis=0))
            alike = close[(z[:, close] * z[:, k, None]).mean(axis=0) >= _LEAST_CORRELATION]
            if len(alike):
                found[sites[k]] = sites[alike[-_MOST_LEADERS:]]
        edges = np.cumsum([0, *map(len, found.values())])
        return cls(np.array(list(found), np.int64), edges, np.concatenate([np.empty(0, np.int64), *found.values()]))


@kernel
def keep_order(order: Order, before: Floats, after: Floats) -> None:
    """Hold each follower's flows `after` [step, site] on the same side of its leaders' as they were `before`."""
    (followers, edges, leaders), near = order, np.empty(_STEPS, np.bool_)
    for first in range(0, len(before), _STEPS):
        old, new = before[first : first + _STEPS], after[first : first + _STEPS]
        for k in range(len(followers)):
            site, own, near[:] = u64(followers[k]), leaders[edges[k] : edges[k + 1]], False
            # Few steps come near to crossing, and this finds those quickly.
            for leader in own:
                for step in range(len(old)):
                    ahead = old[step, u64(leader)] - old[step, site]
                    near[step] |= (new[step, u64(leader)] - new[step, site]) * ahead <= _MARGIN * ahead * ahead
            for step in range(len(old)):
                if near[step]:
                    new[step, site] = _held(old[step], new[step], followers[k], own)


@inlined
def _held(before: Floats, after: Floats, site: int, leaders: Ints) -> float:
    low, high, gap = -math.inf, math.inf, abs(after[site])
    for leader in leaders:
        ahead = before[leader] - before[site]
        high = min(high, after[leader]) if ahead >= 0.0 else high
        low = max(low, after[leader]) if ahead <= 0.0 else low
        gap = min(gap, abs(ahead))
    margin = _MARGIN * max(min(gap, high - low, abs(high)), 0.0)
    return min(max(after[site], low + margin), high - margin)
