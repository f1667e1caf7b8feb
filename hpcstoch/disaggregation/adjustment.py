"""Making parts add up to their total, and the rule for negative flows.

A part whose record has no negative flow is `floored`: a negative value becomes 0 and is counted, and the other parts
make up the difference. Other parts keep their negative values.
"""

import numpy as np

from hpcstoch.arrays import Flags, Floats
from hpcstoch.numerics.jit import kernel


@kernel
def adjust(
    parts: Floats, in_time: bool, totals: Floats, weights: Floats, floored: Flags, first: int, length: int
) -> int:
    """Change parts [season, part, year] in place to sum to totals [group, year]: over the seasons if `in_time`, else
    over the parts. Returns how many were set to 0, from year `first` on in each sequence of `length` years.

    With weights [season, part], this is Lane's standard-deviation adjustment. With none, it is proportional to each
    part's size, |q|. For positive parts that is the usual factor total/Σq, and unlike that factor it stays finite where
    parts cancel.
    """
    count, years, zeros = parts.shape[0 if in_time else 1], parts.shape[2], 0
    values, shares, held = np.empty(count), np.empty(count), np.empty(count, np.bool_)
    rates, sizes, lowest = np.empty(years), np.empty(years), np.empty(years)
    for g in range(totals.shape[0]):
        # Most years need one pass, and across the years it vectorises.
        for year in range(years):
            rates[year], sizes[year], lowest[year] = totals[g, year], 0.0, 0.0
        for k in range(count):
            at = (k, g) if in_time else (g, k)
            row, share = parts[at], weights[at] if weights.size else -1.0
            for year in range(years):
                rates[year] -= row[year]
                sizes[year] += share if share >= 0.0 else abs(row[year])
        for year in range(years):
            rates[year] /= sizes[year]
        for k in range(count):
            at = (k, g) if in_time else (g, k)
            row, share, held[k] = parts[at], weights[at] if weights.size else -1.0, floored[at]
            for year in range(years if held[k] else 0):
                moved = row[year] + rates[year] * (share if share >= 0.0 else abs(row[year]))
                lowest[year] = min(lowest[year], min(row[year], moved))
        for year in range(years):
            if lowest[year] < 0.0 or sizes[year] == 0.0:
                for k in range(count):
                    m, i = (k, g) if in_time else (g, k)
                    values[k] = parts[m, i, year]
                    shares[k] = weights[m, i] if weights.size else abs(values[k])
                pinned = _adjust_above_floors(values, totals[g, year], shares, held)
                for k in range(count):
                    m, i = (k, g) if in_time else (g, k)
                    parts[m, i, year] = values[k]
                    zeros += pinned[k] and year % length >= first
                rates[year] = -0.0  # Adding this changes no bit.
        for k in range(count):
            at = (k, g) if in_time else (g, k)
            row, share = parts[at], weights[at] if weights.size else -1.0
            for year in range(years):
                row[year] += rates[year] * (share if share >= 0.0 else abs(row[year]))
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
