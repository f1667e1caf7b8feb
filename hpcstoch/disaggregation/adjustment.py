"""Making parts add up to their total, and the rule for negative flows.

A part whose record has no negative flow is `floored`: a negative value becomes 0 and is counted, and the other parts
make up the difference. Other parts keep their negative values.
"""

import numpy as np

from hpcstoch.arrays import Flags, Floats, Ints
from hpcstoch.numerics.jit import kernel


@kernel
def adjust(parts: Floats, totals: Floats, weights: Floats, floored: Flags, first: int) -> Ints:
    """Change parts [group, part, year] in place to sum to totals [group, year]. Returns the zeros made from `first` on.

    With weights [group, part], this is Lane's standard-deviation adjustment. With none, it is proportional to each
    part's size, |q|. For positive parts that is the usual factor total/Σq, and unlike that factor it stays finite where
    parts cancel.
    """
    groups, count, years = parts.shape
    zeros, values, shares = np.zeros((groups, count), np.int64), np.empty(count), np.empty(count)
    rates, sizes, lowest, plain = np.empty(years), np.empty(years), np.empty(years), np.empty((count, years))
    for g in range(groups):
        # Most years need one pass, and across the years it vectorises.
        for year in range(years):
            rates[year], sizes[year], lowest[year] = totals[g, year], 0.0, 0.0
        for k in range(count):
            row, share = plain[k], weights[g, k] if weights.size else -1.0
            for year in range(years):
                row[year] = parts[g, k, year]
            for year in range(years):
                rates[year] -= row[year]
                sizes[year] += share if share >= 0.0 else abs(row[year])
        for year in range(years):
            rates[year] /= sizes[year]
        for k in range(count):
            row, share, watched = plain[k], weights[g, k] if weights.size else -1.0, 1.0 * floored[g, k]
            for year in range(years):
                moved = row[year] + rates[year] * (share if share >= 0.0 else abs(row[year]))
                lowest[year], row[year] = min(lowest[year], watched * min(row[year], moved)), moved
        for year in range(years):
            if lowest[year] < 0.0 or sizes[year] == 0.0:
                for k in range(count):
                    values[k] = parts[g, k, year]
                    shares[k] = weights[g, k] if weights.size else abs(values[k])
                pinned = _adjust_above_floors(values, totals[g, year], shares, floored[g])
                for k in range(count):
                    plain[k, year] = values[k]
                    zeros[g, k] += pinned[k] and year >= first
        for k in range(count):
            for year in range(years):
                parts[g, k, year] = plain[k, year]
    return zeros


@kernel
def _adjust_above_floors(values: Floats, total: float, shares: Floats, floored: Flags) -> Flags:
    """One year's parts, in place. Returns which are held at 0."""
    pinned, again = np.empty(values.size, np.bool_), True
    for k in range(values.size):
        pinned[k] = floored[k] and values[k] < 0.0
    while again:
        missing, weight, free, again = total, 0.0, 0, False
        for k in range(values.size):
            if not pinned[k]:
                missing, weight, free = missing - values[k], weight + shares[k], free + 1
        for k in range(values.size):
            if free == 0:  # Every part was negative, so none has a better claim.
                values[k] = total / values.size
            elif pinned[k]:
                values[k] = 0.0
            else:
                values[k] += missing / weight * shares[k] if weight > 0.0 else missing / free
                if floored[k] and values[k] < 0.0:
                    pinned[k] = again = True
    return pinned
