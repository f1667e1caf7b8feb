"""An evaluation's answers: the tables that sum up its runs, and the part of them that its summary keeps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hpcstoch.analyses.service import ServiceSearch, Target
from hpcstoch.core.arrays import Floats
from hpcstoch.engine.run import plain
from hpcstoch.evaluation.bench import Runs
from hpcstoch.evaluation.outputs import Figure
from hpcstoch.evaluation.system import Parameters
from hpcstoch.evaluation.tally import STATISTICS
from hpcstoch.formats.parquet import Labels
from hpcstoch.studies.evaluate.inflows import RecordTrace
from hpcstoch.studies.evaluate.model import Experiment
from hpcstoch.studies.evaluate.tables import Distribution, Tables, dataset_of

COLUMNS = (
    *STATISTICS,
    "annual_chance",
    "chance_low",
    "chance_high",
    "return_period_years",
    "return_period_low",
    "return_period_high",
    "record",
)
MOST_EXPERIMENTS, MOST_FIGURES = 100, 40  # In a summary.


def figures_of(figures: Sequence[Figure], found: Sequence[Distribution], record: Runs | None) -> Floats:
    """Give one experiment's [figure, column]."""
    rows = np.full((len(figures), len(COLUMNS)), np.nan)
    for k, (figure, own, row) in enumerate(zip(figures, found, rows, strict=True)):
        row[: len(STATISTICS)] = own.statistics
        if own.occurrences:
            best, low, high = own.occurrences.chance
            periods = [1.0 / chance if chance else np.inf for chance in (best, high, low)]
            row[: len(STATISTICS)] = best, *[np.nan] * (len(STATISTICS) - 1)
            row[len(STATISTICS) : -1] = (
                (best, low, high, *periods) if figure.yearly else (np.nan, low, high, *[np.nan] * 3)
            )
        if record and not record.failures and len(known := record.figures[k][~np.isnan(record.figures[k])]):
            with np.errstate(invalid="ignore"):
                row[-1] = known.mean()
    return np.where(np.isnan(rows), np.nan, rows)


def write_summary(
    tables: Tables,
    experiment: Experiment,
    figures: Sequence[Figure],
    columns: dict[str, Any],
    found: Sequence[Distribution],
) -> None:
    keys = {
        "output": np.array([one.name for one in figures], object),
        "per": Labels(np.array([one.yearly for one in figures], np.int64), ["sequence", "year"]),
    }
    tables.add("summary", experiment, keys | {"values": np.array([one.known for one in found], np.float64)} | columns)
    if rows := list(_worst(figures, found)):
        each = dict(zip(("output", "end", "rank", "sequence", "value"), zip(*rows, strict=True), strict=True))
        tables.add("worst", experiment, {name: np.array(values) for name, values in each.items()})


def _worst(figures: Sequence[Figure], found: Sequence[Distribution]) -> Iterator[tuple[str, str, int, int, float]]:
    for figure, own in zip(figures, found, strict=True):
        ends = (
            {"most": [one for one in own.highest if one.value]}
            if figure.is_event
            else {"lowest": own.lowest, "highest": own.highest}
        )
        yield from (
            (figure.name, end, rank, *one) for end, extremes in ends.items() for rank, one in enumerate(extremes, 1)
        )


def write_record(
    tables: Tables,
    figures: Sequence[Figure],
    observed: RecordTrace,
    warm_up: int,
    runs: Sequence[tuple[Parameters, Runs]],
) -> None:
    years = observed.first_year + np.arange(warm_up, observed.dates.years)
    for parameters, own in runs:
        each, failed = list(zip(figures, own.figures, strict=True)), np.array([bool(own.failures)])
        span = {"first_year": np.array([observed.first_year]), "last_year": years[-1:]}
        tables.add_figures("record", parameters, span, [one for one in each if not one[0].yearly], failed)
        if yearly := [one for one in each if one[0].yearly]:
            tables.add_figures("record_years", parameters, {"year": years}, yearly, failed)
    for k, figure in enumerate(figures):
        name, axes = dataset_of("record_years" if figure.yearly else "record", figure.name), ("setting", "year")
        tables.writer.array(name, np.concatenate([own.figures[k] for _, own in runs]), axes[: 1 + figure.yearly])


def write_solution(tables: Tables, experiment: Experiment, parameter: str, search: ServiceSearch) -> dict[str, Any]:
    """Write a search and its solution, and give them for a summary."""
    others = Experiment(
        experiment.climate, {name: value for name, value in experiment.parameters.items() if name != parameter}
    )
    solution, values, named = search.solution(), sorted(search.tried), {"parameter": Labels(0, [parameter])}
    found = {"value": solution.value, "binding": solution.binding, **solution._asdict()}
    tables.add("solution", others, named | {name: np.array([value]) for name, value in found.items()})
    chances = np.array([[one.at_worst.chance for one in search.tried[value]] for value in values])
    met = [list(map(Target.is_met, search.targets, search.tried[value])) for value in values]
    events = Labels(np.arange(len(search.targets)), [one.event for one in search.targets])
    columns = dict(zip(("annual_chance", "chance_low", "chance_high"), chances.transpose(2, 0, 1), strict=True))
    tables.add(
        "search", others, named | {"value": np.array(values)[:, None], "event": events, **columns, "met": np.array(met)}
    )
    plainly = {name: value if isinstance(value, str) else plain(value) for name, value in found.items()}
    return plainly | {"values": values, "chances": chances.tolist()}


def shown_figures(figures: Sequence[Figure], aims: Sequence[int]) -> list[int]:
    """Choose those that a summary keeps: the targets' events, the other events, and then the numbers."""
    order = sorted(
        range(len(figures)), key=lambda k: (not figures[k].is_event, figures[k].yearly != figures[k].is_event)
    )
    return list(dict.fromkeys([*aims, *order]))[:MOST_FIGURES]


def in_summary(columns: dict[str, Floats], k: int, found: Distribution) -> dict[str, Any]:
    extremes = {"lowest": found.lowest[:3], "highest": found.highest[:3]}
    listed = {end: [[one.sequence, plain(one.value)] for one in own] for end, own in extremes.items()}
    return {name: plain(values[k]) for name, values in columns.items()} | listed
