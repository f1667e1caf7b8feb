"""A monthly PAR model in units of flow, for sequences of any length."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.noise.forward import SIMULATION
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import multiply_rows
from hpcstoch.numerics.ziggurat import fill_normals
from hpcstoch.par.recursion import lognormal_value
from hpcstoch.par.scenarios import ScenarioModel


@kernel
def _run(base: Floats, psi: Floats, sigma: Floats, lognormal: bool, flows: Floats) -> None:
    """flows [lag + month, series] holds the initial lags, oldest first, and then the noise, which becomes the flows."""
    lags, series = psi.shape[1:]
    expected, skewed = np.empty(series), np.empty(series)
    for t in range(lags, flows.shape[0]):
        m, now = (t - lags) % 12, flows[t]
        for i in range(series):
            expected[i] = base[m, i]
        for lag in range(lags):
            before = flows[t - 1 - lag]
            for i in range(series):
                expected[i] += psi[m, lag, i] * before[i]
        for i in range(series if lognormal else 0):
            skewed[i] = lognormal_value(expected[i], sigma[m, i], now[i])
        for i in range(series):
            now[i] = skewed[i] if lognormal and expected[i] > 0.0 else expected[i] + sigma[m, i] * now[i]


@dataclass(frozen=True)
class Periodic:
    base: Floats  # [month, site]
    psi: Floats  # [month, lag, site]
    sigma: Floats  # [month, site]
    initial: Floats  # [lag, site], oldest first.
    factors: Floats  # [month, site, site], padded for `multiply_rows`.
    lognormal: bool

    @classmethod
    def of(cls, model: ScenarioModel) -> "Periodic":
        """From a model whose stages are the 12 months."""
        recursion, spatial = model.recursion, model.sampler.tree.spatial
        initial = recursion.chain.initial[recursion.chain.reads[0, ::-1]]
        factors = np.array([spatial.profiles[profile][0].matrix for profile in spatial.profile_of_stage])
        return cls(recursion.base, recursion.psi, recursion.sigma, initial, factors, model.lognormal)

    def draw(self, seed: int, block: range, years: int) -> tuple[Floats, Ints]:
        """Flows [month, site, year] of the sequences end to end, from `simulate`'s noise for the same scenarios."""
        (lags, sites), count = self.initial.shape, len(block)
        flows, rows = np.empty((lags + 12 * years, count * sites)), np.arange(12 * years * count)
        flows[:lags], noise = np.tile(self.initial, count), flows[lags:].reshape(-1, sites)
        stage, sequence = np.divmod(rows, count)
        fill_normals(tagged_seeds("fresh", "inflow", seed, SIMULATION, block.start + sequence, stage), rows, noise)
        for month, factor in enumerate(self.factors if sites > 1 else ()):
            multiply_rows(noise, rows.reshape(years, 12, count)[:, month].flatten(), np.arange(sites), factor)
        # Every site of every sequence is a series, so that there are enough to fill the vectors.
        base, psi, sigma = (np.tile(values, count) for values in (self.base, self.psi, self.sigma))
        _run(base, psi, sigma, self.lognormal, flows)
        by_month = noise.reshape(years, 12, count, sites).transpose(1, 3, 2, 0)
        return np.ascontiguousarray(by_month).reshape(12, sites, -1), np.zeros(years * count, np.int64)
