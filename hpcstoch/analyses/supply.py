"""How well a demand is met: reliability, resilience and vulnerability (Hashimoto, Stedinger and Loucks, 1982)."""

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import kernel

SUMS = 8  # How many `supply_sums` there are.
MEASURES = ("reliability_time", "reliability_annual", "reliability_volume", "resilience", "vulnerability")


@kernel
def supply_sums(shortfall: Floats, demand: Floats, seasons: Ints) -> Floats:
    """What the measures come from, which adds up over sequences. `demand` is by season."""
    failed = years = failed_years = wanted = lacking = failures = depths = depth = 0.0
    year_failed = False
    for t in range(shortfall.size):
        if t == 0 or seasons[t] == 0:
            years, year_failed = years + 1.0, False
        wanted += demand[seasons[t]]
        if shortfall[t] > 0.0:
            failed, lacking, failures = failed + 1.0, lacking + shortfall[t], failures + (depth == 0.0)
            failed_years, year_failed = failed_years + (not year_failed), True
            depth = max(depth, shortfall[t] / demand[seasons[t]])
        else:
            depths, depth = depths + depth, 0.0
    return np.array([float(shortfall.size), failed, years, failed_years, wanted, lacking, failures, depths + depth])


def summed(sums: Floats) -> Floats:
    """Over axis 0 in order, so that it does not matter where blocks end if each starts from the last one's total."""
    return np.cumsum(sums, axis=0)[-1]


def supply_measures(sums: Floats) -> dict[str, Floats]:
    """From `supply_sums` [..., sum]. With no failure, the last two are NaN.

    A failure is a run of steps with a shortfall. Resilience is one over their mean length, and vulnerability the mean
    of each one's worst shortfall, as a share of the demand.
    """
    steps, failed, years, failed_years, wanted, lacking, failures, depths = np.moveaxis(sums, -1, 0)
    with np.errstate(invalid="ignore"):
        found = 1 - failed / steps, 1 - failed_years / years, 1 - lacking / wanted, failures / failed, depths / failures
    return dict(zip(MEASURES, found, strict=True))
