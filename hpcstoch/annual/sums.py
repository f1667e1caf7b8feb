"""The sufficient statistics of each state, which EM, direct maximisation and the sampler share.

sums [state, term, term] holds weighted sums of the products of (1, the target at each site, its lag at each site).
The plain model has no lags.
"""

import numpy as np

from hpcstoch.annual.filtering import Filter
from hpcstoch.annual.switching import Observations
from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.linalg import invert_definite


@inlined
def _fill_terms(data: Observations, filled: Floats, terms: Floats) -> None:
    """From one state's targets [year, site], with their gaps filled. Row 0 of terms [term, year] stays 1."""
    years, sites = filled.shape
    for i in range(sites):
        for t in range(years):
            terms[u64(1 + i), t] = filled[t, i]
        if data.autoregressive:
            for t in range(years):
                terms[u64(1 + sites + i), t] = data.lag[t, i]


@inlined
def _sum_products(terms: Floats, weight: Floats, sums: Floats) -> None:
    """The lower triangle, four sums at once, since one alone would wait on its own additions."""
    for i in range(sums.shape[0]):
        for j in range(0, i + 1, 4):
            sum0 = sum1 = sum2 = sum3 = 0.0
            for t in range(weight.size):
                weighted = weight[t] * terms[i, t]
                sum0 += weighted * terms[j, t]
                sum1 += weighted * terms[j + 1, t]
                sum2 += weighted * terms[j + 2, t]
                sum3 += weighted * terms[j + 3, t]
            for k, total in enumerate((sum0, sum1, sum2, sum3)):
                if j + k <= i:
                    sums[i, j + k] = total


@inlined
def _add_gap_covariances(data: Observations, factors: Floats, state: int, weight: Floats, sums: Floats) -> None:
    """To the lower triangle, since in each pattern of gaps the missing sites keep their own order."""
    sites = data.order.shape[1]
    for p, observed in enumerate(data.observed):
        if observed == sites:
            continue
        share = 0.0
        for y in range(data.starts[p], data.starts[p + 1]):
            share += weight[data.years[y]]
        for i in range(observed, sites):
            for j in range(observed, i + 1):
                for k in range(observed, j + 1):
                    covariance = factors[p, state, i, k] * factors[p, state, j, k]
                    sums[1 + data.order[p, i], 1 + data.order[p, j]] += share * covariance


@kernel
def weighted_sums(data: Observations, work: Filter, weights: Floats, expected: bool) -> Floats:
    """With weights [year, state]. `expected` adds the conditional covariance of the gaps, as the E-step must."""
    states, years, sites = work.filled.shape
    size = 1 + sites * (2 if data.autoregressive else 1)
    sums, weight = np.zeros((states, size, size)), np.empty(years)
    terms = np.ones((size + -size % 4, years))  # Spare rows make up a multiple of four.
    for s in range(states):
        for t in range(years):
            weight[t] = weights[t, s]
        _fill_terms(data, work.filled[s], terms)
        _sum_products(terms, weight, sums[s])
        if expected:
            _add_gap_covariances(data, work.factors, s, weight, sums[s])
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
