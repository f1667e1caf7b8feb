"""Return periods: T = τ/p, with τ the mean years between droughts and p by Weibull's plotting position, m/(n + 1)."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from hpcstoch.analyses.droughts.events import Events
from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.core.blocks import BlockMap
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled
from hpcstoch.numerics.streams import below, open_stream

RESAMPLES = 1000
_CURVE_YEARS = [first * 10**power for power in range(8) for first in (1, 2, 3, 5, 7)]
# Severities are positive, so their bits are in their own order. Without these, there are 256 bins to an octave.
_FINE_BITS = 44


class Exceedances:
    """What decides the return periods of some severities, gathered from any number of pieces of events."""

    def __init__(self, severities: Floats) -> None:
        self._severities, self._count = severities, 0
        self._milder = np.zeros(len(severities), np.int64)
        self._lower, self._upper = np.full(len(severities), -np.inf), np.full(len(severities), np.inf)

    def add(self, events: Floats) -> None:
        ordered = np.concatenate([[-np.inf], np.sort(events), [np.inf]])
        above = np.searchsorted(ordered, self._severities)
        self._lower, self._upper = np.maximum(self._lower, ordered[above - 1]), np.minimum(self._upper, ordered[above])
        self._milder += above - 1
        self._count += len(events)

    def return_periods(self, years: int) -> Floats:
        """In years. It is NaN beyond the worst event: nothing is extrapolated."""
        count, reached = self._count, self._milder < self._count
        between, inside = np.zeros(len(reached)), reached & (self._milder > 0)
        between[inside] = (self._upper - self._severities)[inside] / (self._upper - self._lower)[inside]
        return years / max(count, 1) * (count + 1) / np.where(reached, count - self._milder + between, np.nan)


def return_periods(events: Floats, years: int, severities: Floats) -> Floats:
    """For the severities [event] of `years` years."""
    found = Exceedances(severities)
    found.add(events)
    return found.return_periods(years)


def curve_severities(pieces: Callable[[], Iterable[Floats]], years: int) -> Floats:
    """The severities of the events whose return periods are nearest to round numbers, and of the worst.

    One pass counts the events in narrow bins, and a second sorts only the bins that hold those ranks.
    """
    bins = np.zeros(2 ** (63 - _FINE_BITS), np.int64)
    for events in pieces():
        found = np.bincount(events.view(np.int64) >> _FINE_BITS)
        bins[: len(found)] += found
    count = int(bins.sum())
    ranks = {round(years / max(count, 1) * (count + 1) / period) for period in _CURVE_YEARS} | {1}
    places = np.array([count - rank for rank in ranks if 1 <= rank <= count], np.int64)
    chosen, wanted = np.searchsorted(np.cumsum(bins), places, side="right"), np.zeros(len(bins), bool)
    wanted[chosen] = True
    kept = np.sort(np.concatenate([[], *(events[wanted[events.view(np.int64) >> _FINE_BITS]] for events in pieces())]))
    return np.unique(kept[places - np.cumsum(np.where(wanted, 0, bins))[chosen]])


def count_reached(events: Floats, sequence: Ints, severities: Floats, counts: Floats) -> None:
    """Add to counts [sequence, severity] the events that are at least so severe. The severities must ascend."""
    if len(events):
        first, rows, width = sequence.min(), np.ptp(sequence) + 1, len(severities) + 1
        cells = (sequence - first) * width + np.searchsorted(severities, events, side="right")
        exactly = np.bincount(cells, minlength=rows * width).reshape(rows, width)
        counts[first : first + rows] += np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1]


@kernel
def _resampled(seeds: Words, counts: Floats) -> Floats:
    totals = np.zeros((seeds.size, counts.shape[1]))
    for i in range(seeds.size):
        stream = open_stream(seeds[i])
        for _ in range(counts.shape[0]):
            sequence, stream = below(stream, counts.shape[0])
            add_scaled(totals[i], 1.0, counts[sequence])
    return totals


def resample(block: range, *, counts: Floats, seed: int) -> Floats:
    """The block function: the sum [resample, severity] of `counts` over sequences that are drawn with replacement.

    Whole ones, because a sequence's events share its parameters and its regimes.
    """
    items = np.arange(block.start, block.stop)
    return _resampled(tagged_seeds("sample", None, seed, 0, items, 0 * items), counts)


def resampled_periods(
    pieces: Iterable[Events],
    severities: Floats,
    longest: Ints,
    sequences: int,
    years: int,
    seed: int,
    map_blocks: BlockMap,
) -> tuple[Floats, Floats, Floats]:
    """For the events of `sequences` of `years` each: the return periods of the severities, their `intervals`, and
    the return periods [duration, severity] of the droughts that last at most `longest` [duration] steps."""
    every, *short = (Exceedances(severities) for _ in range(1 + len(longest)))
    counts = np.zeros((sequences, len(severities)))
    for events in pieces:
        every.add(events.severity)
        count_reached(events.severity, events.sequence, severities, counts)
        for found, most in zip(short, longest, strict=True):
            found.add(events.severity[events.duration <= most])
    blocks = map_blocks.blocks(RESAMPLES, counts.size // 64)
    resampled = np.concatenate(map_blocks("resampling", partial(resample, counts=counts, seed=seed), blocks))
    periods, *conditional = (found.return_periods(sequences * years) for found in (every, *short))
    return periods, intervals(counts, resampled, periods), np.array(conditional)


def intervals(counts: Floats, resampled: Floats, periods: Floats) -> Floats:
    """The 95 % Monte Carlo limits [(low, high), severity] of `periods`.

    The upper limit is inf where many resamples have no such event. With one sequence, both are NaN.
    """
    if len(counts) < 2:
        return np.full((2, len(periods)), math.nan)
    totals = np.sort(resampled, axis=0)
    most_and_fewest = totals[[RESAMPLES - 1 - RESAMPLES // 40, RESAMPLES // 40]]
    ratios = np.divide(
        counts.sum(axis=0), most_and_fewest, out=np.full(most_and_fewest.shape, np.inf), where=most_and_fewest > 0
    )
    return periods * ratios
