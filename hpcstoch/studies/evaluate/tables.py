"""Writing an evaluation's runs as they come, and tallying each experiment's figures."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.chances import Occurrences
from hpcstoch.core.arrays import Floats
from hpcstoch.evaluation.bench import Failure, Runs
from hpcstoch.evaluation.outputs import Figure
from hpcstoch.evaluation.system import Parameters
from hpcstoch.evaluation.tally import Extreme, FigureTally
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter, dataset_name
from hpcstoch.studies.evaluate.evaluation import Evaluation
from hpcstoch.studies.evaluate.model import Experiment

_PIECE_VALUES = 2**17
_FAILURES_TOLD = 3


class Distribution(NamedTuple):
    """What one figure came to in one experiment."""

    statistics: Floats
    known: int  # How many of its values are not NaN.
    lowest: list[Extreme]
    highest: list[Extreme]
    occurrences: Occurrences | None  # Of an event.


def dataset_of(group: str, name: str) -> str:
    return dataset_name(f"/evaluate/{group}", name)


def beside(ours: Iterable[str], theirs: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Give the user's columns. One that has the name of one of ours starts with its kind."""
    taken = set(ours)
    return {f"{kind}_{name}" if name in taken else name: values for name, values in theirs.items()}


class Tables:
    """Rows of the tables, each of which starts with its climate and its parameters."""

    def __init__(self, writer: ResultWriter, evaluation: Evaluation, experiments: Sequence[Experiment]) -> None:
        self.writer, self._climates = writer, evaluation.climates
        self._axes = [name for name, factors in evaluation.settings["grid"].items() if factors != [1.0]]
        kinds = {name: {type(one.parameters[name]) for one in experiments} for name in experiments[0].parameters}
        self._kinds = {
            name: bool if own == {bool} else float if own <= {int, float} else str for name, own in kinds.items()
        }

    def add(
        self, table: str, of: Experiment | Parameters, ours: Mapping[str, Any], outputs: Mapping[str, Any] = {}
    ) -> None:
        keys: dict[str, Any] = {}
        if isinstance(of, Experiment):
            climate, keys["climate"], of = self._climates[of.climate], Labels(0, [of.climate]), of.parameters
            factors = {"scale_mean": np.nan if climate.by_site else climate.mean[0], "scale_cv": climate.cv}
            keys |= {name: (factors | {"scale_dry_spells": climate.dry_spells})[name] for name in self._axes}
        typed = {name: self._kinds[name](value) for name, value in of.items()}
        given = {name: Labels(0, [value]) if isinstance(value, str) else value for name, value in typed.items()}
        keys |= {**beside([*keys, *ours], given, "parameter"), **ours}
        self.writer.table(f"evaluate/{table}.parquet", keys | beside(keys, outputs, "output"))

    def add_figures(
        self,
        table: str,
        of: Experiment | Parameters,
        ours: Mapping[str, Any],
        figures: Iterable[tuple[Figure, Floats]],
        failed: np.ndarray,
    ) -> None:
        """A run that `failed` has nulls, so that no count takes it for a success."""
        columns = {}
        for figure, values in figures:
            mask = np.broadcast_to(failed[:, None] if figure.yearly else failed, values.shape)
            columns[figure.name] = np.ma.array(values > 0.0 if figure.is_event else values, mask=mask)
        self.add(table, of, ours, columns)


class Spool:
    """It takes each experiment's runs in order, and cuts them into pieces that do not depend on the blocks."""

    def __init__(
        self, tables: Tables, evaluation: Evaluation, experiments: Sequence[Experiment], figures: Sequence[Figure]
    ) -> None:
        self._tables, self._experiments, self._figures = tables, experiments, figures
        self._sequences, self._years = (
            evaluation.inflows.sequences,
            np.arange(evaluation.bench.warm_up, evaluation.inflows.frame.dates.whole_years),
        )
        axes = {"run": len(experiments) * self._sequences}
        self._streams = [
            tables.writer.stream(
                DatasetSpec(dataset_of("years", one.name), axes | {"year": len(self._years)}, "1")
                if one.yearly
                else DatasetSpec(dataset_of("results", one.name), axes, "1")
            )
            for one in figures
        ]
        self._height = max(_PIECE_VALUES // max(sum(len(self._years) if one.yearly else 1 for one in figures), 8), 1)
        self.found: list[list[Distribution]] = []  # [experiment][figure]
        self.failed = [0] * len(experiments)
        self.first_failures: list[tuple[Experiment, Failure]] = []
        self._write_failures(experiments[0], [])
        self._start()

    def _start(self) -> None:
        self._first, self._held, self._failures = 0, list[list[Floats]](), list[Failure]()
        self._tallies, self._occurrences = [FigureTally() for _ in self._figures], [Occurrences()] * len(self._figures)

    def take(self, number: int, runs: Runs) -> None:
        self._held.append(runs.figures)
        self._failures += runs.failures
        while self._first < (stop := min(self._first + self._height, self._sequences)) <= runs.numbers.stop:
            joined = [np.concatenate(parts) if len(parts) > 1 else parts[0] for parts in zip(*self._held, strict=True)]
            self._write(number, range(self._first, stop), [one[: stop - self._first] for one in joined])
            self._held, self._first = [[one[stop - self._first :] for one in joined]], stop
        if self._first == self._sequences:
            each = zip(self._figures, self._tallies, self._occurrences, strict=True)
            self.found.append(
                [
                    Distribution(t.statistics(), t.count, t.lowest, t.highest, o if f.is_event else None)
                    for f, t, o in each
                ]
            )
            self._start()

    def _write(self, number: int, numbers: range, values: list[Floats]) -> None:
        experiment, sequences, failed = (
            self._experiments[number],
            np.arange(numbers.start, numbers.stop),
            np.zeros(len(numbers), bool),
        )
        if failures := [(k, one) for one in self._failures for k in one.numbers if k in numbers]:
            failed[[k - numbers.start for k, _ in failures]] = True
            self.failed[number] += len(failures)
            self.first_failures += [
                (experiment, one) for _, one in failures[: _FAILURES_TOLD - len(self.first_failures)]
            ]
            self._failures = [one for one in self._failures if one.numbers.stop > numbers.stop]
            self._write_failures(experiment, failures)
        each = list(zip(self._figures, values, strict=True))
        self._tables.add_figures(
            "results", experiment, {"sequence": sequences}, [one for one in each if not one[0].yearly], failed
        )
        if yearly := [one for one in each if one[0].yearly]:
            self._tables.add_figures(
                "years", experiment, {"sequence": sequences[:, None], "year": self._years}, yearly, failed
            )
        for k, (figure, own) in enumerate(each):
            self._streams[k].append(own, {})
            self._tallies[k].add(numbers.start, own, figure.is_event)
            if figure.is_event:
                self._occurrences[k] = self._occurrences[k].added(own)

    def _write_failures(self, experiment: Experiment, failures: Sequence[tuple[int, Failure]]) -> None:
        texts = {
            name: np.array([getattr(one, field) for _, one in failures], object)
            for name, field in (("error", "message"), ("details", "details"))
        }
        self._tables.add("failures", experiment, {"sequence": np.array([k for k, _ in failures], np.int64), **texts})
