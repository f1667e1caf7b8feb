"""Return periods: T = τ/p, with τ the mean years between droughts and p by Weibull's plotting position, m/(n + 1)."""

import math

import numpy as np

from hpcstoch.arrays import Floats, Ints, Words
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled
from hpcstoch.numerics.streams import below, open_stream

RESAMPLES = 1000
_CURVE_YEARS = [first * 10**power for power in range(8) for first in (1, 2, 3, 5, 7)]


def return_periods(events: Floats, years: int, severities: Floats) -> Floats:
    """In years, for the severities [event] of `years` years. It is NaN beyond the worst: nothing is extrapolated."""
    if not len(events):
        return np.full(len(severities), np.nan)
    ordered, count = np.sort(events), len(events)
    above = np.searchsorted(ordered, severities)
    upper, lower = ordered[above.clip(max=count - 1)], ordered[(above - 1).clip(min=0)]
    between = np.divide(upper - severities, upper - lower, out=np.zeros(len(severities)), where=upper > lower)
    ranks = np.where(above < count, count - above + between, np.nan)
    return years / count * (count + 1) / ranks


def curve_severities(events: Floats, years: int) -> Floats:
    """The severities of the events whose return periods are nearest to round numbers, and of the worst."""
    count = len(events)
    ranks = {round(years / max(count, 1) * (count + 1) / period) for period in _CURVE_YEARS} | {1}
    return np.unique(np.sort(events)[[count - rank for rank in ranks if 1 <= rank <= count]])


@kernel
def _resampled(seeds: Words, counts: Floats) -> Floats:
    totals = np.zeros((seeds.size, counts.shape[1]))
    for i in range(seeds.size):
        stream = open_stream(seeds[i])
        for _ in range(counts.shape[0]):
            sequence, stream = below(stream, counts.shape[0])
            add_scaled(totals[i], 1.0, counts[sequence])
    return totals


def intervals(events: Floats, sequence: Ints, sequences: int, severities: Floats, periods: Floats, seed: int) -> Floats:
    """The 95 % Monte Carlo limits [(low, high), severity] of `periods`, by resampling whole sequences.

    Whole ones, because a sequence's events share its parameters and its regimes. The severities must ascend. The upper
    limit is inf where many resamples have no such event. With one sequence, both are NaN.
    """
    if sequences < 2:
        return np.full((2, len(severities)), math.nan)
    reached, width = np.searchsorted(severities, events, side="right"), len(severities) + 1
    exactly = np.bincount(sequence * width + reached, minlength=sequences * width).reshape(sequences, width)
    counts = np.ascontiguousarray(np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1], np.float64)
    items = np.arange(RESAMPLES)
    totals = np.sort(_resampled(tagged_seeds("sample", None, seed, 0, items, 0 * items), counts), axis=0)
    most_and_fewest = totals[[RESAMPLES - 1 - RESAMPLES // 40, RESAMPLES // 40]]
    ratios = np.divide(
        counts.sum(axis=0), most_and_fewest, out=np.full(most_and_fewest.shape, np.inf), where=most_and_fewest > 0
    )
    return periods * ratios
