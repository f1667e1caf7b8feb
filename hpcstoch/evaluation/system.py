"""A system is a user's model of their water system. A plain function is one, and so is a Pywr model."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hpcstoch.core.errors import InputError, some
from hpcstoch.core.names import nearest
from hpcstoch.core.spelling import as_flag
from hpcstoch.core.user_code import UserCode
from hpcstoch.evaluation.trace import Frame, StepDates, Trace

Parameters = Mapping[str, bool | int | float | str]


class System(ABC):
    """It is sent to every rank, so it must pickle before it is loaded."""

    label: str
    batch: int | None  # How many traces it takes at a time. With None it takes one, which has no axis of traces.
    rounding: float = 0.0  # An output that is this near to an event's level counts as equal to it.

    @abstractmethod
    def load(self, frame: Frame, parameters: Iterable[str]) -> StepDates:
        """Get ready for such traces, and check the parameters' names. Give the steps that its outputs will have."""

    @abstractmethod
    def run(self, trace: Trace, parameters: Parameters) -> Any:
        """Give its outputs by their names."""


@dataclass(frozen=True)
class Function(System):
    code: UserCode
    label: str
    batch: int | None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_function"}

    @cached_property
    def _function(self) -> Callable[..., Any]:
        return self.code.loaded()

    def load(self, frame: Frame, parameters: Iterable[str]) -> StepDates:
        function = self._function
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):  # A compiled function may not tell.
            return frame.dates
        known = list(signature.parameters)[1:]
        if not any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values()):
            for name in (name for name in parameters if name not in known):
                advice = nearest(name, known) or (f"; it has {some(known, 10)}" if known else "")
                raise InputError(f"{self.label} has no parameter {name!r}{advice}")
        try:
            signature.bind(None, **dict.fromkeys(parameters))
        except TypeError as error:
            raise InputError(
                f"{self.label} cannot be called ({error}). It must take a trace, and then only parameters that have a "
                f"default or are given by {as_flag('parameters', None)}"
            ) from None
        return frame.dates

    def run(self, trace: Trace, parameters: Parameters) -> Any:
        return self._function(trace, **parameters)
