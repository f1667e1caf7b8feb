"""The outputs of a Pywr model: its own recorders, and those that are added for the things that events are about."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pywr import recorders
from pywr._core import AbstractStorage
from pywr.parameters import IndexParameter

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import InputError
from hpcstoch.core.names import nearest
from hpcstoch.evaluation.outputs import OutputError
from hpcstoch.evaluation.trace import StepDates

_RUNNING_TOTALS = (
    recorders.TotalDeficitNodeRecorder,
    recorders.TotalFlowNodeRecorder,
    recorders.TotalHydroEnergyRecorder,
)
_MOMENTARY = (
    recorders.StorageThresholdRecorder,
    recorders.NodeThresholdRecorder,
    recorders.NodeRecorder,
    recorders.StorageRecorder,
)


_ANNUAL = (recorders.AnnualTotalFlowRecorder, recorders.AnnualCountIndexThresholdRecorder)
_CURVES = (recorders.FlowDurationCurveRecorder, recorders.StorageDurationCurveRecorder)  # Their series are not theirs.


def _with_dates(to_dataframe: Callable[[], Any]) -> Any:
    """pandas does not see for itself that an event's dates past 2262 are dates."""
    events = to_dataframe()
    for end in ("start", "end") if len(events) else ():
        events[end] = np.array([day.to_datetime64() for day in events[end]], "datetime64[s]")
    return events


class _Log(recorders.Recorder):
    """Keeps another recorder's values at every step."""

    def __init__(self, model: Any, logged: Any, name: str) -> None:
        super().__init__(model, name=name)
        self._logged = logged
        self.children.add(logged)

    def setup(self) -> None:
        self.data = np.zeros((len(self.model.timestepper), len(self.model.scenarios.combinations)))

    def after(self) -> None:
        self.data[self.model.timestepper.current.index] = self._logged.values()


class Recorded:
    def __init__(self, model: Any, watched: Sequence[str]) -> None:
        self._model, self._own = model, {one.name: one for one in sorted(model.recorders, key=lambda one: one.name)}
        self._watched = watched
        for recorder in (one for one in model.recorders if isinstance(one, recorders.EventRecorder)):
            recorder.to_dataframe = partial(_with_dates, recorder.to_dataframe)
        self._added = {name: one for name in dict.fromkeys(watched) if (one := self._series_of(name)) is not None}

    def _series_of(self, name: str) -> Any:
        """Add a recorder with this thing's value at every step, unless it is one itself."""
        model, ours = self._model, f"hpcstoch {name}"
        nodes, (node, _, aspect) = {one.name: one for one in model.graph.nodes()}, name.rpartition(".")
        if (recorder := self._own.get(name)) is not None:
            return self._series_of_recorder(recorder, ours)
        if name in nodes:
            stores = isinstance(nodes[name], AbstractStorage)
            kind = recorders.NumpyArrayStorageRecorder if stores else recorders.NumpyArrayNodeRecorder
            return kind(model, nodes[name], name=ours)
        if name in (parameters := {one.name: one for one in model.parameters if one.name}):
            counts = isinstance(parameters[name], IndexParameter) and _is_an_index(parameters[name])
            kind = recorders.NumpyArrayIndexParameterRecorder if counts else recorders.NumpyArrayParameterRecorder
            return kind(model, parameters[name], name=ours)
        if aspect == "share" and isinstance(nodes.get(node), AbstractStorage):
            return recorders.NumpyArrayStorageRecorder(model, nodes[node], proportional=True, name=ours)
        if aspect == "deficit" and hasattr(nodes.get(node), "max_flow"):
            return recorders.NumpyArrayNodeDeficitRecorder(model, nodes[node], name=ours)
        if aspect == "share":
            raise InputError(f"an event has a level in %, which needs a storage node, and {node!r} is none")
        advice = nearest(name, [*self._own, *nodes, *parameters])
        raise InputError(f"an event is about {name!r}, which is no recorder, node or parameter of the model{advice}")

    def _series_of_recorder(self, recorder: Any, ours: str) -> Any:
        kind = type(recorder)
        if kind in (*_RUNNING_TOTALS, *_MOMENTARY):
            return _Log(self._model, recorder, ours)
        if kind is recorders.MinimumVolumeStorageRecorder:
            return recorders.NumpyArrayStorageRecorder(self._model, recorder.node, name=ours)
        return None

    def outputs(self, dates: StepDates) -> Iterator[tuple[str, Floats]]:
        """Give each output of the run that has just ended, with the scenarios first."""
        shape = len(dates), len(self._model.scenarios.combinations)
        for name, recorder in self._own.items():
            with suppress(NotImplementedError):
                if (values := np.array(recorder.values())).shape == shape[1:]:
                    yield name, values
            series = () if name in self._added or isinstance(recorder, _CURVES) else getattr(recorder, "data", ())
            if np.shape(series) == shape:
                yield f"{name}[step]", np.transpose(series)
            elif isinstance(recorder, _ANNUAL) and dates.are_calendar_years and len(series) >= dates.years:
                yield f"{name}[year]", np.transpose(series[: dates.years])
            elif name in self._watched and name not in self._added:
                raise OutputError(
                    f"no series by step or by water year for {name!r}, which an event is about; name its node, "
                    "NODE.deficit, or a recorder that keeps every step"
                )
        for name, recorder in self._added.items():
            if type(self._own.get(name)) in _RUNNING_TOTALS:
                yield f"{name}[year]", np.diff(recorder.data[dates.year_edges[1:] - 1], axis=0, prepend=0.0).T
            else:
                yield f"{name}[step]", recorder.data.T


def _is_an_index(parameter: Any) -> bool:
    """A table of flows is an IndexParameter too, and so is a threshold that has values of its own."""
    return "Index" in type(parameter).__name__ or "Threshold" in type(parameter).__name__
