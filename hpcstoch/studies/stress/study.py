"""Preparing a `stress` study, which asks one question in every climate of a grid, and writing its surface."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from hpcstoch.analyses.doubling import doubling, merging
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.loading import load
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.climates import calibrated
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.question import Columns, Question, Response
from hpcstoch.engine.run import Plan, Run, plain, plain_lists
from hpcstoch.engine.sources import Sources
from hpcstoch.engine.wording import ensemble_lines
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source
from hpcstoch.studies.stress import wording
from hpcstoch.studies.stress.options import ANALYSES, GRID_OPTIONS

Grid = dict[str, list[float]]  # The factors on each axis, by its option's name.


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    analysis = ANALYSES[chosen := _analysis_of(options)]
    options.setdefault("sequences", analysis.sequences)
    options.setdefault("years", analysis.years)
    question: Question = load(analysis.question)(source, options, run)
    grid = {option.name: np.unique(options[option.name]).tolist() for option in GRID_OPTIONS}
    if np.size(options["scale_mean"]) == len(MONTHS):
        run.findings.warn(
            f"{setting('scale_mean')} has 12 factors, which are 12 climates here; to `storage`, `drought` and "
            "`generate` they would be the months of one climate"
        )

    def write(sources: Sources, writer: ResultWriter) -> None:
        response = question.response(writer)
        run.summary["frameworks"] = {
            name: _write_surface(question, response, grid, name, one, writer) for name, one in sources.items()
        }

    return question.plan({"analysis": chosen, **grid}, write, Climate(dry_spells=max(grid["scale_dry_spells"])), 0)


def _analysis_of(options: Settings) -> str:
    given = {name: [one.name for one in row.options if one.name in options] for name, row in ANALYSES.items()}
    chosen = options["analysis"] or next((name for name in reversed(given) if given[name]), next(iter(given)))
    for other, names in given.items():
        if names and other != chosen:
            raise InputError(
                f"{some(map(setting, names))} is for {setting('analysis', other)}, and this is of {chosen}"
            )
    return chosen


def _write_surface(
    question: Question, response: Response, grid: Grid, name: str, source: Source, writer: ResultWriter
) -> dict[str, Any]:
    """Give the framework's summary too, which is of the means alone, whether or not the grid has that line."""
    points, means = np.array(list(product(*grid.values())), np.float64), sorted({1.0, *grid["scale_mean"]})
    climates, line = [Climate((mean,), *rest) for mean, *rest in points.tolist()], [Climate((mean,)) for mean in means]
    found = _respond(question, response, name, source, list(dict.fromkeys([Climate(), *climates, *line])))
    response.withhold(found)
    columns = {key: np.array([found[climate][key] for climate in climates]) for key in found[Climate()]}
    for key, values in columns.items():
        shaped = values.reshape(*map(len, grid.values()), -1)
        writer.array(f"/stress/{name}/{key}", shaped, [*grid, "row"], response.units.get(key, "1"))
    keys = {"framework": Labels(0, [name]), "site": Labels(columns.pop("place"), question.places)}
    writer.table("stress/surface.parquet", {**dict(zip(grid, points.T[..., None], strict=True)), **columns, **keys})
    if "return_period_years" in columns and (columns["risk"] == 0.0).any():
        question.warn(
            f"{name}: in some climates no drought in {question.ensemble.sequences * question.ensemble.years:,} years "
            "was so severe, so their return period is given as NaN"
        )
    risks = np.array([found[climate]["risk"] for climate in line]).T
    return {
        "unchanged": plain_lists(found[Climate()]),
        "doubles_at": [plain(doubling(means, own)) for own in risks],
        "merges_at": [plain(merging(means, own)) for own in risks],
        "withheld": int(np.isnan(columns["risk"]).any(axis=1).sum()),
    }


def _respond(
    question: Question, response: Response, name: str, source: Source, climates: list[Climate]
) -> dict[Climate, Columns]:
    """Give each climate's rows. The first must be the unchanged one."""
    ensemble, plain_means = question.ensemble, list(dict.fromkeys(one._replace(mean=(1.0,)) for one in climates))
    size = ensemble.seed, ensemble.sequences, ensemble.years
    each = dict(zip(plain_means, calibrated(question.run, name, source, plain_means, size), strict=True))
    changes = [each[one._replace(mean=(1.0,))].with_mean(one.mean) for one in climates]
    question.check_climates(changes)
    sources = [change.climate.applied(source, change.stretch) for change in changes]
    rows, unchanged = list[tuple[Columns, Any]](), list[Any]()
    blocks = unchanged

    def take(number: int, outcome: Any) -> None:
        nonlocal blocks
        if number > len(rows):
            rows.append(response.rows(name, blocks, unchanged))
            blocks = []
        blocks.append(outcome)

    question.driver.cross(name, response.model, sources, len(question.places), take)
    take(len(sources), None)
    for (columns, kept), change, changed in zip(rows, changes, sources, strict=True):
        achieved = zip(("achieved_mean", "achieved_cv"), change.achieved[:, -1], strict=True)
        columns |= {key: np.full(len(columns["risk"]), value) for key, value in achieved}
        if question.settings["refits"]:
            columns |= zip(("sampling_low", "sampling_high"), response.limits(name, changed, kept), strict=True)
    return {climate: columns for climate, (columns, _) in zip(climates, rows, strict=True)}


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"climates   {wording.grid_words(settings)}, each with the same random numbers"
    for k, sentence in enumerate(wording.sentences(summary, settings)[: wording.MOST_SENTENCES]):
        yield f"{'answer' * (k == 0):<11}{sentence}"
    if left := wording.withheld(summary):
        yield f"left out   {left}"
    yield f"caution    {wording.caution(settings)}"
