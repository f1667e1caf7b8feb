"""Drought events by the theory of runs (Yevjevich, 1967)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.numerics.jit import kernel


class Events(NamedTuple):
    """Each is [event]. Times are in steps from the start of the sequence."""

    sequence: Ints
    start: Ints
    duration: Ints
    severity: Floats
    censored: Ints  # 1 if it touches an end of its sequence, and so may have been longer.

    @classmethod
    def joined(cls, parts: Sequence["Events"]) -> "Events":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _runs(dry: Flags, deficit: Floats, merge: int) -> tuple[Ints, Ints, Floats, int]:
    starts, ends = np.empty(dry.size // 2 + 1, np.int64), np.empty(dry.size // 2 + 1, np.int64)
    count = t = 0
    while t < dry.size:
        start, short = t, False
        while t < dry.size and dry[t]:
            short, t = short or deficit[t] > 0.0, t + 1
        # A spell with no deficit is dropped before merging, or it would chain distant droughts together.
        if short and count and start - ends[count - 1] <= merge:
            ends[count - 1] = t
        elif short:
            starts[count], ends[count], count = start, t, count + 1
        t += 1
    severities, outside = np.zeros(count), 0
    for value in deficit:
        outside += value > 0.0
    for event in range(count):
        for t in range(starts[event], ends[event]):
            severities[event] += deficit[t]
            outside -= deficit[t] > 0.0
    return starts[:count].copy(), ends[:count].copy(), severities, outside


def find_events(dry: Flags, deficit: Floats, merge: int, sequence: int) -> tuple[Events, int]:
    """The dry spells that hold a deficit, merged where at most `merge` steps apart; and the deficits in no event."""
    starts, ends, severities, outside = _runs(dry, deficit, merge)
    censored = ((starts == 0) | (ends == len(dry))).astype(np.int64)
    return Events(np.full(len(starts), sequence), starts, ends - starts, severities, censored), outside
