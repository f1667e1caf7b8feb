"""The statistics of one sequence, each with a value for every cell: a season and site, a site, or a pair of sites.

A flow may be NaN, for a gap. A statistic is NaN where there are too few flows, or where a constant leaves it undefined.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.elementary import log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.lanes import Lanes, filled, load, store, where

YIELDS = (70, 90)  # In percent of the record's mean.
WINDOWS = (5, 10)  # Years.
_LEAST_VALUES = 5
_PAIRS = 8  # At a time.
# A deviation under this share of the mean is rounding error.
_ROUNDING = 1e-12


@kernel
def _moments(flows: Floats) -> Floats:
    """The mean, deviation, skew, dry share, minimum and maximum of each column of flows [year, column]."""
    years, columns = flows.shape
    found = np.zeros((6, columns))
    count, mean, squares, cubes, dry, least, most = (
        np.zeros(columns),
        found[0],
        found[1],
        found[2],
        found[3],
        found[4],
        found[5],
    )
    for c in range(columns):
        least[c], most[c] = math.inf, -math.inf
    for t in range(years):
        for c in range(columns):
            q = flows[t, c]
            if not math.isnan(q):
                count[c] += 1.0
                mean[c] += q
                dry[c] += q <= 0.0
                least[c], most[c] = min(least[c], q), max(most[c], q)
    for c in range(columns):
        mean[c] /= count[c]
    for t in range(years):
        for c in range(columns):
            d = 0.0 if math.isnan(flows[t, c]) else flows[t, c] - mean[c]
            squares[c] += d * d
            cubes[c] += d * d * d
    for c in range(columns):
        n, std = count[c], math.sqrt(squares[c] / (count[c] - 1.0))
        varies = std > _ROUNDING * abs(mean[c])
        found[1, c] = std if varies else 0.0
        found[2, c] = cubes[c] / (std * std * std) * n / ((n - 1.0) * (n - 2.0)) if varies else math.nan
        dry[c] /= n
        if n < _LEAST_VALUES:
            for k in range(6):
                found[k, c] = math.nan
    return found


@inlined
def _pair_sums(p: Floats, q: Floats) -> tuple[Lanes, ...]:
    """Of each column of p and q [year, pair]: the years that both have, their means, and their sums of products."""
    count = mean_p = mean_q = pp = qq = pq = filled(0.0, _PAIRS)
    for t in range(0, p.size, _PAIRS):
        x, y = load(p, t, _PAIRS), load(q, t, _PAIRS)
        both = x + y == x + y
        count, mean_p, mean_q = (
            count + where(both, 1.0, 0.0),
            mean_p + where(both, x, 0.0),
            mean_q + where(both, y, 0.0),
        )
    mean_p, mean_q = mean_p / count, mean_q / count
    for t in range(0, p.size, _PAIRS):
        x, y = load(p, t, _PAIRS), load(q, t, _PAIRS)
        both = x + y == x + y
        x, y = where(both, x - mean_p, 0.0), where(both, y - mean_q, 0.0)
        pp, qq, pq = pp + x * x, qq + y * y, pq + x * y
    return count, mean_p, mean_q, pp, qq, pq


@kernel
def _correlations(a: Floats, b: Floats, pairs: Ints) -> Floats:
    """Pearson's r of a [year, pairs[0]] with b [year, pairs[1]], over the years that both have."""
    years, columns = len(a), pairs.shape[1]
    sums, p, q = np.empty((6, columns + _PAIRS)), np.empty((years, _PAIRS)), np.empty((years, _PAIRS))
    for first in range(0, columns, _PAIRS):
        for k in range(_PAIRS):
            i, j = u64(pairs[0, min(first + k, columns - 1)]), u64(pairs[1, min(first + k, columns - 1)])
            for t in range(years):
                p[t, k], q[t, k] = a[t, i], b[t, j]
        for k, lanes in enumerate(_pair_sums(p, q)):
            store(sums, k * sums.shape[1] + first, lanes)
    count, mean_a, mean_b, aa, bb, ab = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    found = np.empty(columns)
    for c in range(columns):
        spread_a, spread_b = math.sqrt(aa[c] / count[c]), math.sqrt(bb[c] / count[c])
        varies = spread_a > _ROUNDING * abs(mean_a[c]) and spread_b > _ROUNDING * abs(mean_b[c])
        found[c] = ab[c] / count[c] / (spread_a * spread_b) if varies and count[c] >= _LEAST_VALUES else math.nan
    return found


@kernel
def _hurst(years: Floats, means: Floats, stds: Floats) -> Floats:
    """Hurst's (1951) K, ln(R/S)/ln(n/2), where R is the range of the summed departures from the mean."""
    found = np.empty(means.size)
    for c in range(means.size):
        total = low = high = count = 0.0
        for t in range(years.shape[0]):
            if not math.isnan(years[t, c]):
                total, count = total + years[t, c] - means[c], count + 1.0
                low, high = min(low, total), max(high, total)
        found[c] = log((high - low) / stds[c]) / log(count / 2.0) if stds[c] > 0.0 else math.nan
    return found


@kernel
def _worst_runs(years: Floats, level: float) -> tuple[float, float]:
    """The length of the longest run below `level`, and the largest deficit of a run. A gap ends a run."""
    longest = worst = length = deficit = 0.0
    for flow in years:
        length, deficit = (length + 1.0, deficit + level - flow) if flow < level else (0.0, 0.0)
        longest, worst = max(longest, length), max(worst, deficit)
    return longest, worst


@kernel
def _sequent_peak(flows: Floats, demand: float) -> float:
    """The storage that meets the demand, from full. It is full again after a gap."""
    needed = short = 0.0
    for flow in flows:
        short = 0.0 if math.isnan(flow) else max(short + demand - flow, 0.0)
        needed = max(needed, short)
    return needed


def statistics_of(flows: Floats, total: Floats, pairs: Ints, level: float) -> dict[str, Floats]:
    """Of flows [year, season, site], and of the sum of all the sites [year, season], whose recorded mean is `level`.

    `pairs` [2, pair] are the sites whose correlations count. Each value is [cell].
    """
    (count, seasons, sites), years, flows = flows.shape, flows.mean(axis=1), np.ascontiguousarray(flows)

    def columns(values: Floats) -> Floats:
        return np.ascontiguousarray(values).reshape(len(values), -1)

    def between(a: Floats, b: Floats) -> Floats:
        return _correlations(columns(a), columns(b), np.tile(np.arange(a[0].size), (2, 1)))

    def among(values: Floats, chosen: Ints) -> Floats:
        return _correlations(columns(values), columns(values), chosen)

    names = ("mean", "std", "skew", "dry_share", "minimum", "maximum")
    found = {f"monthly/{name}": values for name, values in zip(names, _moments(columns(flows)), strict=True)}
    found["monthly/lag_1"] = among(flows, np.arange((seasons - 1) * sites) + np.array([[sites], [0]]))
    found["monthly/lag_1_turn"] = between(flows[1:, 0], flows[:-1, -1])
    found["monthly/cross_correlation"] = among(flows, np.hstack([pairs + season * sites for season in range(seasons)]))

    mean, std, *_ = _moments(columns(years))
    found |= {"annual/mean": mean, "annual/std": std, "annual/lag_1": between(years[1:], years[:-1])}
    found["annual/cross_correlation"] = among(years, pairs)
    for window in WINDOWS:
        # Fewer than three windows end to end say nothing of their spread.
        windows = count - window + 1 if count >= 3 * window else 1
        sums = sum((years[k : k + windows] for k in range(min(window, count))), np.zeros_like(years[:windows]))
        found[f"annual/std_{window}_years"] = _moments(columns(sums / window))[1]
    found["annual/hurst"] = _hurst(columns(years), mean, std)

    totals = dict(zip(("longest_drought", "worst_drought"), _worst_runs(total.mean(axis=1), level), strict=True))
    totals |= {f"storage_{share}": _sequent_peak(total.flatten(), share / 100 * level) for share in YIELDS}
    known = (~np.isnan(total).any(axis=1)).sum() >= 2 * _LEAST_VALUES
    return found | {f"total/{name}": np.array([value if known else math.nan]) for name, value in totals.items()}
