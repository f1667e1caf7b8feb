"""A Pywr model as a system. Pywr itself is imported only where the model runs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from hpcstoch.core.loading import load
from hpcstoch.evaluation.system import Parameters, System
from hpcstoch.evaluation.trace import Frame, StepDates, Trace

# The one model that this process has loaded, by its system's key. Each step of a study sends the system again.
_loaded: dict[str, Any] = {}


class Binding(NamedTuple):
    parameter: str
    site: int
    factor: float  # From the flows' units to the model's.


@dataclass(frozen=True)
class PywrSystem(System):
    label: str
    batch: int
    path: Path
    document: Mapping[str, Any]
    timestep: int | str
    scenarios: Mapping[str, list[Any]]  # The names of the members of each of the model's own.
    bindings: tuple[Binding, ...]
    watched: tuple[str, ...]  # What the events are about.
    most_days: int  # Of any trace, so that one loading serves the record too.
    rounding: float = 1e-8  # Pywr's solvers take anything smaller for zero.
    key: str = field(default_factory=lambda: uuid4().hex)

    def load(self, frame: Frame, parameters: Iterable[str]) -> StepDates:
        steps = self.most_days + 1
        while True:
            if self.key not in _loaded or _loaded[self.key].steps < steps:
                _loaded.clear()
                _loaded[self.key] = load("hpcstoch.evaluation.pywr_model:LoadedModel")(self, steps)
            if (steps := len(dates := _loaded[self.key].dates_for(frame))) <= _loaded[self.key].steps:
                return dates

    def run(self, trace: Trace, parameters: Parameters) -> Any:
        if self.key not in _loaded:
            self.load(trace._frame, parameters)
        try:
            return _loaded[self.key].run(trace.flows, parameters)
        except BaseException:
            _loaded.clear()  # An error inside GLPK spoils its problem for good.
            raise
