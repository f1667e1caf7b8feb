"""Running a system over a block of traces, and keeping a run's failure from the others."""

import os
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats, Words
from hpcstoch.core.blocks import UNSAVED_SECONDS, ranges
from hpcstoch.core.errors import InputError
from hpcstoch.core.user_code import failure_in_words, failures_named
from hpcstoch.core.workplace import Workplace
from hpcstoch.evaluation.files import inputs_among, watching
from hpcstoch.evaluation.outputs import Event, OutputError, OutputLayout, Returns
from hpcstoch.evaluation.system import Parameters, System
from hpcstoch.evaluation.trace import Frame, StepDates, Trace


class Failure(NamedTuple):
    numbers: range  # Of the sequences that it took with it.
    message: str
    details: str = ""  # Its traceback, or what it printed last.


class RunOrder(NamedTuple):
    """The runs that are asked for."""

    numbers: range
    seeds: Words
    parameters: Parameters
    lost: Mapping[int, Failure]  # By their first rows, those that have crashed or hung, and are not to be run again.


class Runs(NamedTuple):
    numbers: range  # Those that are done, which may be fewer than were ordered.
    layout: OutputLayout | None  # None if it was to be learnt, and no run succeeded.
    figures: list[Floats]
    failures: list[Failure]
    files: dict[str, str]  # The checksums of the files that the model has read.
    started: float  # When the job that ran them did.
    seconds: float
    printed: str = ""


@dataclass(frozen=True, eq=False)
class Bench:
    """A system with all that its runs have in common. With no `layout`, the first run that succeeds gives one."""

    system: System
    frame: Frame
    events: tuple[Event, ...]
    aims: tuple[str, ...]  # The outputs that targets are about.
    warm_up: int
    continues: bool  # Whether it goes on after a failure.
    layout: OutputLayout | None = None
    started: float = field(default_factory=time.time)
    folder: str = field(default_factory=os.getcwd)

    def __call__(self, order: RunOrder, flows: Floats, place: Workplace) -> Runs:
        began = time.monotonic()
        if place.folder:  # Relative paths are to mean the same on every rank.
            with suppress(OSError):
                os.chdir(self.folder)
        with watching() as opened:
            block = _Block(self, self.loaded(order.parameters), order, flows, place)
            done = block.run()
        failed = [number - order.numbers.start for one in block.failures for number in one.numbers]
        years = slice(self.warm_up, self.frame.dates.whole_years)
        figures = block.returns.figures(done, failed, years, self.system.rounding) if block.returns else []
        files, seconds = inputs_among(opened, self.started), time.monotonic() - began
        return Runs(order.numbers[:done], block.layout, figures, block.failures, files, self.started, seconds)

    def loaded(self, parameters: Parameters) -> StepDates:
        with failures_named(self.system.label, "as it was loaded", ours=InputError):
            return self.system.load(self.frame, parameters)

    def trace(self, order: RunOrder, flows: Floats, rows: range, place: Workplace) -> Trace:
        seeds, numbers = order.seeds[rows.start : rows.stop], order.numbers[rows.start : rows.stop]
        if self.system.batch is None:
            return Trace(flows[rows.start], numbers[0], self.frame, seeds, place.folder)
        return Trace(flows[rows.start : rows.stop], np.array(numbers), self.frame, seeds, place.folder)


class _Block:
    def __init__(self, bench: Bench, dates: StepDates, order: RunOrder, flows: Floats, place: Workplace) -> None:
        self._bench, self._dates, self._order, self._flows, self._place = bench, dates, order, flows, place
        self.layout, self.failures = bench.layout, list[Failure]()
        self.returns = Returns(bench.layout, dates, len(flows)) if bench.layout else None

    def run(self) -> int:
        """Give the number of runs that are done."""
        began = time.monotonic()
        for rows in ranges(len(self._flows), self._bench.system.batch or 1):
            if failure := self._order.lost.get(rows.start):
                self.failures.append(failure)
            elif failure := self._attempt(rows):
                self.failures += self._each_alone(rows) or [failure]
            if (failure and not self._bench.continues) or time.monotonic() - began > UNSAVED_SECONDS:
                break
        return rows.stop

    def _each_alone(self, rows: range) -> list[Failure]:
        """Find which traces of a batch are at fault."""
        failures = filter(None, (self._attempt(range(row, row + 1)) for row in rows if len(rows) > 1))
        return list(failures) if self._bench.continues else list(filter(None, [next(failures, None)]))

    def _attempt(self, rows: range) -> Failure | None:
        bench, mark, label = self._bench, self._place.mark, self._bench.system.label
        mark[0], mark[1] = rows.start, len(rows)
        trace = bench.trace(self._order, self._flows, rows, self._place)
        try:
            self._keep(rows, bench.system.run(trace, self._order.parameters))
            return None
        except OutputError as error:
            message, details = f"{label}: it returned {error}", ""
        except (Exception, SystemExit) as error:
            message, details = failure_in_words(error, label), "".join(traceback.format_exception(error))
            if "read-only" in message or "readonly" in message:
                message += ". A model must not change its trace, so work on trace.flows.copy()"
        finally:
            trace._clear_away()
        return Failure(self._order.numbers[rows.start : rows.stop], message, details)

    def _keep(self, rows: range, returned: Any) -> None:
        bench, alone = self._bench, self._bench.system.batch is None
        layout = self.layout or OutputLayout.of(
            returned, self._dates, () if alone else (len(rows),), bench.events, bench.aims
        )
        returns = self.returns or Returns(layout, self._dates, len(self._flows))
        returns.put(rows.start if alone else slice(rows.start, rows.stop), returned)
        self.layout, self.returns = layout, returns
