"""Return periods: T = τ/p, with τ the mean years between droughts and p by Weibull's plotting position, m/(n + 1)."""

import math
from functools import partial
from typing import NamedTuple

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
# Droughts that fill more of the time than this have run together, so that a drier river has fewer of them.
ENDLESS = 0.8


class Exceedances(NamedTuple):
    """What decides the return periods of some severities. Each array is [severity]."""

    events: int
    milder: Ints
    lower: Floats  # The worst of the milder events.
    upper: Floats  # The mildest of the others.

    @classmethod
    def of(cls, events: Floats, severities: Floats) -> "Exceedances":
        ordered = np.concatenate([[-np.inf], np.sort(events), [np.inf]])
        above = np.searchsorted(ordered, severities)
        return cls(len(events), above - 1, ordered[above - 1], ordered[above])

    def merged(self, other: "Exceedances") -> "Exceedances":
        lower, upper = np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper)
        return Exceedances(self.events + other.events, self.milder + other.milder, lower, upper)

    def return_periods(self, years: int, severities: Floats) -> Floats:
        """In years. It is NaN beyond the worst event: nothing is extrapolated."""
        count, reached = self.events, self.milder < self.events
        between, inside = np.zeros(len(reached)), reached & (self.milder > 0)
        between[inside] = (self.upper - severities)[inside] / (self.upper - self.lower)[inside]
        return years / max(count, 1) * (count + 1) / np.where(reached, count - self.milder + between, np.nan)


def return_periods(events: Floats, years: int, severities: Floats) -> Floats:
    """For the severities [event] of `years` years."""
    return Exceedances.of(events, severities).return_periods(years, severities)


def bin_counts(events: Floats) -> tuple[Ints, Ints]:
    """The narrow bins that hold any of these severities, and how many each holds."""
    return np.unique(events.view(np.int64) >> _FINE_BITS, return_counts=True)


def in_bins(bins: Ints, events: Floats) -> Floats:
    return events[np.isin(events.view(np.int64) >> _FINE_BITS, bins)]


class Histogram:
    """Of severities that come in pieces, to find some of them by rank without sorting them all."""

    def __init__(self) -> None:
        self._counts = np.zeros(2 ** (63 - _FINE_BITS), np.int64)

    def add(self, found: tuple[Ints, Ints]) -> None:
        """From `bin_counts`."""
        self._counts[found[0]] += found[1]

    def curve_bins(self, years: int) -> tuple[Ints, Ints]:
        """The bins of the events whose return periods are nearest to round numbers, and of the worst; and the places
        of those events among the sorted events of these bins."""
        bins = np.flatnonzero(self._counts)
        counts = self._counts[bins]
        count = int(counts.sum())
        ranks = {round(years / max(count, 1) * (count + 1) / period) for period in _CURVE_YEARS} | {1}
        places = np.array([count - rank for rank in ranks if 1 <= rank <= count], np.int64)
        chosen = np.searchsorted(np.cumsum(counts), places, side="right")
        counts[chosen] = 0
        return bins[chosen], places - np.cumsum(counts)[chosen]


class Tally(NamedTuple):
    """What is counted of some events, for some severities."""

    exceedances: list[Exceedances]  # Of the droughts up to each duration, and last of them all.
    censored: int
    steps: Ints  # [severity]: the `steps_reached`.
    # In parts, the first of some sequences, and how many of their events reach each severity [sequence, severity].
    reached: list[tuple[int, np.ndarray]]

    def merged(self, other: "Tally") -> "Tally":
        """Add a later tally. This one's list of parts is taken over."""
        exceedances = [*map(Exceedances.merged, self.exceedances, other.exceedances)]
        self.reached.extend(other.reached)
        return Tally(exceedances, self.censored + other.censored, self.steps + other.steps, self.reached)

    def by_sequence(self, sequences: int) -> np.ndarray:
        """Join the parts. A sequence may have events in several."""
        counts = np.zeros((sequences, len(self.steps)), np.uint32)
        for first, part in self.reached:
            counts[first : first + len(part)] += part
        return counts


def steps_reached(events: Events, severities: Floats) -> Ints:
    """Count the steps [severity] in droughts that are at least so severe. The severities must ascend."""
    exactly = np.bincount(np.searchsorted(severities, events.severity, "right"), events.duration, len(severities) + 1)
    return np.cumsum(exactly[:0:-1])[::-1].astype(np.int64)


def tally_of(events: Events, severities: Floats, longest: Ints) -> Tally:
    short = (events.severity[events.duration <= most] for most in longest)
    exceedances = [Exceedances.of(own, severities) for own in (*short, events.severity)]
    first, last = events.sequence[[0, -1]].tolist() if len(events.sequence) else (0, -1)
    counts = np.zeros((last + 1 - first, len(severities)))
    count_reached(events.severity, events.sequence - first, severities, counts)
    reached = first, counts.astype(np.min_scalar_type(int(counts.max(initial=0))))
    return Tally(exceedances, int(events.censored.sum()), steps_reached(events, severities), [reached])


def count_reached(events: Floats, sequence: Ints, severities: Floats, counts: Floats) -> None:
    """Add to counts [sequence, severity] the events that are at least so severe. The severities must ascend."""
    if len(events):
        first, rows, width = sequence.min(), np.ptp(sequence) + 1, len(severities) + 1
        cells = (sequence - first) * width + np.searchsorted(severities, events, side="right")
        exactly = np.bincount(cells, minlength=rows * width).reshape(rows, width)
        counts[first : first + rows] += np.cumsum(exactly[:, :0:-1], axis=1)[:, ::-1]


@kernel
def _resampled(seeds: Words, counts: np.ndarray) -> Floats:
    totals = np.zeros((seeds.size, counts.shape[1]))
    for i in range(seeds.size):
        stream = open_stream(seeds[i])
        for _ in range(counts.shape[0]):
            sequence, stream = below(stream, counts.shape[0])
            add_scaled(totals[i], 1.0, counts[sequence])
    return totals


def resample(block: range, *, counts: np.ndarray, seed: int) -> Floats:
    """The block function: the sum [resample, severity] of `counts` over sequences that are drawn with replacement.

    Whole ones, because a sequence's events share its parameters and its regimes.
    """
    items = np.arange(block.start, block.stop)
    return _resampled(tagged_seeds("sample", None, seed, 0, items, 0 * items), counts)


def monte_carlo_limits(counts: np.ndarray, periods: Floats, seed: int, map_blocks: BlockMap) -> Floats:
    """The `intervals` of `periods`, from how many events reach each severity [sequence, severity]."""
    blocks = map_blocks.blocks(RESAMPLES, counts.size // 64)
    narrow = counts.astype(np.min_scalar_type(int(counts.max(initial=0))))  # Every rank is sent them.
    resampled = map_blocks("resampling", partial(resample, counts=narrow, seed=seed), blocks)
    return intervals(counts, np.concatenate(resampled), periods)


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
