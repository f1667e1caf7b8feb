"""Maximum likelihood by the EM algorithm (Dempster, Laird and Rubin, 1977; Hamilton, 1990)."""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.filtering import Filter, kim_smoother, normalise, run_filter
from hpcstoch.annual.sums import phi_equations, residual_sums, weighted_sums
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.eigen import symmetric_eigen
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import cholesky_in_place, dot, gram, invert_definite, invert_lower, product, transposed

LARGEST_PHI = 0.999


class Floor(NamedTuple):
    """No covariance may be less, in any direction, than `matrix`. Without one, the likelihood has no maximum."""

    matrix: Floats
    root: Floats
    inverse_root: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Floor":
        root = matrix.copy()
        if not cholesky_in_place(root):
            raise ArithmeticError("a covariance floor must be positive definite")
        return cls(matrix, root, invert_lower(root))


class Climb(NamedTuple):
    """Where an estimator ended. The likelihood is that of `model`."""

    model: Switching
    log_likelihood: float
    iterations: int
    converged: bool  # Never true merely because the iterations ran out.


@kernel
def apply_floor(covariance: Floats, floor: Floor) -> Floats:
    """The most likely covariance at or above the floor: its eigenvalues relative to the floor are raised to 1."""
    sites = covariance.shape[0]
    excess = np.empty((sites, sites))
    for g in range(sites):
        for h in range(sites):
            excess[g, h] = covariance[g, h] - floor.matrix[g, h]
    if cholesky_in_place(excess):
        return covariance
    values, vectors = symmetric_eigen(product(product(floor.inverse_root, covariance), transposed(floor.inverse_root)))
    for k in range(sites):
        for g in range(sites):
            vectors[k, g] *= math.sqrt(max(values[k], 1.0))
    return gram(product(floor.root, transposed(vectors)))


@kernel
def maximise(data: Observations, work: Filter, smoothed: Floats, moves: Floats, floor: Floor, model: Switching) -> None:
    """The M-step, in place. With an AR term it is conditional: φ given the old covariances, then the rest."""
    sums = weighted_sums(data, work, smoothed, True)
    states, sites = model.intercepts.shape
    if data.autoregressive:
        q, b = phi_equations(sums, model.covariances, model.intercepts, True)
        phi = product(invert_definite(q), b)
        for g in range(sites):
            if not math.isnan(phi[g, 0]):
                model.phi[g] = min(max(phi[g, 0], -LARGEST_PHI), LARGEST_PHI)
    for s in range(states):
        model.initial[s] = smoothed[0, s]
        if dot(moves[s], moves[s]) > 0.0:
            for j in range(states):
                model.transition[s, j] = moves[s, j]
            normalise(model.transition[s])
        if sums[s, 0, 0] > 1e-100:
            mean, scatter = residual_sums(sums[s], model.phi)
            for j in range(scatter.size):
                scatter.flat[j] /= sums[s, 0, 0]
            covariance = apply_floor(scatter, floor)
            for g in range(sites):
                model.intercepts[s, g] = mean[g]
                for h in range(sites):
                    model.covariances[s, g, h] = covariance[g, h]


@kernel
def _iterate(
    data: Observations, work: Filter, floor: Floor, model: Switching, tolerance: float, most: int
) -> tuple[float, int, bool]:
    smoothed, moves = np.empty(work.filtered.shape), np.empty(model.transition.shape)
    value, last_gain = run_filter(data, model, work), 0.0
    for iteration in range(1, most + 1):
        kim_smoother(model.transition, work, smoothed, moves)
        maximise(data, work, smoothed, moves, floor, model)
        before, value = value, run_filter(data, model, work)
        gain = value - before
        if math.isnan(value):
            return -math.inf, iteration, False
        # EM can creep, so a small gain is not enough: the gains to come, if they keep shrinking so, must be small too.
        if abs(gain) < tolerance and (gain <= 0.0 or gain * gain < tolerance * (last_gain - gain)):
            return value, iteration, True
        last_gain = gain
    return value, most, False


def climb_by_em(data: Observations, floor: Floor, start: Switching, tolerance: float, most: int) -> Climb:
    model = start.copy()
    return Climb(model, *_iterate(data, Filter.of(data, len(model.initial)), floor, model, tolerance, most))
