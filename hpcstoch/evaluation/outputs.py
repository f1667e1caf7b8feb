"""What a model returns, checked, and made into figures for each sequence or for each year."""

import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import some
from hpcstoch.core.names import nearest
from hpcstoch.evaluation.trace import StepDates

Per = Literal["sequence", "year", "step"]
COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "==": operator.eq}
_OF_STEPS = ("mean", "min", "max")


class OutputError(Exception):
    """The model returned what it must not. The message follows the words "it returned"."""


class Output(NamedTuple):
    key: str  # A Pywr recorder has a value and a series, so its keys may end with [step] or [year].
    per: Per
    is_event: bool

    @property
    def name(self) -> str:
        return re.sub(r"\[(step|year)\]$", "", self.key)


class Event(NamedTuple):
    """An output against a level. It happens in a year if that holds at any of its steps."""

    name: str
    of: str
    comparison: str
    level: float


class Figure(NamedTuple):
    """A column of the results."""

    name: str
    yearly: bool
    is_event: bool


@dataclass(frozen=True)
class OutputLayout:
    """What the first run returned, and so what every run must."""

    outputs: tuple[Output, ...]
    events: tuple[Event, ...]

    @classmethod
    def of(
        cls, returned: Any, dates: StepDates, lead: tuple[int, ...], events: Sequence[Event], aims: Sequence[str]
    ) -> "OutputLayout":
        """`lead` is the shape of the traces, if the model takes a batch. `aims` must be events."""
        lengths: dict[tuple[int, ...], Per] = {
            (*lead, len(dates)): "step",
            (*lead, dates.years): "year",
            lead: "sequence",
        }
        outputs = []
        for key, value in _mapping(returned).items():
            if not isinstance(key, str) or not key:
                raise OutputError(f"an output with the name {key!r}; a name must be text")
            if (array := _array(key, value)).shape not in lengths:
                raise OutputError(f"the shape {array.shape} for {key!r}; {_allowed(lengths)}")
            outputs.append(Output(key, lengths[array.shape], array.dtype.kind == "b" or key in aims))
        layout = cls(tuple(outputs), tuple(events))
        if twice := [
            one.name for k, one in enumerate(layout.figures) if one[:2] in (f[:2] for f in layout.figures[:k])
        ]:
            raise OutputError(f"an output that gives a second figure the name {twice[0]!r}; rename one of them")
        return layout

    def source_of(self, event: Event) -> int:
        """Give the place of the output that an event is about. Of two with that name, it is the series."""
        if not (named := [k for k, one in enumerate(self.outputs) if one.name == event.of]):
            known = list(dict.fromkeys(one.name for one in self.outputs))
            advice = nearest(event.of, known) or f"; it has {some(known, 10)}"
            raise OutputError(f"no {event.of!r}, which the event {event.name!r} is about{advice}")
        return max(named, key=lambda k: self.outputs[k].per != "sequence")

    @property
    def figures(self) -> list[Figure]:
        found = [Figure(one.name, self.outputs[self.source_of(one)].per != "sequence", True) for one in self.events]
        for one in self.outputs:
            several = one.per == "step" and not one.is_event
            names = [f"{one.name}_{kind}" for kind in _OF_STEPS] if several else [one.name]
            found += [Figure(name, one.per != "sequence", one.is_event) for name in names]
        return found


def _allowed(lengths: Mapping[tuple[int, ...], Per]) -> str:
    return "it must be " + ", or ".join(
        f"{shape or 'one number'} for {'the sequence' if per == 'sequence' else f'each {per}'}"
        for shape, per in reversed(list(lengths.items()))
    )


def _mapping(returned: Any) -> Mapping[str, Any]:
    if not isinstance(returned, Mapping):
        what = "nothing" if returned is None else f"a {type(returned).__name__}"
        raise OutputError(f'{what}; it must return a dictionary of outputs, such as {{"lowest": 3.2}}')
    return returned


def _array(key: str, value: Any) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise OutputError(f"a {type(value).__name__} for {key!r}; it must be numbers or booleans, with NaN for none")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        return np.where(value.mask, np.nan, array)
    return array


class Returns:
    """The outputs of a block's runs as they come in. A run that fails has NaN."""

    def __init__(self, layout: OutputLayout, dates: StepDates, runs: int) -> None:
        shapes = {"sequence": (), "year": (dates.years,), "step": (len(dates),)}
        self._layout, self._dates = layout, dates
        self._values = {one.key: np.full((runs, *shapes[one.per]), np.nan) for one in layout.outputs}
        self._events = {one.key for one in layout.outputs if one.is_event}
        self._compared = {layout.outputs[layout.source_of(one)].key for one in layout.events}

    def put(self, rows: int | slice, returned: Any) -> None:
        if (returned := _mapping(returned)).keys() != self._values.keys():
            raise OutputError(f"{some(returned, 10) or 'nothing'}, where its first run had {some(self._values, 10)}")
        for key, values in self._values.items():
            if (array := _array(key, returned[key])).shape != values[rows].shape:
                expected = values[rows].shape or "one number"
                raise OutputError(f"the shape {array.shape} for {key!r}; like its first run's, it must be {expected}")
            if key in self._events and array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all():
                raise OutputError(f"numbers for {key!r}, which is an event, and must be true or false")
            if key in self._compared and np.isnan(array).any():
                raise OutputError(f"NaN for {key!r}, which an event must compare with a level")
            values[rows] = array

    def figures(self, runs: int, failed: Sequence[int], years: slice, rounding: float) -> list[Floats]:
        """Give each of the layout's figures for the first runs, as [run] or as [run, year] for these years."""
        found = []
        for values in self._each(runs, rounding):
            found.append(np.array(values if values.ndim == 1 else values[:, years], np.float64, order="C"))
            # There are many NaNs, and a digest tells them apart.
            found[-1][np.isnan(found[-1])] = found[-1][list(failed)] = np.nan
        return found

    def _each(self, runs: int, rounding: float) -> Iterator[np.ndarray]:
        outputs, firsts = self._layout.outputs, self._dates.year_edges[:-1]
        for event in self._layout.events:
            output = outputs[self._layout.source_of(event)]
            values = self._values[output.key][:runs]
            values = np.where(abs(values - event.level) <= rounding, event.level, values) if rounding else values
            holds = COMPARISONS[event.comparison](values, event.level)
            yield np.logical_or.reduceat(holds, firsts, axis=1) if output.per == "step" else holds
        for output in outputs:
            values = self._values[output.key][:runs]
            if output.per != "step":
                yield values
                continue
            with np.errstate(invalid="ignore"):
                if not output.is_event:
                    yield np.add.reduceat(values, firsts, axis=1) / np.diff(self._dates.year_edges)
                    yield np.minimum.reduceat(values, firsts, axis=1)
                yield np.maximum.reduceat(values, firsts, axis=1)
