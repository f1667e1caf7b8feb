"""Each coming month's log flow, regressed on the last days, the last month, the eleven before and the slow swing.

A trace's errors are a random mix of every earlier year's errors, divided by one chi variable. That is Student's t, as
the uncertain coefficients and variance require (Zellner, 1971), and keeps the dependence between months and sites.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats, Words
from hpcstoch.forecast.history import History
from hpcstoch.forecast.scores import POINTS, scores_of, table_of, to_flows
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import dot, invert_definite, product
from hpcstoch.numerics.variates import gamma, normal, random_state

# What other rivers say of the coefficients, between flows that are standardised by month. For the last days, the last
# month, the eleven before and the slow swing: the mean and the deviation, and the share of each that a month leaves.
# `scripts/measure_outlooks.py` judges these values. Changing one changes every outlook.
_PRIOR = np.array([[0.5, 0.7, 0.3, 0.85], [0.5, 0.7, 0.3, 0.85], [0.1, 0.9, 0.25, 0.85], [0.4, 1.0, 0.5, 1.0]])
_LEAST_DEVIATION = 0.04
_AFTER_DAYS = 0.3  # What is left of the last month's mean coefficient when there are later days.
_SLOW = 0.985  # From month to month, so that the slow swing is a mean of about five years.
LEAST_CASES = 5


@kernel
def _predictors(flows: Floats, recent: Floats) -> tuple[Floats, int]:
    """Give them [year, predictor] for today and each earlier year, and how many months ago the site's record ends."""
    scores, swing = np.empty(flows.size), np.zeros(flows.size + 1)
    for month in range(12):
        scores[month::12] = scores_of(flows[month::12].copy())
    lag = flows.size
    for t in range(flows.size):
        swing[t + 1] = _SLOW * swing[t] + (0.0 if np.isnan(scores[t]) else (1.0 - _SLOW) * scores[t])
        lag = lag if np.isnan(scores[t]) else flows.size - 1 - t
    found, days = np.full((flows.size // 12 + 1, 4), np.nan), scores_of(recent)
    for year in range(found.shape[0]):
        last = flows.size - 1 - lag - 12 * year
        if last >= 0:
            before = scores[max(last - 11, 0) : last]
            before = before[~np.isnan(before)]
            found[year, 0], found[year, 1] = 0.0 if np.isnan(days[0]) else days[year], scores[last]
            found[year, 2], found[year, 3] = before.sum() / max(before.size, 1), swing[last + 1]
    return found, lag


@kernel
def _regressed(predictors: Floats, scores: Floats, means: Floats, deviations: Floats, errors: Floats) -> float:
    """Give today's expected score, and fill in each year's part [year] of its error. It is NaN with too few years."""
    years = np.array([k for k in range(scores.size) if not np.isnan(scores[k] + predictors[k + 1].sum())])
    count = years.size
    if count < LEAST_CASES:
        return math.nan
    x, y, today = np.empty((4, count)), scores[years], predictors[0].copy()
    centre = y.sum() / count
    y -= centre
    for i in range(4):
        x[i] = predictors[:, i][years + 1]
        usual = x[i].sum() / count
        x[i] -= usual
        today[i] -= usual
        y -= means[i] * x[i]
    squares, crossed = np.empty((4, 4)), np.array([dot(x[i], y) for i in range(4)])
    for i in range(4):
        for j in range(4):
            squares[i, j] = dot(x[i], x[j])
    variance, residuals, expected, doubt, freedom = 1.0, y, 0.0, 0.0, 0.0
    for _ in range(2):  # The prior's weight depends on the errors' variance.
        precision = squares.copy()
        for i in range(4):
            precision[i, i] += variance / (deviations[i] * deviations[i])
        inverse = invert_definite(precision)
        residuals, expected, doubt, freedom = y.copy(), centre, 1.0 + 1.0 / count, count - 1.0
        for i in range(4):
            change = dot(inverse[i], crossed)
            residuals -= change * x[i]
            expected += (means[i] + change) * today[i]
            doubt += today[i] * dot(inverse[i], today)
            freedom -= dot(inverse[i], squares[i])
        freedom = max(freedom, 1.0)
        variance = max(dot(residuals, residuals) / freedom, 1e-6)
    # All sites share one chi variable, so a shorter record's heavier tails become a wider spread.
    shorter = (count - 2.0) / (count - 4.0) * (scores.size - 4.0) / (scores.size - 2.0)
    errors[years] = residuals * math.sqrt(doubt * shorter / freedom)
    return expected


@kernel
def _of_site(flows: Floats, recent: Floats, outcomes: Floats) -> tuple[Floats, Floats, Floats]:
    """From the `outcomes` [month, year], give each month's expected score, its errors [year] and its table of flows."""
    predictors, lag = _predictors(flows, recent)
    months, means, deviations = outcomes.shape[0], _PRIOR[:, 0].copy(), _PRIOR[:, 2].copy()
    expected, errors, tables = np.empty(months), np.zeros(outcomes.shape), np.empty((months, POINTS))
    means[1] *= 1.0 if np.isnan(recent[0]) else _AFTER_DAYS
    for month in range(-lag, months):
        if month >= 0:
            scores, tables[month] = scores_of(outcomes[month]), table_of(outcomes[month])
            expected[month] = _regressed(predictors, scores, means, deviations + _LEAST_DEVIATION, errors[month])
        means, deviations = means * _PRIOR[:, 1], deviations * _PRIOR[:, 3]
    return expected, errors, tables


@kernel
def _mixes(seeds: Words, years: int) -> Floats:
    mixes = np.empty((seeds.size, years))
    for k in range(seeds.size):
        random = random_state(seeds[k])
        spread = math.sqrt(0.5 * (years - 2) / gamma(random, 0.5 * (years - 2)))
        for year in range(years):
            mixes[k, year] = spread * normal(random)
    return mixes


@dataclass(frozen=True)
class Regression:
    expected: Floats  # [month, site]: scores. They are NaN where the years are too few.
    tables: Floats  # [month, site, point]: from a score to a flow.
    errors: Floats  # [year, month, site]
    floors: Floats  # [site]: 0 where the record has no negative flow.

    @classmethod
    def of(cls, history: History, months: int) -> "Regression":
        outcomes, flows = history.outcomes(months), history.flows
        recent = np.full((history.years + 1, flows.shape[1]), np.nan) if history.recent is None else history.recent
        each = zip(flows.T, recent[: history.years + 1].T, outcomes.T, strict=True)
        expected, errors, tables = zip(*(_of_site(*(one.copy() for one in site)) for site in each), strict=True)
        floors = np.where((flows < 0.0).any(axis=0), -np.inf, 0.0)
        return cls(np.stack(expected, axis=1), np.stack(tables, axis=1), np.array(errors).T.copy(), floors)

    def of_sites(self, sites: list[int]) -> "Regression":
        """Give the part that draws the very same flows at these sites."""
        return Regression(self.expected[:, sites], self.tables[:, sites], self.errors[..., sites], self.floors[sites])

    def draw(self, seed: int, sequences: range, stream: int = 0) -> Floats:
        """Give flows [sequence, month, site]. Those of a month that has begun are of its days to come."""
        (years, months, sites), numbers = self.errors.shape, np.arange(sequences.start, sequences.stop)
        mixes = _mixes(tagged_seeds("outlook", None, seed, stream, numbers, 0 * numbers), years)
        flows = product(mixes, np.ascontiguousarray(self.errors.reshape(years, -1)))
        flows += self.expected.reshape(-1)
        to_flows(flows, np.ascontiguousarray(self.tables.reshape(-1, POINTS)))
        return np.maximum(flows.reshape(len(numbers), months, sites), self.floors)
