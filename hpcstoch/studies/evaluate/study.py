"""Preparing an `evaluate` study, and writing what it finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.service import ServiceSearch
from hpcstoch.core.errors import counted
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run
from hpcstoch.evaluation.bench import Runs
from hpcstoch.evaluation.system import Parameters
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.source import Source
from hpcstoch.parallel.helper import ending_the_helper
from hpcstoch.studies.evaluate import answers, wording
from hpcstoch.studies.evaluate.evaluation import Evaluation
from hpcstoch.studies.evaluate.model import Experiment
from hpcstoch.studies.evaluate.running import Running
from hpcstoch.studies.evaluate.tables import Spool, Tables

_DOUBTS_TOLD = 6


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    evaluation = Evaluation.of(source, options, run)
    write = partial(_write, run, evaluation, options["run_timeout"])
    plan = evaluation.inflows.plan(evaluation.settings, write, list(evaluation.climates.values()))

    @ending_the_helper()
    def check() -> None:
        Running(run, evaluation, evaluation.inflows.source(), options["run_timeout"])

    return replace(plan, checksums={**plan.checksums, **evaluation.checksums}, check=check)


def _write(run: Run, evaluation: Evaluation, timeout: float | None, source: Source, writer: ResultWriter) -> None:
    running, inflows = Running(run, evaluation, source, timeout), evaluation.inflows
    searches = running.solve()
    experiments, figures = running.experiments, running.figures
    spool = Spool(tables := Tables(writer, evaluation, experiments), evaluation, experiments, figures)
    of_record = running.run_all(spool.take)
    if inflows.driver:
        inflows.driver.warn_of_zeros("the flows", running.set_to_zero)
    if inflows.observed and of_record:
        answers.write_record(tables, figures, inflows.observed, evaluation.bench.warm_up, of_record)
    _write_answers(run, evaluation, running, spool, tables, of_record)
    if searches:
        _write_solutions(run, evaluation, tables, experiments, searches)
    _tell_of_the_record(run, evaluation, of_record)
    _tell_of_faults(run, evaluation, running, spool, writer)


def _write_answers(
    run: Run,
    evaluation: Evaluation,
    running: Running,
    spool: Spool,
    tables: Tables,
    of_record: Sequence[tuple[Parameters, Runs]],
) -> None:
    experiments, figures, names = running.experiments, running.figures, list(answers.COLUMNS)
    record = {Experiment("", parameters).setting: runs for parameters, runs in of_record}
    each = zip(experiments, spool.found, strict=True)
    values = np.array([answers.figures_of(figures, found, record.get(one.setting)) for one, found in each])
    if (refits := evaluation.settings["refits"]) and figures:
        values, names = (
            np.dstack([values, *running.sampling_limits(values[..., 0], refits)]),
            [*names, "sampling_low", "sampling_high"],
        )
    tables.writer.array("/evaluate/summary", values, ("experiment", "output", "statistic"))
    tables.writer.labels(
        "/evaluate/experiments", [f"{one.climate}; {one.setting}".rstrip("; ") for one in experiments], "experiment"
    )
    tables.writer.labels("/evaluate/outputs", [one.name for one in figures], "output")
    tables.writer.labels("/evaluate/statistics", names, "statistic")
    shown, listed = answers.shown_figures(figures, running.aims), list[dict[str, Any]]()
    for experiment, found, own, failed in zip(experiments, spool.found, values, spool.failed, strict=True):
        columns = dict(zip(names, own.T, strict=True))
        answers.write_summary(tables, experiment, figures, columns | {"failed_runs": failed}, found)
        if len(listed) < answers.MOST_EXPERIMENTS:
            counts = [found[k].occurrences for k in running.aims]
            met = {
                one.event: one.is_met(count)
                for one, count in zip(evaluation.asked.targets, counts, strict=True)
                if count
            }
            about = {"climate": experiment.climate, "setting": experiment.setting, "failed_runs": failed, "met": met}
            listed.append(about | {"figures": [answers.in_summary(columns, k, found[k]) for k in shown]})
    run.summary.update(
        figures=[figures[k]._asdict() for k in shown],
        experiments=listed,
        counts={"experiments": len(experiments), "figures": len(figures), "failed_runs": sum(spool.failed)},
        files_read=running.files,
    )
    if figures:
        # The first figure's worst run in any experiment: the most events, or the lowest number.
        ends = [
            (found[shown[0]].highest if figures[shown[0]].is_event else found[shown[0]].lowest)[:1]
            for found in spool.found
        ]
        sign = -1.0 if figures[shown[0]].is_event else 1.0
        if ranked := [(sign * end[0].value, k, end[0].sequence) for k, end in enumerate(ends[: len(listed)]) if end]:
            _, k, sequence = min(ranked)
            run.summary["worst"] = {"experiment": k, "replay": evaluation.call.of(sequence, experiments[k])}


def _write_solutions(
    run: Run,
    evaluation: Evaluation,
    tables: Tables,
    experiments: Sequence[Experiment],
    searches: Sequence[ServiceSearch],
) -> None:
    parameter, doubts = evaluation.asked.names[-1], list[str]()
    for k, (experiment, search) in enumerate(zip(experiments, searches, strict=True)):
        solution = answers.write_solution(tables, experiment, parameter, search)
        others = ", ".join(f"{name}={value}" for name, value in experiment.parameters.items() if name != parameter)
        if k < answers.MOST_EXPERIMENTS:
            run.summary["experiments"][k] |= {"solution": solution, "setting": others}
        where = wording.circumstances({"climate": experiment.climate, "setting": others}, evaluation.settings)
        doubts += (
            f"{where}, {doubt}" if where and len(experiments) > 1 else doubt for doubt in search.doubts(parameter)
        )
    tables.writer.array(
        "/evaluate/solution", [search.solution()[:3] for search in searches], ("experiment", "value_low_high")
    )
    for k, doubt in enumerate(doubts):
        (run.findings.warn if k < _DOUBTS_TOLD else run.findings.detail)(doubt)
    if len(doubts) > _DOUBTS_TOLD:
        run.findings.warn(
            f"the report's details have {counted(len(doubts) - _DOUBTS_TOLD, 'more doubt')} about the solutions"
        )


def _tell_of_the_record(run: Run, evaluation: Evaluation, of_record: Sequence[tuple[Parameters, Runs]]) -> None:
    observed, warm_up = evaluation.inflows.observed, evaluation.bench.warm_up
    if not observed or not of_record:
        if evaluation.inflows.driver:
            run.findings.warn(
                "the model is not run on the record, which has too few whole years in a row at every site"
            )
        return
    first, last = observed.first_year, observed.first_year + observed.dates.years - 1
    run.summary["record_years"] = [first + warm_up, last]
    if observed.is_part:
        run.findings.warn(f"the record has gaps, so the model's run on it is of {first} to {last} alone")
    for failure in [one for _, runs in of_record for one in runs.failures][:1]:
        run.findings.warn(
            f"the model failed on the record, which has {observed.dates.years} years from {first} and the number -1, "
            f"so that has no figures: {failure.message}"
        )


def _tell_of_faults(run: Run, evaluation: Evaluation, running: Running, spool: Spool, writer: ResultWriter) -> None:
    label = evaluation.bench.system.label
    if failed := sum(spool.failed):
        experiment, failure = spool.first_failures[0]
        run.summary["replay_failure"] = evaluation.call.of(failure.numbers[0], experiment)
        run.findings.warn(
            f"{failed:,} of {counted(len(spool.failed) * evaluation.inflows.sequences, 'run')} failed, and "
            "evaluate/failures.parquet lists them. They are left out of the figures, widen the intervals, and count "
            f"against every target. The first, in sequence {failure.numbers[0]}: {failure.message}"
        )
    if not running.figures:
        advice = f"; give it recorders, or {setting('event')}" * ("pywr" in evaluation.settings["model"])
        run.findings.warn(f"{label} has no outputs, so there is nothing to sum up{advice}")
    running.write_printed(writer, "evaluate/printed.txt")


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    return wording.lines(summary, settings)
