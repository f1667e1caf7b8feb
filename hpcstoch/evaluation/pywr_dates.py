"""A timestepper for Pywr that works past 2262, where pandas' nanoseconds end, and makes its steps only once."""

from typing import Any

import numpy as np
import pandas as pd
from pywr._core import Timestep
from pywr.timestepper import Timestepper

from hpcstoch.core.timeline import first_days

_NEAR_YEARS = range(1679, 2260)
_SECONDS_A_DAY = 86_400


def _timestamp(seconds: int) -> Any:
    return pd.Timestamp(np.datetime64(seconds, "s"))


def _first_seconds(periods: Any) -> Any:
    return getattr(seconds := periods.asfreq("s", "start"), "asi8" if isinstance(seconds, pd.Index) else "ordinal")


class _FarPeriod(pd.Period):
    @property
    def start_time(self) -> Any:
        return _timestamp(_first_seconds(self))

    @property
    def end_time(self) -> Any:
        return _timestamp(_first_seconds(self + 1) - 1)

    def to_timestamp(self, freq: Any = None, how: str = "start") -> Any:
        return self.end_time if how.lower().startswith("e") else self.start_time


class _FarTimestep(Timestep):
    def days_in_current_year(self) -> float:
        new_year = int(first_days(np.array(12 * self.year + 12)))
        return float(min(new_year - _first_seconds(self.period) / _SECONDS_A_DAY, self.days))

    def days_in_next_year(self) -> float:
        return self.days - self.days_in_current_year()


class Stepper(Timestepper):
    """`edges` are the first second of each step, and the one after the last, counted from 1970."""

    def __init__(self, first_day: int, last_day: int, delta: Any) -> None:
        self._steps: list[Any] = []
        super().__init__(_timestamp(first_day * _SECONDS_A_DAY), _timestamp(last_day * _SECONDS_A_DAY), delta)

    def setup(self) -> None:
        if not self._steps:
            self._periods = periods = self.datetime_index
            # Pywr ends a run on a step beyond the last, from whose index some recorders take their means.
            beyond = pd.period_range(periods[0], periods=len(periods) + 2, freq=periods.freq)
            seconds = _first_seconds(beyond)
            self.edges, days = seconds[:-1], np.diff(seconds) / _SECONDS_A_DAY
            self._deltas, self.is_far = days[:-1], not {periods[0].year, beyond[-1].year} <= set(_NEAR_YEARS)
            self._steps = [
                _FarTimestep(_FarPeriod(ordinal=period.ordinal, freq=period.freq), k, length)
                if self.is_far
                else Timestep(period, k, length)
                for k, (period, length) in enumerate(zip(beyond, days.tolist(), strict=False))
            ]
        self.reset()
        self._dirty = False

    def reset(self, start: Any = None) -> bool:
        self._current, self._left = None, iter(self._steps)
        return False

    def next(self) -> Any:
        self._current = next(self._left)
        if self._current is self._steps[-1]:
            raise StopIteration
        return self._current
