"""A case's stochastic layer in memory, for a user's own SDDP solver."""

import operator
from typing import Any, get_args

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.choices import ENTITY_CLASSES, EntityClass, NonNegativity, Phase
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.spelling import setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.inputs import AnyInput
from hpcstoch.engine.keywords import takes_options
from hpcstoch.engine.request import open_request
from hpcstoch.formats.cobre.needs import Needs
from hpcstoch.generators.climate_change import Climate
from hpcstoch.noise.forward import SIMULATION
from hpcstoch.par.estimation import estimate
from hpcstoch.par.parameters import quotient
from hpcstoch.par.process import StochasticProcess
from hpcstoch.par.scenarios import ScenarioModel
from hpcstoch.par.stage_lp import StageLP, stage_lp
from hpcstoch.studies.cases import load_case
from hpcstoch.studies.table import STUDIES

_OPTIONS = tuple(option for option in STUDIES["simulate"].own_options if option.name != "framework")


class StochasticLayer:
    """The model of a Cobre case, a flow table or a study file, as `simulate` would have it.

    Stages are counted from 0. Noise has one value for each of `entities`: hydros, then buses, then sources. Any
    process that builds the layer from the same input gets the same bits, with no communication.
    """

    @takes_options(_OPTIONS)
    def __init__(self, source: AnyInput, **options: Any) -> None:
        """Read the input, and fit its model."""
        findings, alone = Findings(), BlockMap()
        request = open_request(source, checked(options, _OPTIONS), STUDIES["simulate"], STUDIES)
        request.warn_of_unused_keys(findings, "StochasticLayer", STUDIES["simulate"].own_options)
        with request.spelling():
            if request.options.pop("framework", None):
                findings.warn(
                    f"{setting('framework')} is for `simulate`'s scenarios; this layer is the solver's PAR model"
                )
            if Climate.of(request.options).is_changed:
                findings.warn("a changed climate is for `simulate`'s scenarios; this layer has the record's")
            case = load_case(request.source, request.options, Needs(True, get_args(Phase)), findings)
            self._case, self._process = case, StochasticProcess(case, estimate(case, alone, findings), alone, findings)
        self._phases: dict[Phase, ScenarioModel] = {}
        self.stage_ids: tuple[int, ...] = tuple(stage.id for stage in case.horizon.stages)
        self.entities: tuple[tuple[EntityClass, int], ...] = tuple(
            (name, entity) for name in ENTITY_CLASSES for entity in case.entities(name).ids
        )
        self.warnings: list[str] = findings.warnings

    def openings(self, stage: int) -> Floats:
        """The stage's part of the opening tree, [opening, entity]."""
        tree, stage = self._process.tree, _index("stage", stage, len(self.stage_ids))
        return tree.block(range(tree.offsets[stage], tree.offsets[stage + 1]))

    def forward_noise(self, iteration: int, scenario: int, stage: int, *, phase: Phase = "training") -> Floats:
        """The noise [entity] of one forward step. The simulation has no iterations: give 0, and get `simulate`'s."""
        model, iteration, scenario = self._draw(iteration, scenario, phase)
        stage = _index("stage", stage, len(self.stage_ids))
        drawn = model.sampler.noise(iteration, np.array([scenario]), np.array([stage]))
        if model.lognormal and "inflow" in drawn:
            drawn["inflow"] = self._lognormal_noise(model, iteration, scenario)[stage, None]
        return np.concatenate(
            [
                drawn[name][0] if name in drawn else self._replayed_noise(model, name, iteration, scenario)[stage]
                for name in ENTITY_CLASSES
            ]
        )

    def initial_lags(self, iteration: int = 0, scenario: int = 0, *, phase: Phase = "training") -> Floats:
        """The first stage's lags [hydro, lag], newest first. Only under `historical` do they vary, with the window."""
        model, iteration, scenario = self._draw(iteration, scenario, phase)
        slots = model.recursion.chain.initial
        if model.sampler.source.schemes["inflow"] == "historical":
            windows = self._process.windows(model.sampler.source)
            slots = windows.lags[
                model.sampler.trajectories("inflow", iteration, np.array([scenario]), len(windows.years))[0]
            ]
        return slots[model.recursion.chain.reads[0]].T

    def stage_lp(self, stage: int, non_negativity: NonNegativity | None = None) -> StageLP:
        """The stage's inflow rows, columns, bounds and costs, under the case's method unless another is given."""
        asked = checked({"non_negativity": non_negativity}, _OPTIONS)
        method = asked.get("non_negativity", self._case.non_negativity)
        stage = _index("stage", stage, len(self.stage_ids))
        return stage_lp(self._process.dynamics.recursion, self._process.treatment(method), stage)

    def _draw(self, iteration: int, scenario: int, phase: Phase) -> tuple[ScenarioModel, int, int]:
        if phase not in get_args(Phase):
            raise InputError(f"phase is {phase!r}; it must be 'training' or 'simulation'")
        source = self._case.training if phase == "training" else self._case.simulation
        if phase not in self._phases:
            self._phases[phase] = self._process.scenarios(source)
        iteration = _index("iteration", iteration, SIMULATION if phase == "training" else 1)
        scenario = _index("scenario", scenario, source.scenarios, "; the option `scenarios` sets how many there are")
        return self._phases[phase], iteration if phase == "training" else SIMULATION, scenario

    def _lognormal_noise(self, model: ScenarioModel, iteration: int, scenario: int) -> Floats:
        """[stage, hydro]. A lognormal residual depends on the lags, so the whole scenario is run."""
        stages, truncate = np.arange(len(self.stage_ids)), model.treatment.truncates_lags
        inflow = model.sampler.noise(iteration, np.full(len(stages), scenario), stages)["inflow"]
        model.recursion.run(inflow[None], truncate=truncate, lognormal=True)
        return model.recursion.noise_of(inflow, truncate=truncate)

    def _replayed_noise(self, model: ScenarioModel, name: EntityClass, iteration: int, scenario: int) -> Floats:
        """[stage, entity]: the noise that makes the model give the trajectory that this scenario replays."""
        pool = model.pools[name]
        (chosen,) = model.sampler.trajectories(name, iteration, np.array([scenario]), len(pool))
        if name != "inflow":
            return quotient(pool[chosen] - model.marginals[name].mean, model.marginals[name].std)
        if model.sampler.source.schemes[name] == "historical":
            return self._process.windows(model.sampler.source).noise[chosen]
        self._process.warn_of_assumed_lags()
        return model.recursion.noise_of(pool[chosen], truncate=model.treatment.truncates_lags)


def _index(name: str, value: int, count: int, advice: str = "") -> int:
    if not 0 <= operator.index(value) < count:
        raise InputError(f"{name} is {value}; it must be from 0 to {count - 1}{advice}")
    return operator.index(value)
