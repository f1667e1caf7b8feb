"""What is known of a river on the day of an outlook."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats


@dataclass(frozen=True)
class History:
    """Its `flows` [month, site] end with the last whole month, and have NaN for a gap.

    If part of the next month has passed, every year is cut at that same day. The years are counted back from now.
    """

    flows: Floats
    left: float = 1.0  # The share of the outlook's first month that is still to come.
    recent: Floats | None = None  # [year, site]: the mean of the last few days before the cut. The first is today's.
    rest: Floats | None = None  # [year, site]: the mean of the month's days after the cut. The first is unknown.

    @property
    def years(self) -> int:
        """How many earlier years have this month."""
        return len(self.flows) // 12

    def years_ago(self, years: int) -> "History":
        """Give what was known on the same day of an earlier year."""
        recent, rest = (None if one is None else one[years:] for one in (self.recent, self.rest))
        return History(self.flows[: len(self.flows) - 12 * years], self.left, recent, rest)

    def outcomes(self, months: int) -> Floats:
        """Give the flows [year, month, site] that followed this day in each earlier year, from the last one back."""
        padded = np.vstack([self.flows, np.full((months, self.flows.shape[1]), np.nan)])
        found = padded[len(self.flows) - 12 * np.arange(1, self.years + 1)[:, None] + np.arange(months)]
        if self.rest is not None:
            found[:, 0] = self.rest[1 : self.years + 1]
        return found
