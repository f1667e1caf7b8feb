"""Forward scenarios of inflow, load and availability."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.case import Marginals
from hpcstoch.core.choices import EntityClass
from hpcstoch.noise.forward import SIMULATION, ForwardSampler
from hpcstoch.par.nonnegativity import Treatment
from hpcstoch.par.recursion import Recursion

# A load is not negative, and an availability is a share of capacity.
_UPPER_LIMITS: dict[EntityClass, float] = {"load": np.inf, "ncs": 1.0}


@dataclass
class ScenarioBlock:
    """Arrays [scenario, …] by dataset name, and counts to be summed over blocks."""

    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    counts: dict[str, Ints | int] = field(default_factory=dict)
    lacking: Floats = field(default_factory=lambda: np.empty(0))  # [scenario]: how far its inflows were below 0.


@dataclass(frozen=True)
class OtherInflows:
    """Inflows from another model than the solver's. Stages in one period share its flow."""

    draw: Callable[[int, range, int], Floats]  # From a seed, scenarios and a length: flows [scenario, period, hydro].
    seed: int
    periods: Ints  # [stage], from 0.

    def block(self, block: range) -> Floats:
        return np.ascontiguousarray(self.draw(self.seed, block, int(self.periods.max()) + 1)[:, self.periods])


@dataclass(frozen=True)
class ScenarioModel:
    sampler: ForwardSampler
    recursion: Recursion
    treatment: Treatment
    lognormal: bool
    marginals: Mapping[EntityClass, Marginals]
    pools: Mapping[EntityClass, Floats]  # Of the classes that are replayed: values [trajectory, stage, entity].
    pool_labels: Mapping[EntityClass, Ints]  # Each trajectory's first year, or its external scenario id.
    other_inflows: OtherInflows | None = None

    def block(self, block: range) -> ScenarioBlock:
        """The block function."""
        scenarios, stages = np.arange(block.start, block.stop), len(self.recursion.base)
        pairs = np.repeat(scenarios, stages), np.tile(np.arange(stages), len(block))
        result = ScenarioBlock()
        values = {
            name: noise.reshape(len(block), stages, noise.shape[1])
            for name, noise in self.sampler.noise(SIMULATION, *pairs).items()
        }
        for name, pool in self.pools.items():
            # Replaying the values themselves is exact, even where σ = 0 and no noise could give them.
            chosen = self.sampler.trajectories(name, SIMULATION, scenarios, len(pool))
            values[name] = np.ascontiguousarray(pool[chosen])
            result.arrays[f"{name}_source"] = self.pool_labels[name][chosen]

        self._add_inflow(self.other_inflows.block(block) if self.other_inflows else values["inflow"], result)
        for name, marginals in self.marginals.items():
            drawn = values[name] if name in self.pools else marginals.mean + marginals.std * values[name]
            result.arrays[name] = np.clip(drawn, 0.0, _UPPER_LIMITS[name])
            result.counts[f"{name}_out_of_range"] = int(np.count_nonzero(result.arrays[name] != drawn))
            if marginals.block_factors is not None:
                stage_of_block = np.repeat(np.arange(stages), [len(factors) for factors in marginals.block_factors])
                megawatts = result.arrays[name][:, stage_of_block] * marginals.scale
                result.arrays[f"{name}_by_block"] = megawatts * np.concatenate(marginals.block_factors)
        return result

    def _add_inflow(self, inflow: Floats, result: ScenarioBlock) -> None:
        if "inflow" not in self.pools and not self.other_inflows:
            truncate = self.treatment.truncates_lags
            result.counts["normal_instead"] = self.recursion.run(inflow, truncate=truncate, lognormal=self.lognormal)
        slack, cost, result.counts["negative"], result.lacking = self.treatment.apply(inflow)
        result.arrays["inflow"] = inflow
        if self.treatment.has_slack:
            result.arrays |= {"inflow_slack": slack, "inflow_penalty": cost}
