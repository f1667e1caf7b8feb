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
    """flows [lag + month, site] holds the initial lags, oldest first, and then the noise, which becomes the flows."""
    lags, sites = psi.shape[1:]
    expected = np.empty(sites)
    for t in range(lags, flows.shape[0]):
        m = (t - lags) % 12
        for h in range(sites):
            expected[h] = base[m, h]
        for lag in range(lags):
            for h in range(sites):
                expected[h] += psi[m, lag, h] * flows[t - 1 - lag, h]
        for h in range(sites):
            if lognormal and expected[h] > 0.0:
                flows[t, h] = lognormal_value(expected[h], sigma[m, h], flows[t, h])
            else:
                flows[t, h] = expected[h] + sigma[m, h] * flows[t, h]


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

    def draw(self, seed: int, sequence: int, years: int) -> tuple[Floats, Ints]:
        """Flows [month, site, year], from the noise that `simulate` gives the scenario of this number."""
        (lags, sites), stages = self.initial.shape, np.arange(12 * years)
        flows = np.empty((lags + len(stages), sites))
        flows[:lags], noise = self.initial, flows[lags:]
        seeds = tagged_seeds("fresh", "inflow", seed, SIMULATION, np.full(len(stages), sequence), stages)
        fill_normals(seeds, stages, noise)
        for month, factor in enumerate(self.factors if sites > 1 else ()):
            multiply_rows(noise, stages[month::12].copy(), np.arange(sites), factor)
        _run(self.base, self.psi, self.sigma, self.lognormal, flows)
        return np.ascontiguousarray(noise.reshape(years, 12, sites).transpose(1, 2, 0)), np.zeros(years, np.int64)
