"""Preparing a `stress` study, which asks one question in every climate of a grid, and summing it up."""

from collections.abc import Iterator
from typing import Any

from hpcstoch.core.errors import InputError, some
from hpcstoch.core.loading import load
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import aligned
from hpcstoch.engine.climates import grid_of, named_climates
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.question import Question
from hpcstoch.engine.run import Plan, Run
from hpcstoch.engine.sources import Sources
from hpcstoch.engine.wording import answer_lines, ensemble_lines
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate
from hpcstoch.studies.stress import wording
from hpcstoch.studies.stress.options import ANALYSES, GRID_OPTIONS
from hpcstoch.studies.stress.surfaces import Surfaces


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    analysis = ANALYSES[chosen := _analysis_of(options)]
    options.setdefault("sequences", analysis.sequences)
    options.setdefault("years", analysis.years)
    question: Question = load(analysis.question)(source, options, run)
    named, checksums = named_climates(options, question.ensemble.record.sites, run.findings)
    question.checksums |= checksums
    for option in GRID_OPTIONS if named else ():  # The table takes the place of the usual grid.
        options.setdefault(option.name, 1.0)
    grid = grid_of(options, run.findings)

    def write(sources: Sources, writer: ResultWriter) -> None:
        surfaces, beside = Surfaces(question, question.response(writer), grid, named, writer), question.beside(sources)
        run.summary["frameworks"] = {name: surfaces.write(name, one, beside.get(name)) for name, one in sources.items()}

    settings = {"analysis": chosen, **grid} | ({"climates": list(named)} if named else {})
    return question.plan(settings, write, Climate(dry_spells=max(grid["scale_dry_spells"])), 0)


def _analysis_of(options: Settings) -> str:
    given = {name: [one.name for one in row.options if one.name in options] for name, row in ANALYSES.items()}
    chosen = options["analysis"] or next((name for name in reversed(given) if given[name]), next(iter(given)))
    for other, names in given.items():
        if names and other != chosen:
            raise InputError(
                f"{some(map(setting, names))} is for {setting('analysis', other)}, and this is of {chosen}"
            )
    return chosen


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"climates   {wording.grid_words(settings)}, each with the same random numbers"
    yield from answer_lines(wording.sentences(summary, settings)[: wording.MOST_SENTENCES])
    yield from wording.reservoir_lines(summary, settings)
    for caption, rows in wording.named_tables(summary, settings):
        yield f"named      {caption}"
        yield from aligned(rows)
    if left := wording.withheld(summary):
        yield f"left out   {left}"
    yield f"caution    {wording.caution(summary, settings)}"
