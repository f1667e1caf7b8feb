"""The sufficient statistics of each state, which EM, direct maximisation and the sampler share.

sums [state, term, term] holds weighted sums of the products of (1, the target at each site, its lag at each site).
The plain model has no lags.
"""

import numpy as np

from hpcstoch.annual.filtering import Filter
from hpcstoch.annual.switching import Observations
from hpcstoch.arrays import Floats
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import invert_definite


@kernel
def weighted_sums(data: Observations, work: Filter, weights: Floats, expected: bool) -> Floats:
    """With weights [year, state]. `expected` adds the conditional covariance of the gaps, as the E-step must."""
    states, years, sites = work.filled.shape
    size = 1 + sites * (2 if data.autoregressive else 1)
    sums, terms = np.zeros((states, size, size)), np.empty((size + -size % 4, years))
    weight = np.empty(years)
    for i in range(terms.shape[0]):
        for t in range(0 if 0 < i < size else years):
            terms[i, t] = 1.0
    for s in range(states):
        for t in range(years):
            weight[t] = weights[t, s]
        for i in range(sites):
            for t in range(years):
                terms[u64(1 + i), t] = work.filled[s, t, i]
            for t in range(years if data.autoregressive else 0):
                terms[u64(1 + sites + i), t] = data.lag[t, i]
        for i in range(size):
            # Four sums at once, since one alone would wait on its own additions.
            for j in range(0, i + 1, 4):
                a = b = c = d = 0.0
                for t in range(years):
                    x = weight[t] * terms[i, t]
                    a, b = a + x * terms[j, t], b + x * terms[j + 1, t]
                    c, d = c + x * terms[j + 2, t], d + x * terms[j + 3, t]
                for k, total in enumerate((a, b, c, d)):
                    if j + k <= i:
                        sums[s, i, j + k] = total
        for p in range(data.observed.size if expected else 0):
            share = 0.0
            for y in range(data.starts[p], data.starts[p + 1] if data.observed[p] < sites else 0):
                share += weight[data.years[y]]
            # The missing sites keep their own order, so this too is the lower triangle.
            for i in range(data.observed[p], sites):
                for j in range(data.observed[p], i + 1):
                    for k in range(data.observed[p], j + 1):
                        covariance = work.factors[p, s, i, k] * work.factors[p, s, j, k]
                        sums[s, 1 + data.order[p, i], 1 + data.order[p, j]] += share * covariance
        for i in range(size):
            for j in range(i):
                sums[s, j, i] = sums[s, i, j]
    return sums


@kernel
def residual_sums(sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """For one state, the mean [site] of target − φ∘lag, and its sums of squares [site, site] about that mean."""
    sites, count = phi.size, max(sums[0, 0], 1e-300)
    lagged, mean, scatter = sums.shape[0] > 1 + sites, np.empty(sites), np.empty((sites, sites))
    for g in range(sites):
        y, lag = 1 + g, 1 + sites + g
        mean[g] = (sums[0, y] - (phi[g] * sums[0, lag] if lagged else 0.0)) / count
        for h in range(g + 1):
            total = sums[y, 1 + h] - count * mean[g] * mean[h]
            if lagged:
                other = 1 + sites + h
                total += phi[g] * phi[h] * sums[lag, other] - phi[h] * sums[y, other] - phi[g] * sums[lag, 1 + h]
            scatter[g, h] = scatter[h, g] = total
    return mean, scatter


@kernel
def phi_equations(sums: Floats, covariances: Floats, intercepts: Floats, profiled: bool) -> tuple[Floats, Floats]:
    """Q [site, site] and b [site, 1] such that the log-likelihood is −½·φᵀQφ + bᵀφ, given the other parameters.

    If `profiled`, the intercepts are not given but follow φ, each at its best.
    """
    states, sites = intercepts.shape
    q, b = np.zeros((sites, sites)), np.zeros((sites, 1))
    for s in range(states):
        precision, one, count = invert_definite(covariances[s]), sums[s], max(sums[s, 0, 0], 1e-300)
        for g in range(sites):
            lag = 1 + sites + g
            for h in range(sites):
                other = 1 + sites + h
                centre = one[0, 1 + h] / count if profiled else intercepts[s, h]
                lag_centre = one[0, other] / count if profiled else 0.0
                q[g, h] += precision[g, h] * (one[lag, other] - one[0, lag] * lag_centre)
                b[g, 0] += precision[g, h] * (one[lag, 1 + h] - one[0, lag] * centre)
    return q, b
