"""Preparing a `drought` study, and summing it up."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.options import DROUGHT_OPTIONS
from hpcstoch.core.choices import MAX_DROUGHT_YEARS
from hpcstoch.core.errors import InputError, in_bytes
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.ensemble import Ensemble, ensemble_lines, load_ensemble
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.formats.system_file import read_system
from hpcstoch.generators.generator import Generator
from hpcstoch.studies.drought.curves import CurveWriter
from hpcstoch.studies.drought.record import write_record
from hpcstoch.studies.drought.wording import return_period_rows, worst_drought

_ENOUGH_SEQUENCES = 50


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    ensemble, own, checksums = load_ensemble(source, options, run), Settings(DROUGHT_OPTIONS, options), {}
    if "system" in own:
        path = Path(own["system"])
        own["system"], checksums[path.name] = read_system(path, ensemble.record.sites, run.findings)
    droughts = Droughts.define(ensemble.reference(), own, run.findings)
    years = ensemble.sequences * ensemble.years
    # There is a drought in about every eighth step, with five values.
    values = years * droughts.steps_a_year * 5 // 8
    if years > MAX_DROUGHT_YEARS:
        raise InputError(
            f"{ensemble.sequences} sequences of {ensemble.years} years are over the limit of {MAX_DROUGHT_YEARS:,} "
            f"years; their droughts would take about {in_bytes(8 * values)}"
        )
    asked = np.unique(np.array(own.get("severity", []), np.float64))
    timestep, steps = ("annual", "years") if droughts.annual_only else ("monthly", "months")
    units = "GWh" if droughts.system else f"{ensemble.units or FLOW} times {steps}"
    settings = {
        "system": droughts.system and droughts.system.name,
        "timestep": timestep,
        "threshold": droughts.threshold.tolist(),
        "pool": droughts.pool,
        "severity": asked.tolist(),
        "severity_units": units,
    }

    def write(generators: dict[str, Generator], writer: ResultWriter) -> None:
        run.summary.update(frameworks={}, record={"events": 0})
        worst = write_record(run, ensemble.record, droughts, units, writer) if ensemble.has_record else None
        curves = CurveWriter(ensemble, droughts, writer, units, asked, worst)
        for name, generator in generators.items():
            run.summary["frameworks"][name] = curves.write(name, generator)
        _judge_size(ensemble, droughts.steps_a_year)

    # One framework's events are also spooled, at a third of what a value takes in the end.
    return ensemble.plan(settings, write, values * len(ensemble.frameworks) + values // 3, checksums)


def _judge_size(ensemble: Ensemble, steps_a_year: int) -> None:
    summary, warn = ensemble.run.summary, ensemble.run.findings.warn
    if 1 < ensemble.sequences < _ENOUGH_SEQUENCES:
        warn(f"with under {_ENOUGH_SEQUENCES} sequences the intervals are too narrow; raise {setting('sequences')}")
    cut = max(one["censored"] / max(one["events"], 1) for one in summary["frameworks"].values())
    if cut > 0.1 or ensemble.years * steps_a_year < 10 * summary["record"].get("duration", 0):
        warn(
            f"{setting('years', ensemble.years)} is short for these droughts: a sequence's end cuts off {cut:.0%} of "
            f"them, and more of the long ones, which biases the return periods; raise {setting('years')}, or define "
            "shorter droughts"
        )


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    if (record := summary["record"])["events"]:
        yield f"droughts   {record['events']} in the record; the worst is {worst_drought(record, settings)}"
    yield "return periods in years, with their 95 % Monte Carlo intervals:"
    rows = return_period_rows(summary, settings)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "   ".join(map(str.ljust, row, widths)).rstrip()
