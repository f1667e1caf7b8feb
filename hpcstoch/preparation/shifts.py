"""Whether a site's annual flows have stepped or drifted by more than their persistence can explain.

The flows are replaced by their normal scores. The statistic is Student's t of the best step, or of a straight line,
with the residuals' lag-1 correlation allowed for. The chance of so large a step at any year is that of Miller and
Siegmund (1982). It is multiplied by the number of tests.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.years import is_constant
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.record import Record
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.quantile import normal_quantiles

LEVEL = 0.1
_STEPS_PART = 0.8  # Of the level. The rest is the straight line's.
_LEAST_YEARS, _SHORTEST_PART = 25, 8
_MOST_LAG_1 = 0.95


class Shift(NamedTuple):
    """A change in a site's mean flow. `change` is the later mean over the earlier, less 1."""

    site: str
    year: int  # The first water year of the later part.
    change: float
    p_value: float
    gradual: bool  # Whether a steady trend fits better than a step.
    before: float
    after: float


def find_shifts(record: Record) -> list[Shift]:
    """Test each site's complete years, and give the findings, the surest first."""
    annual, found = record.annual(), []
    each = [(site, ~np.isnan(flows), flows) for site, flows in zip(annual.sites, annual.flows.T, strict=True)]
    tested = [
        (site, seen, flows) for site, seen, flows in each if seen.sum() >= _LEAST_YEARS and not is_constant(flows)
    ]
    for site, seen, flows in tested:
        split, chance, gradual = _tested(annual.periods[seen], flows[seen])
        if (p_value := chance * len(tested)) < LEVEL:
            before, after = (float(part.mean()) for part in np.split(flows[seen], [split]))
            change = (after - before) / (abs(before) or abs(after) or 1.0)
            found.append(Shift(site, int(annual.periods[seen][split]), change, p_value, gradual, before, after))
    return sorted(found, key=lambda shift: shift.p_value)


def _tested(years: Ints, flows: Floats) -> tuple[int, float, bool]:
    """Give how many years come before the best step, the p-value, and whether a line fits better."""
    count, ordered = len(flows), np.sort(flows)
    z = normal_quantiles((np.searchsorted(ordered, flows) + np.searchsorted(ordered, flows, "right")) / (2 * count))
    z, sizes = z - z.mean(), np.arange(_SHORTEST_PART, count - _SHORTEST_PART + 1)
    split = int(sizes[(np.square(np.cumsum(z)[sizes - 1]) / (sizes * (count - sizes))).argmax()])
    (step, left), (line, rest) = (
        _deviate(z, one - one.mean(), years) for one in (1.0 * (years >= years[split]), years)
    )
    edge, tail = log(count / _SHORTEST_PART - 1.0), exp(-0.5 * step * step) / math.sqrt(2.0 * math.pi)
    of_step = tail * (2.0 * edge * (step - 1.0 / step) + 4.0 / step) if step > 1.0 else 1.0
    of_line = 2.0 * exp(-0.5 * line * line) / math.sqrt(2.0 * math.pi) / line if line > 1.0 else 1.0
    return split, min(of_step / _STEPS_PART, of_line / (1.0 - _STEPS_PART), 1.0), rest < left


def _deviate(z: Floats, shape: Floats, years: Ints) -> tuple[float, float]:
    """Give the size of this shape in z as a normal deviate, and the sum of squares that it leaves."""
    count, explained = len(z), float((z * shape).sum() / (shape * shape).sum()) * shape
    residuals = z - explained
    left = max(float((residuals * residuals).sum()), 1e-12)
    neighbours = np.diff(years) == 1
    lag_1 = float((residuals[1:] * residuals[:-1])[neighbours].sum()) / left * count / max(neighbours.sum(), count / 2)
    # Fitting a shape, and above all choosing it, takes persistence out of the residuals.
    lag_1 = min(max(lag_1 + (2.0 + 4.0 * lag_1) / count, 0.0), _MOST_LAG_1)
    squared = float((explained * explained).sum()) / left * (count - 2) * (1.0 - lag_1) / (1.0 + lag_1)
    # That correlation is itself uncertain, so t has about a quarter of the degrees of freedom.
    return math.sqrt(count / 4.0 * log(1.0 + 4.0 * squared / count)), left
