"""The annual chance of an event, with an interval that allows for its coming in runs of years.

The interval is Wilson's (1927), on as many years as the sequences are worth (Kish, 1965).
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.analyses.sampling import student_limit
from hpcstoch.core.arrays import Floats

# So many years are worth one, until some events have shown how they cluster. It counts as much as one run of them.
_USUAL_CLUSTER = 10.0


class Chance(NamedTuple):
    best: float
    low: float
    high: float


class Occurrences(NamedTuple):
    """Counts of an event. They are whole numbers, so they do not depend on how the sequences are cut into blocks."""

    years: int = 1  # Of each sequence.
    sequences: int = 0  # Whose runs finished.
    failed: int = 0  # Those whose runs did not.
    events: int = 0  # Years that had it.
    squares: int = 0  # Of each sequence's number of those.
    spells: int = 0  # Runs of such years.

    def added(self, happened: Floats) -> "Occurrences":
        """Add some sequences [sequence] or [sequence, year], with 1 for the event and NaN for a run that failed."""
        rows = happened.reshape(len(happened), -1)
        flags = rows[~np.isnan(rows[:, 0])] > 0.0
        counts, spells = flags.sum(axis=1), int(flags[:, 0].sum() + (flags[:, 1:] > flags[:, :-1]).sum())
        more = len(flags), len(rows) - len(flags), int(counts.sum()), int((counts * counts).sum()), spells
        return Occurrences(rows.shape[1], *(old + new for old, new in zip(self[1:], more, strict=True)))

    @property
    def at_worst(self) -> "Occurrences":
        """The same if a run that failed had the event in every year."""
        years, sequences, failed, events, squares, spells = self
        return Occurrences(
            years, sequences + failed, 0, events + failed * years, squares + failed * years**2, spells + failed
        )

    @property
    def chance(self) -> Chance:
        """That of the runs that finished. Its 95 % interval allows for anything that the others might have given."""
        if not self.sequences:
            return Chance(math.nan, 0.0, 1.0)
        best, worth = self.events / (self.sequences * self.years), self.sequences * self.years / self._cluster
        limit = student_limit(self.sequences)
        pull = limit * limit / worth
        reach = math.sqrt(pull * (best * (1.0 - best) + pull / 4.0))
        low, high = ((best + pull / 2.0 + side * reach) / (1.0 + pull) for side in (-1.0, 1.0))
        finished = self.sequences / (self.sequences + self.failed)
        low, high = (0.0 if best == 0.0 else low), (1.0 if best == 1.0 else high)
        return Chance(best, low * finished, high * finished + (1.0 - finished))

    @property
    def _cluster(self) -> float:
        """Give how many years are worth one independent year: by the sequences' spread, or by the spells."""
        years, sequences, _, events, squares, spells = self
        usual, others = min(_USUAL_CLUSTER, max(years / 4.0, 1.0)), sequences * years - events
        if not events or not others:
            return usual
        spread = (sequences * squares - events * events) * years / (events * others) * sequences / max(sequences - 1, 1)
        lag_1 = 1.0 - spells / events - spells / others
        found = max(spread, (1.0 + lag_1) / (1.0 - lag_1), 1.0)
        return min((spells * found + usual) / (spells + 1), years)
