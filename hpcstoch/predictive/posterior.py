"""What one site's record leaves possible for its annual flows.

After a Box-Cox power, those are  level + scale·x.  The x has variance 1, and is the sum of an AR(1) with the
coefficient φ and of three slow ones, which have a `share` of the variance between them.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.predictive.box_cox import box_cox
from hpcstoch.predictive.priors import PHIS, POWERS, SHARES, SLOW, RegionalPrior, log_density

DRAWS = 256
# The powers of the plastic number's inverse, whose multiples fill a square evenly.
STEPS = (0.7548776662466927, 0.5698402909980532)
_LEAST_POWER = 1e-3
_MOST_DOUBT = 0.15  # Of the variance of the logarithm of the record's deviation.
_LOWEST = 0.5  # The transform holds from so many times the driest year up to the wettest.


class Draws(NamedTuple):
    """Equally likely sets of parameters. Each is [draw], or [draw, site] with like ranks at every site."""

    share: Floats
    phi: Floats
    power: Floats
    mean: Floats  # Of the transformed record.
    scale: Floats  # Its median.
    spread: Floats  # The deviation of its logarithm.
    error: Floats  # The deviation of the part of that mean's x which says nothing of the years to come.
    low: Floats  # The limits of `from_box_cox`.
    high: Floats


@kernel
def filtered(values: Floats, share: float, phi: float) -> tuple[float, Floats]:
    """Give the log determinant of the likelihood with the level integrated out, and each series' sum of squares.

    `values` are [year, series], with a row of NaN for a gap. This is Kalman's filter, which also runs on a constant.
    """
    series = values.shape[1]
    rho, variance = np.array([phi, SLOW[0], SLOW[1], SLOW[2]]), np.array([1.0 - share, share / 3, share / 3, share / 3])
    covariance, gain, states = np.zeros((4, 4)), np.zeros(4), np.zeros((series + 1, 4))
    errors, squares, products, determinant = np.zeros(series + 1), np.zeros(series + 1), np.zeros(series + 1), 0.0
    for year in range(len(values)):
        total = 0.0
        for i in range(4):
            gain[i] = 0.0
            for j in range(4):
                covariance[i, j] *= rho[i] * rho[j]
                if i == j:
                    covariance[i, i] += variance[i] * (1.0 - rho[i] * rho[i] if year else 1.0)
                gain[i] += covariance[i, j]
            total += gain[i]
            for k in range(series + 1):
                states[k, i] *= rho[i]
        if math.isnan(values[year, 0]):
            continue
        determinant, precision = determinant + log(total), 1.0 / total
        for k in range(series + 1):
            errors[k] = (values[year, k - 1] if k else 1.0) - (
                states[k, 0] + states[k, 1] + states[k, 2] + states[k, 3]
            )
            squares[k] += precision * errors[k] * errors[k]
            products[k] += precision * errors[k] * errors[0]
            for i in range(4):
                states[k, i] += precision * gain[i] * errors[k]
        for i in range(4):
            for j in range(4):
                covariance[i, j] -= precision * gain[i] * gain[j]
    for k in range(1, series + 1):
        squares[k] -= products[k] * products[k] / squares[0]
    return determinant + log(squares[0]), squares[1:]


@kernel
def error_of_mean(logs: Floats, rho: float) -> tuple[float, float]:
    """Give the variance of an AR(1)'s mean over the known years, and its covariance with the year after the last."""
    count = sums = reach = 0.0
    for value in logs:
        if not math.isnan(value):
            count, sums, reach = count + 1.0, sums + 1.0 + 2.0 * reach, reach + 1.0
        reach *= rho
    return sums / (count * count), reach / count


@inlined
def _middle(edges: Floats, cell: int) -> float:
    power = 0.5 * (edges[cell] + edges[cell + 1])
    return power if abs(power) > _LEAST_POWER else _LEAST_POWER


@kernel
def _weights(logs: Floats, known: int, prior: RegionalPrior) -> Floats:
    """Give the posterior [share, phi, power]. The logarithms have the mean 0, which makes the Jacobian 1."""
    weights, values = (
        np.empty((len(SHARES) - 1, len(PHIS) - 1, len(POWERS) - 1)),
        np.empty((len(logs), len(POWERS) - 1)),
    )
    for year in range(len(logs)):
        for k in range(values.shape[1]):
            values[year, k] = box_cox(logs[year], _middle(POWERS, k))
    for i in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            share, phi = _middle(SHARES, i), _middle(PHIS, j)
            determinant, squares = filtered(values, share, phi)
            for k in range(weights.shape[2]):
                fit = -0.5 * (determinant + (known - 1) * log(squares[k]))
                weights[i, j, k] = fit + log_density(prior, share, phi, _middle(POWERS, k))
    flat, best = weights.reshape(-1), -math.inf
    for weight in flat:
        best = max(best, weight)
    for k in range(len(flat)):
        flat[k] = exp(flat[k] - best)
    return weights


@kernel
def _quantile(weights: Floats, edges: Floats, chance: float) -> tuple[int, float]:
    """Give the cell and the value at this chance, where a cell's `weights` are the next equal run of them."""
    cells, run = np.zeros(len(edges) - 1), len(weights) // (len(edges) - 1)
    total, cell = 0.0, 0
    for k in range(len(cells)):
        for weight in weights[k * run : (k + 1) * run]:
            cells[k] += weight
        total += cells[k]
    rest = chance * total
    while cell < len(cells) - 1 and rest >= cells[cell]:
        rest, cell = rest - cells[cell], cell + 1
    return cell, edges[cell] + (edges[cell + 1] - edges[cell]) * rest / cells[cell]


@kernel
def _draw(logs: Floats, known: Floats, prior: RegionalPrior, draws: Draws) -> None:
    """`known` are the logarithms without their gaps, in ascending order."""
    count, values = len(known), np.empty(len(known))
    weights, slow_variance, slow_error, slow_lag_1 = _weights(logs, count, prior), 0.0, 0.0, 0.0
    for rho in SLOW:
        variance, covariance = error_of_mean(logs, rho)
        slow_variance, slow_lag_1 = slow_variance + variance / 3.0, slow_lag_1 + rho / 3.0
        slow_error += (variance - covariance * covariance) / 3.0
    for k in range(DRAWS):
        i, share = _quantile(weights.reshape(-1), SHARES, (k + 0.5) / DRAWS)
        j, phi = _quantile(weights[i].reshape(-1), PHIS, (k + 0.5) * STEPS[0] % 1.0)
        _, power = _quantile(weights[i, j], POWERS, (k + 0.5) * STEPS[1] % 1.0)
        power, mean, squares = power if abs(power) > _LEAST_POWER else _LEAST_POWER, 0.0, 0.0
        for year in range(count):
            values[year] = box_cox(known[year], power)
        for value in values:
            mean += value / count
        for value in values:
            squares += (value - mean) * (value - mean) / count
        # A record varies about its own mean, so it lacks the variance of that mean, and is less persistent too.
        quick = (1.0 - share) * error_of_mean(logs, phi)[0]
        seen = 1.0 - quick - share * slow_variance
        lag_1 = max(1.0 - (1.0 - (1.0 - share) * phi - share * slow_lag_1) / seen, 0.0)
        doubt = min((1.0 + lag_1 * lag_1) / (1.0 - lag_1 * lag_1) / (2 * count - 2), _MOST_DOUBT)
        draws.share[k], draws.phi[k], draws.power[k], draws.mean[k] = share, phi, power, mean
        draws.scale[k], draws.spread[k] = (
            math.sqrt(squares / seen) * exp(doubt),
            math.sqrt(prior.spread * prior.spread + doubt),
        )
        draws.error[k] = math.sqrt(quick + share * slow_error)
        draws.low[k], draws.high[k] = box_cox(known[0] + log(_LOWEST), power), values[-1]


def posterior(flows: Floats, prior: RegionalPrior) -> Draws:
    """Draw the parameters of positive annual flows that vary, with NaN for a gap. Their geometric mean is the unit."""
    logs = np.array([log(flow) for flow in flows.tolist()])
    logs, draws = logs - np.nanmean(logs), Draws(*np.empty((len(Draws._fields), DRAWS)))
    _draw(logs, np.sort(logs[~np.isnan(logs)]), prior, draws)
    return draws
