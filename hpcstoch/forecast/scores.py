"""Between one month's flows and their scores, which are about normal with the mean 0 and the deviation 1.

A score is a standardised logarithm. A month that is sometimes dry is nothing like lognormal, so it is scored by rank.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import dot
from hpcstoch.numerics.quantile import normal_quantile

POINTS, _REACH = 129, 8.0  # A table has the flows at so many scores, evenly spaced between plus and minus this.
_OFFSET = 0.05  # This share of the month's mean is added before the logarithm, so that no low flow outweighs the rest.
_DRY = 0.02  # A flow under this share of the mean is as good as none.


@kernel
def _is_sometimes_dry(known: Floats) -> bool:
    return bool(0.0 <= known.min() <= _DRY * known.sum() / known.size)


@kernel
def _logarithms(known: Floats) -> tuple[Floats, float]:
    """Give those of the flows plus an offset, and that offset."""
    mean, least, logs = known.sum() / known.size, known.min(), np.empty(known.size)
    offset = _OFFSET * mean if least >= 0.0 else 0.5 * _moments(known)[1] - least
    for k in range(known.size):
        logs[k] = log(known[k] + offset)
    return logs, offset


@kernel
def _moments(values: Floats) -> tuple[float, float]:
    mean = values.sum() / values.size
    return mean, math.sqrt(dot(values - mean, values - mean) / values.size)


@kernel
def scores_of(flows: Floats) -> Floats:
    """Score flows [year], in which NaN is a gap."""
    seen = np.flatnonzero(~np.isnan(flows))
    known, scores = flows[seen], 0.0 * flows
    if known.size == 0 or known.min() == known.max():
        return scores
    if _is_sometimes_dry(known):
        values = np.array(
            [
                normal_quantile(((known < one).sum() + (known <= one).sum() + 1.0) / (2.0 * known.size + 2.0))
                for one in known
            ]
        )
    else:
        values = _logarithms(known)[0]
    centre, deviation = _moments(values)
    for k in range(seen.size):
        scores[seen[k]] = (values[k] - centre) / deviation
    return scores


@kernel
def table_of(flows: Floats) -> Floats:
    """Give the flows [point] of the scores. Above the record's greatest they go on straight, and so stay believable."""
    known = flows[~np.isnan(flows)]
    table = np.full(POINTS, known[0] if known.size else np.nan)
    if known.size == 0 or known.min() == known.max():
        return table
    if _is_sometimes_dry(known):
        return _ranked_table(known)
    logs, offset = _logarithms(known)
    (centre, deviation), top = _moments(logs), logs.max()
    for point in range(POINTS):
        value = centre + deviation * _REACH * (2.0 * point / (POINTS - 1) - 1.0)
        table[point] = exp(min(value, top)) * (1.0 + max(value - top, 0.0)) - offset
    return table


@kernel
def _ranked_table(known: Floats) -> Floats:
    ordered, table, below = np.empty(known.size), np.empty(POINTS), 0
    for k in range(known.size):
        ordered[(known < known[k]).sum() + (known[:k] == known[k]).sum()] = known[k]
    scores = np.array([normal_quantile((k + 0.5) / known.size) for k in range(known.size)])
    for point in range(POINTS):
        score = _REACH * (2.0 * point / (POINTS - 1) - 1.0)
        while below < known.size - 2 and score > scores[below + 1]:
            below += 1
        if score > scores[-1]:
            table[point] = ordered[-1] + (score - scores[-1]) * (ordered[-1] - ordered[known.size // 2]) / scores[-1]
        else:
            share = (score - scores[below]) / (scores[below + 1] - scores[below])
            table[point] = ordered[below] + share * (ordered[below + 1] - ordered[below])
    return table


@kernel
def to_flows(scores: Floats, tables: Floats) -> None:
    """Turn scores [trace, cell] into flows by their tables [cell, point], in place."""
    for k in range(scores.shape[0]):
        for cell in range(scores.shape[1]):
            place = max((scores[k, cell] / _REACH + 1.0) * (0.5 * (POINTS - 1)), 0.0)
            if not math.isnan(scores[k, cell]):
                point = int(min(place, POINTS - 2.0))
                scores[k, cell] = tables[cell, point] + (place - point) * (
                    tables[cell, point + 1] - tables[cell, point]
                )
