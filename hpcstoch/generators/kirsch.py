"""The bootstrap of Kirsch, Characklis and Zeff (2013).

Each month of a sequence takes the standardised log flows of a year drawn at random, the same year at every site. A
site's months are then correlated by the Cholesky factor of its record's. That is done for years that start in the first
season, and again for years that start half a year later. Each gives the second half of its years, so that every month
follows on from those before it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcstoch.copula.latent import standardised
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import some
from hpcstoch.core.record import Record
from hpcstoch.generators.generator import Fitting, Generator
from hpcstoch.generators.source import Draw
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import cholesky_in_place
from hpcstoch.par.correlation import pairwise_correlation

# With more seasons, a correlation leans to the mean of all at its lag, which counts as so many years of the record.
_MOST_SEASONS, _POOLED_YEARS = 12, 150


@kernel
def _sequence(pool: Floats, picks: Ints, weights: Floats, scales: Floats, flows: Floats) -> int:
    """Fill flows [period, site]. `picks` start a year before them. Returns how many were set to 0."""
    (seasons, _, sites), zeros = weights.shape, 0
    for period in range(flows.shape[0]):
        season, now = period % seasons, flows[period]
        for site in range(sites):
            now[site] = 0.0
        for lag in range(seasons):
            drawn = pool[picks[seasons + period - lag], (seasons + period - lag) % seasons]
            for site in range(sites):
                now[site] += weights[season, lag, site] * drawn[site]
        mean, std, shift, floor = scales[0, season], scales[1, season], scales[2, season], scales[3, season]
        for site in range(sites):
            flow = exp(mean[site] + std[site] * now[site]) - shift[site] if std[site] > 0.0 else mean[site]
            zeros += flow < floor[site]
            now[site] = max(flow, floor[site])
    return zeros


@dataclass(frozen=True)
class KirschGenerator(Generator):
    pool: Floats  # [year, season, site]
    weights: Floats  # [season, lag, site]: the row of a Cholesky factor that gives the season.
    scales: Floats  # [(mean, std, shift, floor), season, site]. A constant flow is its own mean.

    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        every, complete = record.complete_flows(), record.complete
        flows, (years, seasons, sites) = every[complete], every.shape
        least, most = flows.min(axis=0), flows.max(axis=0)
        shift = np.where(least > 0.0, 0.0, 0.01 * flows.std(axis=0) - least)
        if len(shifted := np.flatnonzero(((least <= 0.0) & (most > least)).any(axis=0))):
            fitting.findings.warn(
                f"the method takes logarithms, so flows of 0 or less are shifted up first, at "
                f"{some((repr(record.sites[k]) for k in shifted), 3)}"
            )
        lifted = np.where(most > least, flows + shift, 1.0)
        logs = np.full(every.shape, np.nan)
        logs[complete] = np.array([log(flow) for flow in lifted.ravel().tolist()]).reshape(flows.shape)
        z, half, weights = standardised(logs), seasons // 2, np.zeros((seasons, seasons, sites))
        straddling = z.reshape(-1, sites)[half : half - seasons].reshape(years - 1, seasons, sites)
        for site in range(sites):
            plain, turned = _factor(z[..., site]), _factor(straddling[..., site])
            for season in range(seasons):
                factor, row = (plain, season) if season >= half else (turned, season + seasons - half)
                weights[season, : row + 1, site] = factor[row, row::-1]
        mean = np.where(most > least, logs[complete].mean(axis=0), least)
        floor = np.broadcast_to(np.where(least.min(axis=0) < 0.0, -np.inf, 0.0), least.shape)
        return cls(z[complete], weights, np.array([mean, logs[complete].std(axis=0), shift, floor]))

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows, zeros = np.empty((len(sequences), years, *self.pool.shape[1:])), 0
        periods = np.arange((years + 1) * self.pool.shape[1])
        for own, number in zip(flows, sequences, strict=True):
            picks = tagged_seeds("kirsch", None, seed, 0, np.full(len(periods), number), periods) % np.uint64(
                len(self.pool)
            )
            zeros += _sequence(
                self.pool, picks.astype(np.int64), self.weights, self.scales, own.reshape(-1, own.shape[2])
            )
        return Draw(flows, zeros)


def _factor(z: Floats) -> Floats:
    """Of the correlations of z [year, season]. A short record's are shrunk towards none until they have one."""
    correlation, identity = pairwise_correlation(z.copy())[0], np.eye(z.shape[1])
    if z.shape[1] > _MOST_SEASONS:
        # Each site's own noise in 1,326 correlations would give it its own weights, and part it from the others.
        series, seasons = np.nan_to_num(z).ravel(), np.arange(z.shape[1])
        products = np.array([(series[lag:] * series[: len(series) - lag]).sum() for lag in seasons])
        pooled = products[abs(seasons[:, None] - seasons)] / products[0] if products[0] else identity
        correlation = pooled + (correlation - pooled) * len(z) / (len(z) + _POOLED_YEARS)
    for shrinking in (0.0, *(2.0**power for power in range(-20, 0))):
        if cholesky_in_place(factor := correlation + shrinking * (identity - correlation)):
            return factor
    return identity
