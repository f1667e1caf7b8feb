"""A user's system as a model that the driver can run, with what to tell them when a run fails."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.traces import Generated, Traces
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import CutShort
from hpcstoch.core.errors import UserCodeError
from hpcstoch.core.spelling import setting
from hpcstoch.evaluation.bench import Bench, Failure, RunOrder, Runs
from hpcstoch.evaluation.system import Parameters
from hpcstoch.evaluation.trace import RECORD_NUMBER
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.parallel.helper import HelperLostError, in_helper, in_this_process

LEAST_LIMIT = 120.0  # Seconds, for loading the model, and by default for a run.
_LAST_LINES = 3


@dataclass(frozen=True)
class Experiment:
    """One climate with one setting of the parameters."""

    climate: str
    parameters: Parameters

    @property
    def setting(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in self.parameters.items())


@dataclass(frozen=True)
class Call:
    """A study's call of `replay`, as Python text."""

    source: str
    options: Mapping[str, str]
    names_climates: bool
    has_parameters: bool  # Whether the options give them already.

    def of(self, number: int, experiment: Experiment) -> str:
        own: dict[str, Any] = (
            {"parameters": dict(experiment.parameters)} if experiment.parameters and not self.has_parameters else {}
        )
        own |= {"climate": experiment.climate} if self.names_climates and number != RECORD_NUMBER else {}
        keywords = {name: repr(value) for name, value in own.items()} | dict(self.options)
        return f"hpcstoch.replay({self.source}, {number}, {', '.join(map('='.join, keywords.items()))})"


def order_of(seed: int, numbers: range, parameters: Parameters) -> RunOrder:
    items = np.arange(numbers.start, numbers.stop)
    return RunOrder(numbers, tagged_seeds("user model", None, seed, 0, items, 0 * items), parameters, {})


@dataclass(frozen=True)
class SystemModel(Model[Runs | CutShort]):
    bench: Bench
    experiment: Experiment
    call: Call
    step: str
    limit: float | None  # The seconds that a trace may take. With None it runs in the rank's own process.
    of_record: bool = False
    kept: tuple[int, ...] | None = None  # The figures that are wanted, if not all.

    @property
    def batch(self) -> int:
        return self.bench.system.batch or 1

    @property
    def is_users(self) -> bool:
        return True

    def run(self, traces: Traces) -> Runs | CutShort:
        assert isinstance(traces, Generated)
        numbers = range(RECORD_NUMBER, RECORD_NUMBER + 1) if self.of_record else traces.numbers
        flows = traces.at_step(self.step).view()
        flows.flags.writeable = False
        runs = self._runs(order_of(traces.seed, numbers, self.experiment.parameters), flows)
        if self.kept is not None:
            runs = runs._replace(figures=[one if k in self.kept else np.empty(0) for k, one in enumerate(runs.figures)])
        error, done = None, len(runs.numbers)
        if runs.failures and not self.bench.continues:
            error, done = self.error_of(runs), (runs.failures[0].numbers[0] - numbers[0]) // self.batch * self.batch
            runs = runs._replace(numbers=numbers[:done], figures=[one[:done] for one in runs.figures], failures=[])
        if done == len(numbers):
            return runs
        if traces.set_to_zero and done:  # The rest will be counted when they are run.
            traces.numbers = numbers[:done]
            traces.at_step(self.step)
        return CutShort(done, runs, error)

    def _runs(self, order: RunOrder, flows: Floats) -> Runs:
        while True:
            try:
                runs, printed = (in_helper if self.limit else in_this_process)(self.bench, order, flows, self._seconds)
                return runs._replace(printed=printed)
            except HelperLostError as lost:
                (row, count), label = lost.mark, lost.where or self.bench.system.label
                advice = f". If it needs longer, raise {setting('run_timeout')}" * lost.hung
                if not count:
                    raise UserCodeError(f"{label}: as it was loaded, {lost}{_last_lines(lost.printed)}") from None
                first, bench = row // self.batch * self.batch, self.bench
                failure = Failure(order.numbers[first : first + self.batch], f"{label}: {lost}{advice}", lost.printed)
                if not bench.continues:
                    raise self.error_of(Runs(range(0), None, [], [failure], {}, 0.0, 0.0, lost.printed)) from None
                order = order._replace(lost={**order.lost, first: failure})

    def _seconds(self, mark: tuple[int, int]) -> float:
        assert self.limit
        return self.limit * mark[1] if mark[1] else max(self.limit, LEAST_LIMIT)

    def error_of(self, runs: Runs) -> UserCodeError:
        """Say which run failed first, and how to look into it."""
        (numbers, message, details), experiment = runs.failures[0], self.experiment
        which = f"sequence {numbers[0]}" if len(numbers) == 1 else f"one of the sequences {numbers[0]} to {numbers[-1]}"
        where = [f"in {which}", *([f"with {experiment.setting}"] if experiment.parameters else [])]
        where += [f"in the climate {experiment.climate!r}"] * self.call.names_climates
        text = f"{message} ({', '.join(where)}){_last_lines(runs.printed)}"
        text += f"\n  To run that alone in Python: {self.call.of(numbers[0], experiment)}"
        if self.bench.layout:
            text += (
                f"\n  The finished runs are kept. {setting('resume', True)} goes on from them, and with "
                f"{setting('on_error', 'continue')} it records such runs. After an edit to the model, pass "
                f"{setting('overwrite', True)}"
            )
        error = UserCodeError(text)
        if details != runs.printed:
            error.add_note(details)
        return error

    def with_bench(self, **changes: Any) -> "SystemModel":
        return replace(self, bench=replace(self.bench, **changes))


def _last_lines(printed: str) -> str:
    lines = [line[:300] for line in printed.splitlines() if line.strip()][-_LAST_LINES:]
    return "\n  It last printed: " + "\n    ".join(lines) if lines else ""
