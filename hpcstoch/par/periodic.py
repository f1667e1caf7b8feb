"""A monthly PAR model in units of flow, for sequences of any length."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.noise.forward import SIMULATION
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled, multiply_rows
from hpcstoch.numerics.ziggurat import fill_normals
from hpcstoch.par.recursion import lognormal_value
from hpcstoch.par.scenarios import ScenarioModel


@kernel
def _run(base: Floats, psi: Floats, sigma: Floats, initial: Floats, lognormal: bool, noise: Floats) -> Floats:
    """Flows [month, site, sequence, year] from noise [sequence, year, month, site]. Vectors run across sequences."""
    (sequences, years, _, sites), lags = noise.shape, psi.shape[1]
    flows = np.empty((12, sites, sequences, years))
    recent, expected, z = np.empty((lags + 12 * years, sequences)), np.empty(sequences), np.empty(sequences)
    for h in range(sites):
        for lag in range(lags):
            recent[lag] = initial[lag, h]
        for t in range(12 * years):
            year, m = divmod(t, 12)
            now, deviation = recent[lags + t], sigma[m, h]
            for i in range(sequences):
                expected[i], z[i] = base[m, h], noise[i, year, m, h]
            for lag in range(lags):
                add_scaled(expected, psi[m, lag, h], recent[lags + t - 1 - lag])
            for i in range(sequences if lognormal else 0):
                now[i] = lognormal_value(expected[i], deviation, z[i])
            for i in range(sequences):
                if not (lognormal and expected[i] > 0.0):
                    now[i] = expected[i] + deviation * z[i]
                flows[m, h, i, year] = now[i]
    return flows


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
        rows, sites = np.arange(12 * years * len(block)), self.base.shape[1]
        (sequence, stage), noise = np.divmod(rows, 12 * years), np.empty((len(rows), sites))
        fill_normals(tagged_seeds("fresh", "inflow", seed, SIMULATION, block.start + sequence, stage), rows, noise)
        for month, factor in enumerate(self.factors if sites > 1 else ()):
            multiply_rows(noise, rows[month::12].copy(), np.arange(sites), factor)
        flows = _run(self.base, self.psi, self.sigma, self.initial, self.lognormal, noise.reshape(-1, years, 12, sites))
        return flows.reshape(12, sites, -1), np.zeros(years * len(block), np.int64)
