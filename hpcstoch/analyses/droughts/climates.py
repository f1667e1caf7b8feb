"""Comparing droughts between climates."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import ENDLESS, Tally, tally_of
from hpcstoch.analyses.model import Model
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Flags, Floats

ANY_DURATION = np.empty(0, np.int64)


@dataclass(frozen=True)
class Tallies(Model[list[tuple[Tally, int]]]):
    """Each place's tally for a few severities, and its steps of deficit in no drought. No event is kept."""

    droughts: Droughts
    severities: list[Floats]  # Of each place, ascending.

    def run(self, traces: Traces) -> list[tuple[Tally, int]]:
        each = zip(self.droughts.run(traces), self.severities, strict=True)
        return [(tally_of(found.events, own, ANY_DURATION), found.outside) for found, own in each]

    @property
    def annual_only(self) -> bool:
        return self.droughts.annual_only


def run_together(factors: Floats, periods: Floats, times: Floats) -> Flags:
    """Mark the return periods [climate, row] that mislead, because droughts that run together count as one.

    `factors` are [climate, (mean, variation, dry spells)], and `times` the shares of time in those droughts. Of two
    climates in the wrong order, the one that is further from the unchanged climate is marked.
    """
    (means, cvs, spells), marked = factors.T, times > ENDLESS
    for k in range(len(factors)):
        wetter = (cvs == cvs[k]) & (means >= means[k]) & (spells <= spells[k])
        riskier = wetter[:, None] & (periods < periods[k]) & (times <= times[k])
        if means[k] < 1.0 or spells[k] > 1.0:
            marked[k] |= riskier.any(axis=0)
        else:
            marked |= riskier
    return marked
