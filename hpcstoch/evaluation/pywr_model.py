"""A Pywr model that is loaded, with a scenario for a batch of traces (Tomlinson, Arnott and Harou, 2020)."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pywr.model import Model
from pywr.parameters import ArrayIndexedScenarioParameter

from hpcstoch.core.arrays import Floats
from hpcstoch.core.timeline import Days
from hpcstoch.evaluation.pywr_dates import Stepper
from hpcstoch.evaluation.pywr_outputs import Recorded
from hpcstoch.evaluation.system import Parameters
from hpcstoch.evaluation.trace import Frame, StepDates

if TYPE_CHECKING:
    from hpcstoch.evaluation.pywr_system import PywrSystem

_SCENARIO = "hpcstoch traces"


class HpcstochFlowParameter(ArrayIndexedScenarioParameter):
    """Pywr reads its values from `flows` [step, trace], which is filled anew for each batch."""

    @classmethod
    def load(cls, model: Any, data: Mapping[str, Any]) -> Any:
        scenario = model.scenarios[_SCENARIO]
        parameter = cls(model, scenario, flows := np.zeros((data["steps"], scenario.size)))
        parameter.flows = flows
        return parameter


HpcstochFlowParameter.register()


class LoadedModel:
    def __init__(self, system: "PywrSystem", steps: int) -> None:
        """It has room for traces of so many `steps`."""
        self._system, self._steppers, self.steps = system, dict[tuple[int, int], tuple[Stepper, StepDates]](), steps
        document = deepcopy(dict(system.document))
        document["scenarios"] = [*document.get("scenarios", ()), {"name": _SCENARIO, "size": system.batch}]
        document["parameters"] |= {one.parameter: {"type": "hpcstochflow", "steps": steps} for one in system.bindings}
        # The model's own dates are not used, and might be out of pandas' range.
        document["timestepper"] = {"start": "2001-01-01", "end": "2001-12-31", "timestep": system.timestep}
        self._model = Model.load(document, path=str(system.path))
        self._recorded = Recorded(self._model, system.watched)

    def dates_for(self, frame: Frame) -> StepDates:
        """Give the model these traces' span of time, in its own steps."""
        if (span := (int(frame.dates.firsts[0]), int(frame.dates.ends[-1]) - 1)) not in self._steppers:
            stepper = Stepper(*span, self._system.timestep)
            days = (stepper.edges // 86_400).clip(span[0], span[1] + 1)
            self._steppers[span] = stepper, replace(frame.dates, starts=days[:-1], ends=days[1:])
        self._model.timestepper, self._dates = self._steppers[span]
        self._frame = frame
        return self._dates

    def run(self, flows: Floats, parameters: Parameters) -> dict[str, Floats]:
        """Run on flows [trace, step, site]."""
        model, system = self._model, self._system
        for binding in system.bindings:
            bound = model.parameters[binding.parameter].flows
            bound[: len(self._dates), : len(flows)] = self._in_own_steps(flows[:, :, binding.site].T) * binding.factor
        for name, value in parameters.items():
            if name not in system.scenarios:
                model.parameters[name].set_double_variables(np.array([value], np.float64))
        chosen = [
            members.index(parameters[name]) if name in parameters else 0 for name, members in system.scenarios.items()
        ]
        model.scenarios.user_combinations = [[*chosen, k] for k in range(len(flows))]
        model.setup()  # Inside `run`, its error could be hidden by another from the clearing-up.
        model.run()
        return dict(self._recorded.outputs(self._dates))

    def _in_own_steps(self, flows: Floats) -> Floats:
        """Each day has the flow [step, trace] of its step, and each of the model's steps the mean of its days."""
        theirs, own = self._frame.dates, self._dates
        if (own.ends - own.starts).max() <= 1:
            return flows[np.searchsorted(theirs.firsts, own.starts, "right") - 1]
        if np.array_equal(own.starts, theirs.starts):
            return flows
        days = Days.of_steps(np.append(theirs.firsts, theirs.ends[-1]), flows)
        return days.means(np.append(own.starts, own.ends[-1]))
