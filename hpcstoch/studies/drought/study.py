"""Preparing a `drought` study, and summing it up."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.options import DROUGHT_OPTIONS
from hpcstoch.analyses.droughts.thresholds import Threshold
from hpcstoch.core.choices import MAX_DROUGHT_YEARS
from hpcstoch.core.errors import InputError, in_bytes
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES
from hpcstoch.core.wording import aligned
from hpcstoch.engine.checkpoint import check_memory
from hpcstoch.engine.ensemble import Ensemble, ensemble_lines, load_ensemble, purpose_of
from hpcstoch.engine.fitting import Fitted
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.drought.curves import CurveWriter
from hpcstoch.studies.drought.record import write_record
from hpcstoch.studies.drought.wording import (
    below,
    headline,
    interval_words,
    return_period_rows,
    subject,
    supply_rows,
    worst_drought,
)

_ENOUGH_SEQUENCES = 50
_BYTES_A_SEQUENCE = 400  # Its count of droughts at each point of a curve.


class Defined(NamedTuple):
    ensemble: Ensemble
    droughts: Droughts
    settings: dict[str, Any]
    checksums: dict[str, str]


def define_droughts(source: Input, options: Settings, run: Run) -> Defined:
    own, checksums = Settings(DROUGHT_OPTIONS, options), {}
    # The step is settled first, since it decides which of a folder's tables is read.
    timestep = options["timestep"] = "monthly" if own.keys() & {"system", "index"} else Threshold.of(own).timestep
    ensemble = load_ensemble(source, options, run)
    if "system" in own:
        from hpcstoch.formats.system_file import read_system  # It alone needs pydantic.

        path = Path(own["system"])
        own["system"], checksums[path.name] = read_system(path, ensemble.record.sites, run.findings)
    ensemble = ensemble.in_steps(timestep, options)
    droughts = Droughts.define(ensemble.reference(), own, run.findings, ensemble.observed)
    flow = "index" if droughts.indices else ensemble.units or FLOW
    settings = {
        "system": droughts.system and droughts.system.name,
        "timestep": timestep,
        "at": own["at"],
        "threshold": (droughts.thresholds if own["at"] == "each" else droughts.thresholds[0]).tolist(),
        "pool": droughts.pool,
        "severity": np.unique(np.array(own.get("severity", []), np.float64)).tolist(),
        "severity_units": "GWh" if droughts.system else f"{flow} times {STEP_NAMES[timestep]}s",
    }
    settings |= {"index": own["index"], "window": own["window"]} if droughts.indices else {}
    if own["at"] == "total" and not droughts.system:
        ensemble.warn_of_nesting()
    if ensemble.sequences * ensemble.years > MAX_DROUGHT_YEARS:
        raise InputError(
            f"{ensemble.sequences} sequences of {ensemble.years} years are over the limit of {MAX_DROUGHT_YEARS:,} "
            f"years; their droughts would take about {in_bytes(8 * _event_values(ensemble, droughts))}"
        )
    check_memory(_BYTES_A_SEQUENCE * ensemble.sequences * len(droughts.thresholds), ensemble.sequences)
    return Defined(ensemble, droughts, settings, checksums)


def _event_values(ensemble: Ensemble, droughts: Droughts) -> int:
    """There is a drought in about every eighth step, or week, and it has five values."""
    return ensemble.sequences * ensemble.years * min(droughts.steps_a_year, 120) * len(droughts.thresholds) * 5 // 8


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    ensemble, droughts, settings, checksums = define_droughts(source, options, run)
    ensemble, settings["refits"] = ensemble.in_climate(options), options["refits"]
    values = _event_values(ensemble, droughts)
    asked, units, each = np.array(settings["severity"]), settings["severity_units"], options["at"] == "each"

    def write(fitted: dict[str, Fitted], writer: ResultWriter) -> None:
        places = write_record(run, ensemble.record, ensemble.observed, droughts, each, units, writer)
        curves = CurveWriter(ensemble, droughts, places, writer, units, asked, options["refits"])
        found = {
            name: curves.write(name, one, bool(one.verdict and one.verdict.faults)) for name, one in fitted.items()
        }
        summaries = {
            place.name: {"record": place.record, "frameworks": {name: each[k] for name, each in found.items()}}
            for k, place in enumerate(places)
        }
        run.summary.update({"sites": summaries} if each else summaries[places[0].name])
        _judge_size(ensemble, droughts.steps_a_year, list(summaries.values()))

    # The events are also spooled, at under half of what they take in the end.
    return ensemble.plan(
        settings,
        write,
        values * len(ensemble.frameworks) * 3 // 2,
        checksums,
        purpose_of(settings, "droughts"),
        options["refits"],
    )


def _judge_size(ensemble: Ensemble, steps_a_year: int, places: list[dict[str, Any]]) -> None:
    warn = ensemble.run.findings.warn
    if 1 < ensemble.sequences < _ENOUGH_SEQUENCES:
        warn(
            f"with under {_ENOUGH_SEQUENCES} sequences the Monte Carlo intervals are too narrow; "
            f"raise {setting('sequences')}"
        )
    cut = max(one["censored"] / max(one["events"], 1) for place in places for one in place["frameworks"].values())
    if cut > 0.1 or ensemble.years * steps_a_year < 10 * max(place["record"].get("duration", 0) for place in places):
        warn(
            f"{setting('years', ensemble.years)} is short for these droughts: a sequence's end cuts off {cut:.0%} of "
            f"them, and more of the long ones, which biases the return periods; raise {setting('years')}, or define "
            "shorter droughts"
        )


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"droughts   of {subject(settings)}{below(summary, settings)}"
    if (record := summary.get("record", {})).get("events"):
        yield f"worst      of {record['events']} in the record: {worst_drought(record, settings)}"
        yield f"answer     a drought as bad as the record's worst comes {headline(summary, settings)}"
    if "record_supply" in summary:
        yield from aligned(supply_rows(summary))
    yield f"return periods in years, with their {interval_words(summary)}:"
    yield from aligned(return_period_rows(summary, settings))
