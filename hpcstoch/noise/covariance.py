"""Covariance matching: moving a stage's openings so that they have the mean of the noise, and as much of its covariance
as so few can hold."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.eigen import symmetric_eigen
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled, dot, gram, product, transposed

_NEGLIGIBLE = 1e-10  # An eigenvalue under this share of the largest is rounding.
_MOST_TURNS, _CLOSE, _REACHED = 200, 1e-9, 1e-4


@kernel
def _roots(matrix: Floats) -> tuple[Floats, Floats]:
    """Give the square root of a covariance, and that root's pseudo-inverse."""
    values, vectors = symmetric_eigen(matrix)
    up, down, least = np.zeros(matrix.shape), np.zeros(matrix.shape), _NEGLIGIBLE * values.max()
    for k in range(values.size):
        if values[k] > max(least, 0.0):
            add_scaled(up[k], math.sqrt(values[k]), vectors[k])
            add_scaled(down[k], 1.0 / math.sqrt(values[k]), vectors[k])
    columns = transposed(vectors)
    return product(columns, up), product(columns, down)


@kernel
def _balanced(rest: Floats, variances: Floats, weights: Floats, regression: Floats) -> Floats:
    """Give series [entity, opening] these variances, while they add nothing to the sums. The two are done by turns."""
    for _ in range(_MOST_TURNS):
        change = 0.0
        for k in range(variances.size):
            variance = dot(rest[k], rest[k]) / rest.shape[1]
            scale = math.sqrt(variances[k] / variance) if variance > _NEGLIGIBLE else 0.0
            change = max(change, abs(scale - 1.0) * math.sqrt(variance))
            add_scaled(rest[k], scale - 1.0, rest[k])
        rest = rest - product(regression, product(weights, rest))
        if change < _CLOSE:
            break
    return rest


@kernel
def _centred(series: Floats) -> Floats:
    for k in range(series.shape[0]):
        series[k] -= series[k].sum() / series.shape[1]
    return series


def _with_sums(series: Floats, variances: Floats, weights: Floats, moves: Floats) -> tuple[Floats, bool]:
    """Give each entity its share of the matched sums, and its own rest. Also say whether the sums could be matched.

    `series` are [entity, opening], the sums' `weights` [sum, entity], and `moves` their covariances with the entities.
    """
    wanted, count, sums = product(moves, transposed(weights)), series.shape[1], product(weights, series)
    root, inverse_root = _roots(wanted)
    scores = product(_roots(gram(sums) / count)[1], sums)  # Uncorrelated, and of variance 1.
    loadings = transposed(product(inverse_root, moves))
    shared, rest = product(loadings, scores), series - product(product(series, transposed(scores)) / count, scores)
    lacking = np.maximum(variances - gram(loadings).diagonal(), 0.0)
    reached = abs(gram(product(root, scores)) / count - wanted).max() <= _REACHED * wanted.max()
    return shared + _centred(_balanced(rest, lacking, weights, product(loadings, inverse_root))), bool(reached)


def _aims(openings: int, totals: Floats, hydros: int) -> Iterator[Floats]:
    """Give the sums whose covariance so many openings may hold, from the most to the fewest."""
    entities = totals.shape[1]
    if openings > entities:
        yield np.eye(entities)
    if 0 < hydros < min(entities, openings - 1):  # The other entities need room to vary too.
        yield np.eye(hydros, entities)
    if 1 < len(totals) < openings - 1:
        yield totals
    yield totals[:1]


def matched(noise: Floats, variances: Floats, totals: Floats, hydros: int, times: Callable[[Floats], Floats]) -> Floats:
    """Give openings [opening, entity] with the mean 0, and the first of these covariances that they can have.

    Those are of all entities, of the hydros, of the `totals` [total, entity], and of the first total. `times`
    multiplies weights [sum, entity] by the noise's covariance.
    """
    series = _centred(transposed(noise))
    for weights in _aims(len(noise), totals, hydros):
        found, reached = _with_sums(series, variances, weights, times(weights))
        if reached:
            break
    return transposed(found)
