"""The multi-site AR(1) model of Matalas (1967), z_t = A·z_{t−1} + ε_t, and exact draws from its posterior.

One site is the case N = 1. Under Jeffreys's prior, with n pairs of years and k = N + 1 regressors ω, Σ is
inverse-Wishart with n − k degrees of freedom, and the coefficients are normal with covariance Σ ⊗ (ω′ω)⁻¹.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.annual.years import moments
from hpcstoch.core.arrays import Floats, Words
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.eigen import spectral_radius
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import cholesky_in_place, gram, invert_definite, product, transposed
from hpcstoch.numerics.variates import inverse_wishart_root, normal, random_state

_MOST_TRIES = 1000


@kernel
def _posterior_draws(
    seeds: Words, estimate: Floats, regressor_root: Floats, scatter_root: Floats, dof: float
) -> tuple[Floats, Floats, int]:
    sites = scatter_root.shape[0]
    betas, covariances = np.empty((seeds.size, sites, sites + 1)), np.empty((seeds.size, sites, sites))
    noise, slopes, redrawn = np.empty((sites, sites + 1)), np.empty((sites, sites)), 0
    for i in range(seeds.size):
        random, stationary = random_state(seeds[i]), False
        for _ in range(_MOST_TRIES):
            root = inverse_wishart_root(random, dof, scatter_root)
            for j in range(noise.size):
                noise.flat[j] = normal(random)
            error, covariance = product(product(root, noise), regressor_root), gram(root)
            for g in range(sites):
                betas[i, g, 0] = estimate[g, 0] + error[g, 0]
                for h in range(sites):
                    betas[i, g, h + 1] = slopes[g, h] = estimate[g, h + 1] + error[g, h + 1]
                    covariances[i, g, h] = covariance[g, h]
            stationary = spectral_radius(slopes) < 1.0
            if stationary:
                break
            redrawn += 1
        if not stationary:
            betas[i:] = math.nan
            break
    return betas, covariances, redrawn


@dataclass(frozen=True)
class Autoregression:
    """Of z = (x − mean)/std, fitted to the years in which every site is observed."""

    mean: Floats  # [site]
    std: Floats  # [site]
    coefficients: Floats  # A [site, earlier site], by the method of moments.
    covariance: Floats  # Of ε [site, site].
    pairs: int
    least_squares: Floats  # [site, 1 + earlier site]: the intercept, then A.
    regressor_root: Floats  # U with Uᵀ·U = (ω′ω)⁻¹.
    scatter_root: Floats  # The Cholesky factor of the residuals' sums of squares.

    def draws(self, block: range, *, seed: int, stream: int) -> tuple[Floats, Floats, int]:
        """The block function: (intercept, A) and Σ of each draw, and how many were redrawn for not being stationary.

        If a thousand in a row are not, the coefficients are NaN.
        """
        items = np.arange(block.start, block.stop)
        seeds = tagged_seeds("ardraw", None, seed, stream, items, np.zeros_like(items))
        dof = float(self.pairs - len(self.mean) - 1)
        return _posterior_draws(seeds, self.least_squares, self.regressor_root, self.scatter_root, dof)


def pairs_needed(sites: int) -> int:
    """Of consecutive complete years."""
    return 2 * sites + 3


def fit_autoregression(series: Floats) -> Autoregression | None:
    """From normalised flows [year, site]. None if too few years are complete, or the sites are linearly dependent."""
    complete, sites = np.asarray(~np.isnan(series).any(axis=1)), series.shape[1]
    paired = np.flatnonzero(complete[1:] & complete[:-1])
    if len(paired) < pairs_needed(sites):
        return None
    mean, std = moments(series[complete])
    if not std.all():
        return None
    z = transposed(np.ascontiguousarray(np.where(complete[:, None], (series - mean) / std, 0.0)))
    now, before = np.ascontiguousarray(z[:, paired + 1]), np.ascontiguousarray(z[:, paired])
    lag_0, lag_1 = gram(z) / (complete.sum() - 1), product(now, transposed(before)) / len(paired)
    # With gaps the two are of different years, and may fit no AR(1) until the second is shrunk.
    for _ in range(200):
        coefficients = product(lag_1, invert_definite(lag_0))
        covariance = lag_0 - product(coefficients, transposed(lag_1))
        if cholesky_in_place(covariance.copy()):
            break
        lag_1 = 0.98 * lag_1

    regressors = np.vstack([np.ones(len(paired)), before])
    regressor_root = invert_definite(gram(regressors))
    least_squares = product(product(now, transposed(regressors)), regressor_root)
    scatter_root = gram(now - product(least_squares, regressors))
    if not (cholesky_in_place(regressor_root) and cholesky_in_place(scatter_root)):
        return None
    covariance = 0.5 * (covariance + covariance.T)
    return Autoregression(
        mean, std, coefficients, covariance, len(paired), least_squares, transposed(regressor_root), scatter_root
    )
