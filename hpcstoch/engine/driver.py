"""The one driver: it runs a model over climates and sequences on every rank, and makes the refits."""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.sampling import Measure, OtherFits
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import UNSAVED_SECONDS, CutShort, Span
from hpcstoch.core.errors import Findings
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.run import Run
from hpcstoch.generators.source import Source, warn_of_zeros
from hpcstoch.parallel.runner import Runner

# A refit draws as many years as the study itself, within these limits.
_LEAST_YEARS, _MOST_YEARS, _MOST_SEQUENCES = 1000, 10_000, 500
_MOST_VALUES = 2**22  # Of the one long sequence that a draw of the parameters gets.


class Task(NamedTuple):
    """A model that is to run on a source's first sequences."""

    model: Model[Any]
    source: Source
    seed: int
    sequences: int
    years: int

    @property
    def batches(self) -> int:
        return -(-self.sequences // self.model.batch)


@dataclass(frozen=True)
class Driver:
    run: Run
    ensemble: Ensemble

    def again(self, **changes: Any) -> "Driver":
        """Give one for a further run, perhaps of other `sequences` and `years`. Its warnings would be repeats."""
        return Driver(replace(self.run, findings=Findings(silent=True)), replace(self.ensemble, **changes))

    def span(self, source: Source, made: int, kept: int, climates: int = 1) -> Span:
        """The first blocks go by the values that are `made` a year, and later ones may grow as those `kept` allow."""
        items, years = climates * self.ensemble.sequences, self.ensemble.years
        first, later = (self.run.runner.blocks(items, years * values) for values in (made, kept))
        return Span(items, 1 if source.origin.is_users else first.size, max(first.most, later.most))

    def span_of(self, model: Model[Any], source: Source, places: int, climates: int = 1) -> Span:
        steps = 1 if model.annual_only else self.ensemble.steps_a_year
        return self.span(source, steps * len(self.ensemble.record.sites), 4 * steps * places, climates)

    def cross(
        self, name: str, model: Model[Any], sources: Sequence[Source], places: int, take: Callable[[int, Any], object]
    ) -> None:
        """Give `take` each source's number and its blocks' outcomes, in order. All have the same random numbers."""
        ensemble, span = self.ensemble, self.span_of(model, sources[0], places, len(sources))
        tasks = [Task(model, source, ensemble.seed, ensemble.sequences, ensemble.years) for source in sources]
        self.warn_of_zeros(name, deal(self.run.runner, name, tasks, span, take)[0])

    def warn_of_zeros(self, name: str, zeros: int) -> None:
        months = self.ensemble.record.seasons * self.ensemble.sequences * self.ensemble.years
        warn_of_zeros(self.run.findings, name, zeros, months * len(self.ensemble.record.sites))

    def intervals(
        self,
        name: str,
        source: Source,
        count: int,
        measure: Measure,
        figures: list[Floats],
        annual_only: bool,
        least_years: int = 0,
        same_years: bool = False,
    ) -> list[Floats]:
        """Give each place the limits [(low, high), ...] of its `figures`, from `count` fits. With none they are NaN.

        With `same_years`, the measure can take only sequences of the study's own length.
        """
        ensemble, years, findings = self.ensemble, self.ensemble.years, self.run.findings
        if count and not (source.uncertain or ensemble.basin):
            findings.warn(f"{name}: has no sampling intervals, since they need the record that it was fitted to")
            count = 0
        wanted = max(min(max(ensemble.sequences * years, _LEAST_YEARS), _MOST_YEARS), least_years)
        if source.uncertain and same_years:
            findings.warn(f"{name}: has no sampling intervals, since every sequence has its own parameters already")
            count = 0
        elif source.uncertain:
            years = min(wanted, _MOST_VALUES // (ensemble.steps_a_year * len(ensemble.record.sites)))
            years, count = max(years, ensemble.years * bool(least_years)), min(count, source.parameter_sets or count)
        size, known = (
            (min(-(-wanted // years), _MOST_SEQUENCES), years),
            int((ensemble.basin or ensemble).record.complete.sum()),
        )
        fits = OtherFits(measure, source, ensemble.seed, *size, annual_only, known or len(ensemble.record.years))
        return fits.intervals(name, figures, count, self.run.runner, findings)


def deal(runner: Runner, name: str, tasks: Sequence[Task], span: Span, take: Callable[[int, Any], object]) -> list[int]:
    """Give `take` each task's number and its blocks' outcomes, in order. Return how many flows each had set to 0.

    The span's items are the tasks' batches, one task after another.
    """
    zeros, edges = [0] * len(tasks), list(accumulate((task.batches for task in tasks), initial=0))

    def take_each(parts: list[tuple[int, Any, int]]) -> None:
        for number, outcome, set_to_zero in parts:
            zeros[number] += set_to_zero
            take(number, outcome)

    runner.stream(name, partial(_of_tasks, tasks, edges), span, take_each)
    return zeros


def _of_tasks(tasks: Sequence[Task], edges: list[int], block: range) -> list[tuple[int, Any, int]] | CutShort:
    parts, started = list[tuple[int, Any, int]](), time.monotonic()
    for number in range(bisect_right(edges, block.start) - 1, bisect_left(edges, block.stop)):
        (model, source, seed, sequences, years), first = tasks[number], max(block.start, edges[number])
        if parts and model.is_users and time.monotonic() - started > UNSAVED_SECONDS:
            return CutShort(first - block.start, parts)
        own = range(sequences)[(first - edges[number]) * model.batch : (block.stop - edges[number]) * model.batch]
        outcome, zeros = model.on(source, seed, years, own)
        if isinstance(outcome, CutShort):
            parts += [(number, outcome.outcome, zeros)] * bool(outcome.done)
            return CutShort(first - block.start + outcome.done // model.batch, parts, outcome.error)
        parts.append((number, outcome, zeros))
    return parts
