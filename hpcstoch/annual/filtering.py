"""Inference about the hidden states, given the parameters."""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.linalg import add_scaled, cholesky_in_place
from hpcstoch.numerics.variates import category

_HALF_LOG_2PI = 0.9189385332046728
# A state that fits a year this much worse than the best still has a chance, in case the best cannot be reached.
_LEAST_RATIO = 1e-280


class Filter(NamedTuple):
    """Arrays that `run_filter` fills, so that an iteration allocates almost nothing."""

    factors: Floats  # [pattern, state, site, site]: Cholesky factors, with the sites in the pattern's order.
    filled: Floats  # [state, year, site]: the target, with each gap at its conditional mean in that state.
    densities: Floats  # [year, state], each year's scaled so that the largest is 1.
    predicted: Floats  # [year, state]: given the years before.
    filtered: Floats  # [year, state]: given those and this one.

    @classmethod
    def of(cls, data: Observations, states: int) -> "Filter":
        years, sites = data.target.shape
        by_year = (np.empty((years, states)) for _ in range(3))
        return cls(np.empty((len(data.order), states, sites, sites)), np.tile(data.target, (states, 1, 1)), *by_year)


@inlined
def _factorise(data: Observations, model: Switching, factors: Floats, constants: Floats, reciprocals: Floats) -> bool:
    patterns, states, sites, _ = factors.shape
    for p in range(patterns):
        for s in range(states):
            for i in range(sites):
                for j in range(i + 1):
                    factors[p, s, i, j] = model.covariances[s, data.order[p, i], data.order[p, j]]
            if not cholesky_in_place(factors[p, s]):
                return False
            constants[p, s] = 0.0
            for i in range(data.observed[p]):
                reciprocals[p, s, i] = 1.0 / factors[p, s, i, i]
                constants[p, s] -= _HALF_LOG_2PI + log(factors[p, s, i, i])
    return True


@inlined
def _log_densities(
    data: Observations, model: Switching, work: Filter, p: int, s: int, constant: float, reciprocals: Floats
) -> None:
    """For the years of pattern p in state s. One forward substitution gives the density of the observed sites and the
    conditional mean of the others. Its loops run across the years, where they vectorise.
    """
    years, factor, observed = data.years[data.starts[p] : data.starts[p + 1]], work.factors[p, s], data.observed[p]
    z, squares = np.empty((factor.shape[0], years.size)), np.zeros(years.size)
    for i in range(factor.shape[0]):
        # Unsigned indices spare each access the test for a negative one.
        row, site = z[i], u64(data.order[p, i])
        intercept, phi, reciprocal = model.intercepts[s, site], model.phi[site], reciprocals[i]
        for y in range(years.size):
            row[y] = intercept
        if data.autoregressive:
            for y in range(years.size):
                row[y] += phi * data.lag[u64(years[y]), site]
        for k in range(min(i, observed)):
            add_scaled(row, factor[i, k], z[k])
        if i < observed:
            for y in range(years.size):
                row[y] = (data.target[u64(years[y]), site] - row[y]) * reciprocal
            for y in range(years.size):
                squares[y] += row[y] * row[y]
        else:
            for y in range(years.size):
                work.filled[s, u64(years[y]), site] = row[y]
    for y in range(years.size):
        work.densities[u64(years[y]), s] = constant - 0.5 * squares[y]


@kernel
def _densities(data: Observations, model: Switching, work: Filter) -> float:
    """Returns the logarithm of all that the densities were divided by."""
    patterns, states, sites, _ = work.factors.shape
    constants, reciprocals = np.empty((patterns, states)), np.empty((patterns, states, sites))
    if not _factorise(data, model, work.factors, constants, reciprocals):
        return math.nan
    for p in range(patterns):
        for s in range(states):
            _log_densities(data, model, work, p, s, constants[p, s], reciprocals[p, s])
    densities, log_scale = work.densities, 0.0
    for t in range(densities.shape[0]):
        largest = -math.inf
        for s in range(states):
            largest = max(largest, densities[t, s])
        for s in range(states):
            densities[t, s] -= largest
        log_scale += largest
    flat = densities.reshape(-1)
    for i in range(flat.size):
        flat[i] = max(exp(flat[i]), _LEAST_RATIO)
    return log_scale


@kernel
def run_filter(data: Observations, model: Switching, work: Filter) -> float:
    """The scaled forward pass. Returns the log-likelihood, or NaN if a covariance is not positive definite."""
    log_likelihood, pending = _densities(data, model, work), 1.0
    years, states = work.filtered.shape
    for t in range(years):
        total = 0.0
        for j in range(states):
            if t == 0:
                predicted = model.initial[j]
            else:
                predicted = 0.0
                for i in range(states):
                    predicted += work.filtered[u64(t - 1), i] * model.transition[i, j]
            work.predicted[t, j], work.filtered[t, j] = predicted, predicted * work.densities[t, j]
            total += work.filtered[t, j]
        for j in range(states):
            work.filtered[t, j] /= total
        # A logarithm costs more than the rest of the step, so one serves many years.
        pending *= total
        if pending < 1e-20:
            log_likelihood, pending = log_likelihood + log(pending), 1.0
    return log_likelihood + log(pending)


@kernel
def kim_smoother(transition: Floats, work: Filter, smoothed: Floats, moves: Floats) -> None:
    """Kim's (1994) smoother: fills smoothed [year, state], and the expected number of moves [from, to]."""
    years, states = smoothed.shape
    moves[:] = 0.0
    for j in range(states):
        smoothed[years - 1, j] = work.filtered[years - 1, j]
    for t in range(years - 2, -1, -1):
        for i in range(states):
            total = 0.0
            for j in range(states):
                if work.predicted[t + 1, j] > 0.0:
                    joint = work.filtered[t, i] * transition[i, j] / work.predicted[t + 1, j] * smoothed[t + 1, j]
                    moves[i, j] += joint
                    total += joint
            smoothed[t, i] = total


@inlined
def normalise(weights: Floats) -> None:
    total = 0.0
    for weight in weights:
        total += weight
    for i in range(weights.size):
        weights[i] /= total


@kernel
def forward_backward(transition: Floats, work: Filter) -> Floats:
    """The same probabilities [year, state], by the scaled backward pass of Baum et al. (1970)."""
    years, states = work.filtered.shape
    smoothed, later = work.filtered.copy(), np.ones(states)
    for t in range(years - 2, -1, -1):
        backward = np.zeros(states)
        for i in range(states):
            for j in range(states):
                backward[i] += transition[i, j] * work.densities[t + 1, j] * later[j]
            smoothed[t, i] *= backward[i]
        normalise(backward)
        normalise(smoothed[t])
        later = backward
    return smoothed


@kernel
def draw_path(random: Words, transition: Floats, work: Filter, path: Ints) -> None:
    """Chib's (1996) draw of all the states [year] at once, backward from the last."""
    weights = np.empty(transition.shape[0])
    for t in range(path.size - 1, -1, -1):
        for i in range(weights.size):
            weights[i] = work.filtered[t, i] * (transition[i, path[t + 1]] if t + 1 < path.size else 1.0)
        path[t] = category(random, weights)
