"""Running the model, a_t = base + Σ ψ_ℓ·a_{t−ℓ} + σ·η_t, and inverting it."""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.elementary import exp, log1p
from hpcstoch.numerics.jit import inlined, kernel, small_kernel
from hpcstoch.par.lags import LagChain
from hpcstoch.par.parameters import Parameters, quotient


@inlined
def _expect(t: int, base: Floats, psi: Floats, reads: Ints, slots: Floats, expected: Floats) -> None:
    for h in range(expected.size):
        expected[h] = base[t, h]
    for lag in range(reads.shape[1]):
        slot = reads[t, lag]
        for h in range(expected.size):
            expected[h] += psi[t, lag, h] * slots[slot, h]


@inlined
def _carry(t: int, chain: LagChain, inflow: Floats, floor: float, slots: Floats) -> None:
    for feed in range(chain.starts[t], chain.starts[t + 1]):
        slot = chain.feeds[feed]
        for h in range(inflow.size):
            slots[slot, h] += chain.weights[feed, h] * max(inflow[h], floor)


@small_kernel
def lognormal_value(mean: float, sigma: float, z: float) -> float:
    """The lognormal value with this mean and deviation (Charbeneau, 1978), written so that nothing cancels."""
    variation = min(sigma / mean, 1e150)
    log_variance = log1p(variation * variation)
    return mean * exp(math.sqrt(log_variance) * z - 0.5 * log_variance)


@kernel
def _run(
    base: Floats, psi: Floats, sigma: Floats, chain: LagChain, floor: float, lognormal: bool, noise: Floats
) -> int:
    scenarios, stages, hydros = noise.shape
    expected, normal_instead = np.empty(hydros), 0
    for scenario in range(scenarios):
        slots = chain.initial.copy()
        for t in range(stages):
            _expect(t, base, psi, chain.reads, slots, expected)
            values = noise[scenario, t]
            if lognormal:
                for h in range(hydros):
                    if expected[h] > 0.0:
                        values[h] = lognormal_value(expected[h], sigma[t, h], values[h])
                    else:
                        values[h] = expected[h] + sigma[t, h] * values[h]
                        normal_instead += sigma[t, h] > 0.0
            else:
                for h in range(hydros):
                    values[h] = expected[h] + sigma[t, h] * values[h]
            _carry(t, chain, values, floor, slots)
    return normal_instead


@kernel
def _expectations(base: Floats, psi: Floats, chain: LagChain, floor: float, inflow: Floats) -> Floats:
    expected, slots = np.empty(inflow.shape), chain.initial.copy()
    for t in range(inflow.shape[0]):
        _expect(t, base, psi, chain.reads, slots, expected[t])
        _carry(t, chain, inflow[t], floor, slots)
    return expected


def _floor(truncate: bool) -> float:
    return 0.0 if truncate else -math.inf


@dataclass(frozen=True)
class Recursion:
    """The model of each study stage in units of flow."""

    base: Floats  # [stage, hydro]
    psi: Floats  # [stage, lag, hydro]
    sigma: Floats  # [stage, hydro]
    chain: LagChain

    @classmethod
    def of(cls, stages: Parameters, slot_mean: Floats, slot_std: Floats, chain: LagChain) -> "Recursion":
        """From parameters by stage, and the seasonal mean and deviation [slot, hydro] of the periods they read."""
        return cls(*stages.in_flow_units(slot_mean[chain.reads], slot_std[chain.reads]), chain)

    def run(self, noise: Floats, *, truncate: bool, lognormal: bool) -> int:
        """Turn noise [scenario, stage, hydro] into untreated inflows, in place. `truncate` carries max(inflow, 0).

        Returns how many values were normal, although `lognormal`, because their conditional mean was not positive.
        """
        return _run(self.base, self.psi, self.sigma, self.chain, _floor(truncate), lognormal, noise)

    def noise_of(self, inflow: Floats, *, truncate: bool) -> Floats:
        """The η [stage, hydro] that gives one trajectory from the study's initial lags, or 0 where σ = 0."""
        return quotient(
            inflow - _expectations(self.base, self.psi, self.chain, _floor(truncate), inflow.copy()), self.sigma
        )

    def noise_given_lags(self, inflow: Floats, slots: Floats) -> Floats:
        """The same for inflow [window, stage, hydro], with every lag given in slots [window, slot, hydro]."""
        expected = np.broadcast_to(self.base, inflow.shape).copy()
        for lag in range(self.psi.shape[1]):
            expected += self.psi[:, lag] * slots[:, self.chain.reads[:, lag]]
        return quotient(inflow - expected, self.sigma)
