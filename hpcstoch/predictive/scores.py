"""A generator's annual flows as standard normal values, by their ranks in a long sample of its own."""

from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.quantile import normal_quantile, normal_quantiles
from hpcstoch.numerics.streams import draw, open_fraction, open_stream

_KNOTS = 33  # One more than a power of two, for the search.


class Ranks(NamedTuple):
    flows: Floats  # [site, knot], ascending.
    chances: Floats  # [knot], of a lower flow.
    scores: Floats  # [knot], about evenly spaced.

    @classmethod
    def of(cls, sample: Floats) -> "Ranks":
        """The sample is [year, site]."""
        chances = (np.arange(len(sample)) + 0.5) / len(sample)
        scores = normal_quantiles(chances)
        picked = np.searchsorted(scores, np.linspace(scores[0], scores[-1], _KNOTS))
        return cls(np.sort(sample.T)[:, picked].copy(), chances[picked], scores[picked])


@kernel
def normal_scores(ranks: Ranks, annual: Floats, seed: np.uint64) -> Floats:
    """Give those of annual flows [year, site]. A flow that recurs, as 0 does, gets one of its ranks at random."""
    scores, stream, (knots, chances, at_knots) = np.empty(annual.shape), open_stream(seed), ranks
    for year in range(len(annual)):
        word, stream = draw(stream)
        for site in range(annual.shape[1]):
            flow, k = min(max(annual[year, site], knots[site, 0]), knots[site, _KNOTS - 1]), 0
            for step in (16, 8, 4, 2, 1):
                k += step * (knots[site, k + step] < flow)
            low, high = knots[site, k], knots[site, k + 1]
            if flow < high:
                scores[year, site] = at_knots[k] + (at_knots[k + 1] - at_knots[k]) * (flow - low) / (high - low)
                continue
            first = last = k + (low < flow)
            while last < _KNOTS - 1 and knots[site, last + 1] == flow:
                last += 1
            scores[year, site] = normal_quantile(
                chances[first] + (chances[last] - chances[first]) * open_fraction(word)
            )
    return scores
