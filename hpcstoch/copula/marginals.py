"""The distribution of one site's flow in one season, as a table of the flow at each point of a grid of normal values.

Within the record it is the record's own. A flow that recurs, as 0 does, keeps its whole share. Beyond the record, the
wet tail is exponential. The dry one is lognormal; it is normal where there are negative flows, and there is none at 0.
"""

import math
from functools import cache

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.quantile import normal_quantile

# A normal value lies beyond the grid once in 500 million draws, and then takes the flow at its end.
REACH, POINTS_A_UNIT = 6, 32
GRID = np.arange(-REACH * POINTS_A_UNIT, REACH * POINTS_A_UNIT + 1) / POINTS_A_UNIT
_HERMITE_TERMS = 10


@cache
def grid_weights() -> Floats:
    heights = np.array([exp(-0.5 * z * z) for z in GRID.tolist()])
    return heights / heights.sum()


@cache
def _log_exceedances() -> Floats:
    weights = grid_weights()
    beyond = np.cumsum(weights[::-1])[::-1] - 0.5 * weights + weights[-1] * POINTS_A_UNIT / REACH
    return np.array([log(chance) for chance in beyond.tolist()])


@cache
def _hermite_polynomials() -> Floats:
    """[term, point], from the first degree, each of variance 1."""
    terms = [np.ones(len(GRID)), GRID]
    for k in range(1, _HERMITE_TERMS):
        terms.append((GRID * terms[k] - math.sqrt(k) * terms[k - 1]) / math.sqrt(k + 1))
    return np.array(terms[1:])


@cache
def normal_scores(count: int) -> Floats:
    """[2·count + 1]: the normal value at the edge and at the middle of each of `count` equal shares, in turn."""
    inner = [normal_quantile(k / (2 * count)) for k in range(1, 2 * count)]
    return np.array([-float(REACH), *inner, float(REACH)])


@kernel
def _interpolate(ordered: Floats, scores: Floats, grid: Floats) -> Floats:
    """The table between the record's ends. It is level beyond them."""
    count, knots, flows, used = ordered.size, np.empty(2 * ordered.size), np.empty(2 * ordered.size), 0
    first = 0
    while first < count:
        end = first + 1
        while end < count and ordered[end] == ordered[first]:
            end += 1
        if end - first > 1 or ordered[first] == 0.0:
            # The table is linear between its points, so half a step more keeps the share whole.
            margin = 0.5 / POINTS_A_UNIT if ordered[first] == 0.0 else 0.0
            knots[used], knots[used + 1] = scores[2 * first] - margin, scores[2 * end] + margin
            flows[used] = flows[used + 1] = ordered[first]
            used += 2
        else:
            knots[used], flows[used], used = scores[2 * first + 1], ordered[first], used + 1
        first = end
    table, k = np.empty(grid.size), 0
    for point, z in enumerate(grid):
        while k < used and knots[k] <= z:
            k += 1
        if k == 0 or k == used:
            table[point] = flows[max(k - 1, 0)]
        else:
            table[point] = flows[k - 1] + (flows[k] - flows[k - 1]) * (z - knots[k - 1]) / (knots[k] - knots[k - 1])
    return table


@kernel
def _quantiles(ordered: Floats, scores: Floats, grid: Floats, log_exceedances: Floats) -> Floats:
    """Each tail has the spread of the outer tenth of the record, or of three flows."""
    count, outer = ordered.size, max(3, ordered.size // 10)
    lowest, highest = scores[1], scores[2 * count - 1]
    table = _interpolate(ordered, scores, grid)
    excess, span = 0.0, scores[2 * outer + 1] - lowest
    for k in range(count - outer, count):
        excess += (ordered[k] - ordered[count - outer - 1]) / outer
    for point, z in enumerate(grid):
        if z > highest:
            table[point] += excess * max(log(0.5 / count) - log_exceedances[point], 0.0)
        elif z < lowest and ordered[0] < 0.0:
            table[point] += (ordered[outer] - ordered[0]) * (z - lowest) / span
        elif z < lowest and ordered[0] > 0.0:
            table[point] *= exp(log(ordered[outer] / ordered[0]) * (z - lowest) / span)
    return table


@kernel
def _bend(table: Floats, weights: Floats, mean: float, variance: float) -> None:
    """Give the table this mean and, as nearly as it can, this variance, by a·q^p of its positive flows. 0 stays 0."""
    logs, negative, negative_square = np.empty(table.size), 0.0, 0.0
    for k, flow in enumerate(table):
        logs[k] = log(flow / table[-1]) if flow > 0.0 else -1e9
        negative += weights[k] * min(flow, 0.0)
        negative_square += weights[k] * min(flow, 0.0) * min(flow, 0.0)
    low, high, scale, bent = 0.5, 1.5, 1.0, np.empty(table.size)
    for _ in range(14):
        power, first, second = 0.5 * (low + high), 0.0, 0.0
        for k in range(table.size):
            bent[k] = exp(max(power * logs[k], -700.0))
        for k in range(table.size):
            first, second = first + weights[k] * bent[k], second + weights[k] * bent[k] * bent[k]
        scale = (mean - negative) / first
        if scale * scale * second + negative_square - mean * mean < variance:
            low = power
        else:
            high = power
    for k in range(table.size):
        if table[k] > 0.0:
            table[k] = scale * bent[k]


def fit_marginal(flows: Floats, extra_variance: float) -> Floats:
    """The table [point] for flows [year]. Its variance is theirs (divisor n) times 1 + `extra_variance`."""
    ordered, weights = np.sort(flows[~np.isnan(flows)]), grid_weights()
    if ordered[0] == ordered[-1]:
        return np.full(len(GRID), ordered[0])
    table = _quantiles(ordered, normal_scores(len(ordered)), GRID, _log_exceedances())
    mean, variance = float(ordered.mean()), float(ordered.var()) * (1.0 + extra_variance)
    if ordered[0] >= 0.0 or (mean > 0.0 and (ordered == 0.0).sum() > 1):
        _bend(table, weights, mean, variance)
        return table
    departures = table - (weights * table).sum()
    if (ordered == 0.0).sum() > 1:  # Shifting would move its zeros.
        return table * math.sqrt(variance / (weights * departures * departures).sum())
    return mean + departures * math.sqrt(variance / (weights * departures * departures).sum())


def hermite_coefficients(tables: Floats) -> Floats:
    """[..., term] of tables [..., point], with squares that sum to 1.

    Flows whose normal values have the correlation r have the correlation Σ a_k·b_k·r^k (Lancaster, 1957).
    """
    centred = (tables - tables[..., len(GRID) // 2, None]) * grid_weights()
    found = np.stack([(centred * term).sum(axis=-1) for term in _hermite_polynomials()], axis=-1)
    size = np.sqrt((found * found).sum(axis=-1, keepdims=True))
    return np.divide(found, size, out=np.zeros(found.shape), where=size > 0.0)


@inlined
def flow_at(tables: Floats, cell: int, z: float) -> float:
    place = min(max((z + REACH) * POINTS_A_UNIT, 0.0), 2.0 * REACH * POINTS_A_UNIT - 1e-9)
    point = u64(place)
    return tables[cell, point] + (place - point) * (tables[cell, point + u64(1)] - tables[cell, point])


@kernel
def to_flows(tables: Floats, latent: Floats) -> None:
    """Turn normal values [year, cell] into flows, in place."""
    for year in range(latent.shape[0]):
        for cell in range(latent.shape[1]):
            latent[year, cell] = flow_at(tables, cell, latent[year, cell])


def normal_value(table: Floats, flow: float) -> float:
    """Of an observed flow. One that many normal values give, as 0 may be, gets their mean. NaN if it says nothing."""
    if math.isnan(flow) or table[0] == table[-1]:
        return math.nan
    flow = min(max(flow, table[0]), table[-1])
    if (same := table == flow).any():
        return float((grid_weights() * GRID)[same].sum() / grid_weights()[same].sum())
    above = int(np.searchsorted(table, flow))
    return float(GRID[above] - (table[above] - flow) / (table[above] - table[above - 1]) / POINTS_A_UNIT)
