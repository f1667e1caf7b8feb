"""y = A·x + C·y_before + B·ε, for standard normal totals x and parts y. Three classical models are this one equation:

- Valencia and Schaake (1973): one season, and no C;
- Mejia and Rousselle (1976): one season, and y_before is last year's parts, or their last month;
- Lane (1979): a set of matrices for each month, and y_before is the month before.

Where x changes from one step to the next, the model cannot keep the record's covariance of x with y_before, and fitting
to it spoils the others. Lane's (1981) correction puts the model's own in its place.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.disaggregation.moments import ROUNDING, pseudo_inverse, symmetric_root, times
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.eigen import symmetric_eigen
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.linalg import add_scaled

# A combination of totals with less variance than this is too poorly known to regress on.
_LEAST_VARIANCE = 1e-4


@kernel
def _without_memory(a: Floats, b: Floats, x: Floats, noise: Floats) -> Floats:
    seasons, parts, years = noise.shape
    y = np.empty(noise.shape)
    for m in range(seasons):
        for i in range(parts):
            row = y[m, i]
            for year in range(years):
                row[year] = 0.0
            for k in range(a.shape[2]):
                add_scaled(row, a[m, i, k], x[m % x.shape[0], k])
            for k in range(parts):
                add_scaled(row, b[m, i, k], noise[m, k])
    return y


@inlined
def _add_to_four_parts(c: Floats, before: Floats, y: Floats, m: int, first: int, year: int) -> None:
    """Each step waits for the last, so nothing vectorises across years, but four sums at once keep the adders busy.

    Past the last part, the spare sums repeat its own. Unsigned indices spare Numba's test for negative ones.
    """
    last = u64(y.shape[1] - 1)
    i0, i1, i2, i3 = u64(first), min(u64(first + 1), last), min(u64(first + 2), last), min(u64(first + 3), last)
    sum0, sum1, sum2, sum3 = y[m, i0, year], y[m, i1, year], y[m, i2, year], y[m, i3, year]
    for k in range(before.size):
        sum0 += c[m, i0, k] * before[k]
        sum1 += c[m, i1, k] * before[k]
        sum2 += c[m, i2, k] * before[k]
        sum3 += c[m, i3, k] * before[k]
    y[m, i0, year], y[m, i1, year], y[m, i2, year], y[m, i3, year] = sum0, sum1, sum2, sum3


@kernel
def _add_memory(c: Floats, length: int, y: Floats) -> None:
    """Add C·y_before to y [season, part, year] in place, step by step. Each `length` years a new sequence starts."""
    (seasons, parts, years), memory = y.shape, c.shape[2]
    before = np.empty(memory)
    for year in range(years):
        if year % length == 0:
            for k in range(memory):
                before[k] = 0.0
        for m in range(seasons):
            for first in range(0, parts, 4):
                _add_to_four_parts(c, before, y, m, first, year)
            for k in range(memory):
                before[k] = y[m, u64(parts - memory + k), year]


@dataclass(frozen=True)
class LinearModel:
    a: Floats  # [season, part, total]
    b: Floats  # [season, part, part]
    c: Floats  # [season, part, memory]: on the last `memory` parts of the step before.

    def run(self, x: Floats, noise: Floats, sequences: int = 1) -> Floats:
        """y, of the shape of noise [season, part, year], from x [season or 1, total, year].

        The years may be those of several `sequences`, end to end.
        """
        y = _without_memory(self.a, self.b, x, noise)
        if self.c.size:
            _add_memory(self.c, y.shape[2] // sequences, y)
        return y


def fit_linear(x: Floats, y: Floats, count: int, memory: int, across_years: bool = True) -> LinearModel:
    """By the method of moments, from `count` standardised years. The other years are 0."""

    def covariance(u: Floats, v: Floats) -> Floats:
        return times(u, v.T) / (count - 1)

    def last_year(u: Floats) -> Floats:
        return np.hstack([np.zeros((len(u), 1)), u[:, :-1]])

    def slopes(u: Floats, totals: Floats) -> Floats:
        return times(covariance(u, totals), pseudo_inverse(covariance(totals, totals), _LEAST_VARIANCE))

    seasons, parts, _ = y.shape
    a, b, c = (np.zeros((seasons, parts, size)) for size in (x.shape[1], parts, memory))
    for m in range(seasons):
        now, earlier, before = x[m % len(x)], x[(m - 1) % len(x)], y[m - 1, parts - memory :]
        a[m] = slopes(y[m], now)
        unexplained = y[m] - times(a[m], now)
        spread = covariance(unexplained, unexplained)
        if memory and (m or across_years):
            moved = last_year if m == 0 else np.asarray
            # y_before as the model will have it given x: through the totals of its own step alone.
            through = times(slopes(before, earlier), slopes(moved(earlier), now))
            rest = covariance(before, before) - times(through, covariance(now, now), through.T)
            shared = covariance(unexplained, moved(before))
            if seasons > 1:
                # Lane's form keeps parts adding up, which this model's never do. So keep the record's covariance whole.
                shared = covariance(y[m], moved(before)) - times(a[m], covariance(now, now), through.T)
            c[m] = _link(shared, spread, rest)
            a[m] -= times(c[m], through)
            spread -= times(c[m], rest, c[m].T)
        b[m] = symmetric_root(spread, ROUNDING)
    return LinearModel(a, b, c)


def _link(shared: Floats, spread: Floats, rest: Floats) -> Floats:
    """C, from the covariances, given x, of y with y_before, of y, and of y_before.

    The corrected moments need not be those of any distribution. A canonical correlation above 1 is then lowered to 1.
    """
    ours, theirs = symmetric_root(spread, ROUNDING, inverse=True), symmetric_root(rest, 1e3 * ROUNDING, inverse=True)
    whitened = times(ours, shared, theirs.T)
    squares, directions = symmetric_eigen(times(whitened.T, whitened))
    lowered = np.array([1.0 / math.sqrt(max(square, 1.0)) for square in squares.tolist()])
    return times(symmetric_root(spread, ROUNDING), whitened, directions.T * lowered, directions, theirs)
