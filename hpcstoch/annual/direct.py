"""Maximum likelihood by a quasi-Newton search, as a check on EM.

The search is unconstrained. A row of probabilities is u²/Σu², so 0 is within reach. A covariance is the floor plus
R·L·Lᵀ·Rᵀ, and an intercept is R·a, where R is a root of the record's covariance: that takes out the sites' correlation.
The gradient is the expected gradient of the complete-data likelihood (Fisher's identity).
"""

import math

import numpy as np

from hpcstoch.annual.em import LARGEST_PHI, Climb, Floor
from hpcstoch.annual.filtering import Filter, kim_smoother, run_filter
from hpcstoch.annual.sums import phi_equations, residual_sums, weighted_sums
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.eigen import spectral_factor
from hpcstoch.numerics.linalg import gram, invert_definite, invert_lower, product, transposed
from hpcstoch.numerics.minimise import minimise


class _Objective:
    """A point is the rows u [1 + state, state], then a [state, site], L [state, site, site] and any φ, flattened."""

    def __init__(self, data: Observations, floor: Floor, root: Floats, states: int) -> None:
        self.data, self.floor, self.root, self.work = data, floor, root, Filter.of(data, states)
        self.states, self.sites = states, len(root)
        self.cuts = np.cumsum([(states + 1) * states, states * self.sites, states * self.sites**2])

    def point(self, model: Switching) -> Floats:
        inverse = invert_lower(self.root)
        # A probability or an excess of exactly 0 has no slope, and so could never grow.
        rows = np.sqrt(np.vstack([model.initial, model.transition]) + 1e-12)
        excess = [product(product(inverse, c - self.floor.matrix), transposed(inverse)) for c in model.covariances]
        roots = [spectral_factor(0.5 * (e + transposed(e)) + 1e-12 * np.eye(self.sites)) for e in excess]
        parts = (
            rows,
            product(model.intercepts, transposed(inverse)),
            roots,
            model.phi[: self.sites * self.data.autoregressive],
        )
        return np.concatenate([np.ravel(part) for part in parts])

    def unpack(self, point: Floats) -> tuple[Switching, Floats, Floats]:
        u, a, roots, phi = np.split(point, self.cuts)
        u, roots = u.reshape(-1, self.states), roots.reshape(self.states, self.sites, self.sites)
        rows = u * u / (u * u).sum(axis=1, keepdims=True)
        covariances = np.array([self.floor.matrix + gram(product(self.root, root)) for root in roots])
        intercepts = product(a.reshape(self.states, self.sites), transposed(self.root))
        return (
            Switching(rows[0], rows[1:], intercepts, covariances, phi if len(phi) else np.zeros(self.sites)),
            u,
            roots,
        )

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        model, u, roots = self.unpack(point)
        value = run_filter(self.data, model, self.work)
        if not math.isfinite(value) or abs(model.phi).max() > LARGEST_PHI:
            return math.inf, point
        smoothed, counts = np.empty(self.work.filtered.shape), np.empty(u.shape)
        kim_smoother(model.transition, self.work, smoothed, counts[1:])
        counts[0], sums = smoothed[0], weighted_sums(self.data, self.work, smoothed, True)

        by_u = np.divide(counts, u, out=np.zeros(u.shape), where=u != 0.0)
        by_u = 2.0 * (by_u - counts.sum(axis=1, keepdims=True) * u / (u * u).sum(axis=1, keepdims=True))
        by_a, by_root = [], []
        for s, covariance in enumerate(model.covariances):
            (mean, scatter), count = residual_sums(sums[s], model.phi), sums[s, 0, 0]
            offset, weigh = (mean - model.intercepts[s]).reshape(-1, 1), product(invert_definite(covariance), self.root)
            misfit = scatter + count * (gram(offset) - covariance)
            by_a.append(count * product(transposed(weigh), offset))
            by_root.append(product(product(product(transposed(weigh), misfit), weigh), roots[s]))
        parts = [by_u, np.array(by_a), np.array(by_root)]
        if self.data.autoregressive:
            q, b = phi_equations(sums, model.covariances, model.intercepts, False)
            parts.append(b - product(q, model.phi.reshape(-1, 1)))
        return -value, -np.concatenate([part.ravel() for part in parts])


def climb_directly(
    data: Observations, floor: Floor, root: Floats, start: Switching, tolerance: float, most: int
) -> Climb:
    objective = _Objective(data, floor, root, len(start.initial))
    found = minimise(objective, objective.point(start), tolerance, most)
    return Climb(objective.unpack(found.point)[0].copy(), -found.value, found.iterations, found.converged)
