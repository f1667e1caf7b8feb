"""One reservoir that starts full, with no losses. Storage is in flow times steps.

Its `demand` is by season of the water year, and `seasons` gives each step's.
"""

import math

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import kernel


@kernel
def sequent_peak(flows: Floats, demand: Floats, seasons: Ints) -> tuple[float, int, int]:
    """The least storage that never fails (Thomas and Burden, 1963), and the start and end of the critical period."""
    needed, short, since, first, end = 0.0, 0.0, 0, 0, 0
    for t in range(flows.size):
        short += demand[seasons[t]] - flows[t]
        if short <= 0.0:
            short, since = 0.0, t + 1
        elif short > needed:
            needed, first, end = short, since, t + 1
    return needed, first, end


@kernel
def firm_yield(flows: Floats, pattern: Floats, seasons: Ints, capacity: float) -> float:
    """The greatest multiple of the pattern that never fails, or 0 if none does.

    No period can yield more than its inflow and the storage. So the yield is lowered to that of its own critical
    period until there is no worse one, which takes a few passes and is exact.
    """
    found, first, end = math.inf, 0, flows.size
    while end > first:
        water, wanted = capacity, 0.0
        for t in range(first, end):
            water, wanted = water + flows[t], wanted + pattern[seasons[t]]
        if water <= 0.0:
            return 0.0
        if water / wanted >= found:
            break
        found = water / wanted
        _, first, end = sequent_peak(flows, found * pattern, seasons)
    return found
