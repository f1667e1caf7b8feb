"""Making parts add up to their total, and the rule for negative flows.

A part whose record has no negative flow is `floored`: a negative value becomes 0 and is counted, and the other parts
make up the difference. Other parts keep their negative values.
"""

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.numerics.jit import inlined, kernel

_BY_SIZE = -1.0  # In place of a weight, for the proportional adjustment.


def adjust(
    parts: Floats, in_time: bool, totals: Floats, weights: Floats, floored: Flags, first: int, length: int
) -> int:
    """Change parts [season, part, year] in place to sum to totals [group, year]: over the seasons if `in_time`, else
    over the parts. Returns how many were set to 0, from year `first` on in each sequence of `length` years.

    With weights [season, part], this is Lane's standard-deviation adjustment. With none, it is proportional to each
    part's size, |q|. For positive parts that is the usual factor total/Σq, and unlike that factor it stays finite where
    parts cancel.
    """
    rows = np.arange(floored.size).reshape(floored.shape)
    groups = np.ascontiguousarray(rows.T if in_time else rows)
    return _adjust_groups(parts, groups, totals, weights.ravel(), floored.ravel(), first, length)


@kernel
def _adjust_groups(
    parts: Floats, groups: Ints, totals: Floats, weights: Floats, floored: Flags, first: int, length: int
) -> int:
    """Each season and part is a row here, and groups [group, member] lists the rows that add up to each total.

    Most years are put right in one pass, in which each part moves by the year's rate times its weight. Those passes
    run across the years, where they vectorise. Only a year in which a part would end below its floor is done alone.
    """
    years, zeros = parts.shape[2], 0
    rows = parts.reshape(floored.size, years)
    rates, sizes, lowest = np.empty(years), np.empty(years), np.empty(years)
    for g, members in enumerate(groups):
        for year in range(years):
            rates[year], sizes[year], lowest[year] = totals[g, year], 0.0, 0.0
        for k in members:
            row, weight = rows[k], _weight_of(weights, k)
            for year in range(years):
                rates[year] -= row[year]
                sizes[year] += _share(weight, row[year])
        for year in range(years):
            rates[year] /= sizes[year]

        for k in members:
            if floored[k]:
                row, weight = rows[k], _weight_of(weights, k)
                for year in range(years):
                    moved = row[year] + rates[year] * _share(weight, row[year])
                    lowest[year] = min(lowest[year], min(row[year], moved))
        for year in range(years):
            if lowest[year] < 0.0 or sizes[year] == 0.0:
                pinned = _adjust_year(rows, members, year, totals[g, year], weights, floored)
                if year % length >= first:
                    zeros += pinned
                rates[year] = -0.0  # Adding this changes no bit.

        for k in members:
            row, weight = rows[k], _weight_of(weights, k)
            for year in range(years):
                row[year] += rates[year] * _share(weight, row[year])
    return zeros


@inlined
def _weight_of(weights: Floats, row: int) -> float:
    return weights[row] if weights.size else _BY_SIZE


@inlined
def _share(weight: float, value: float) -> float:
    return abs(value) if weight == _BY_SIZE else weight


@inlined
def _adjust_year(rows: Floats, members: Ints, year: int, total: float, weights: Floats, floored: Flags) -> int:
    """In place, keeping each floored part at 0 or above. Returns how many are held at 0."""
    pinned, again = np.empty(members.size, np.bool_), True
    shares = np.empty(members.size)
    for i, k in enumerate(members):
        pinned[i], shares[i] = floored[k] and rows[k, year] < 0.0, _share(_weight_of(weights, k), rows[k, year])
    while again:
        missing, weight, free, again = total, 0.0, 0, False
        for i, k in enumerate(members):
            if not pinned[i]:
                missing, weight, free = missing - rows[k, year], weight + shares[i], free + 1
        for i, k in enumerate(members):
            if free == 0:  # Every part was negative, so none has a better claim.
                rows[k, year] = total / members.size
            elif pinned[i]:
                rows[k, year] = 0.0
            else:
                rows[k, year] += missing / weight * shares[i] if weight > 0.0 else missing / free
                if floored[k] and rows[k, year] < 0.0:
                    pinned[i] = again = True
    return int(pinned.sum())
