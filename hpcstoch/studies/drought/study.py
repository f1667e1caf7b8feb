"""Preparing a `drought` study, and summing it up."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.options import DESIGN_LIFE, DROUGHT_OPTIONS
from hpcstoch.analyses.droughts.thresholds import Threshold
from hpcstoch.core.amounts import Amount, needs_units
from hpcstoch.core.calendar import MONTH_NAMES
from hpcstoch.core.choices import MAX_DROUGHT_YEARS
from hpcstoch.core.errors import InputError, in_bytes, some
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings, listed
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES, hm3_a_unit
from hpcstoch.core.wording import aligned
from hpcstoch.engine.checkpoint import check_memory
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.question import Question, Response
from hpcstoch.engine.run import Plan, Run
from hpcstoch.engine.sources import Sources
from hpcstoch.engine.wording import answer_lines, ensemble_lines
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.drought import wording
from hpcstoch.studies.drought.curves import CurveWriter
from hpcstoch.studies.drought.record import write_record
from hpcstoch.studies.drought.response import DroughtResponse

_ENOUGH_SEQUENCES = 50
_BYTES_A_SEQUENCE = 400  # Its count of droughts at each point of a curve.


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    return DroughtQuestion(source, options, run).own_plan(options)


def _severity(item: object, options: Settings, flow: str) -> float:
    if not (found := Amount.of(item, "volume")) or found.unit == "%" or not found.number > 0.0:
        raise InputError(
            f"{setting('severity')} has {item!r}; it must be above 0, and a number or a volume such as 500GL"
        )
    if found.has_unit and options.keys() & {"system", "index"}:
        raise InputError(f"{setting('severity', item)} is a volume, and these droughts are not of flow; give a number")
    if found.has_unit and flow != "m3/s":
        raise needs_units("severity", item)
    return found.number * (found.size / hm3_a_unit(options["timestep"]) if found.has_unit else 1.0)


class DroughtQuestion(Question):
    noun = "droughts"

    def timestep(self, options: Settings) -> str:
        if not options.keys() & {"system", "index"}:
            return Threshold.of(options).timestep
        if options["timestep"] not in (None, "monthly"):
            what = "a system's droughts are monthly" if "system" in options else "the index is of monthly flows"
            raise InputError(f"{what}; leave out {setting('timestep')}")
        return "monthly"

    def needs_months(self, options: Settings) -> bool:
        return bool(options.keys() & {"system", "index"}) or Threshold.of(options).varies != "annual"

    def define(self, options: Settings) -> dict[str, Any]:
        own, ensemble = Settings(DROUGHT_OPTIONS, options), self.ensemble
        if "system" in own:
            from hpcstoch.formats.system_file import read_system  # It alone needs pydantic.

            path = Path(own["system"])
            own["system"], self.checksums[path.name] = read_system(path, ensemble.record.sites, self.run.findings)
        droughts = self.droughts = Droughts.define(ensemble.reference(), own, ensemble.observed)
        self.places = [ensemble.record.sites[k] for k in droughts.at] or ["total"]
        self.design_life = options.get("design_life", DESIGN_LIFE)
        self._check_size()
        if flat := [MONTH_NAMES[month] for month in sorted({month for one in droughts.indices for month in one.flat})]:
            self.warn(f"the windows that end in {some(flat, 12)} never vary in the record, so their index is always 0")
        if not own.keys() & {"system", "index"} and Threshold.of(own).has_unit and not ensemble.record.units:
            raise needs_units("threshold", own["threshold"])
        flow = "index" if droughts.indices else ensemble.record.units or FLOW
        return {
            "system": droughts.system and droughts.system.name,
            "threshold": (droughts.thresholds if own["at"] == "each" else droughts.thresholds[0]).tolist(),
            "pool": droughts.pool,
            "severity": sorted({_severity(item, own, flow) for item in listed(own["severity"])}),
            "severity_units": "GWh" if droughts.system else f"{flow} times {STEP_NAMES[own['timestep']]}s",
        } | ({"index": own["index"], "window": own["window"]} if droughts.indices else {})

    def _check_size(self) -> None:
        sequences, years = self.ensemble.sequences, self.ensemble.years
        # There is a drought in about every eighth step, or week, with five values. It is spooled first, in half that.
        events = sequences * years * min(self.droughts.steps_a_year, 120) * len(self.places) * 5 // 8
        self.values = events * 3 // 2
        if sequences * years > MAX_DROUGHT_YEARS:
            raise InputError(
                f"{sequences} sequences of {years} years are over the limit of {MAX_DROUGHT_YEARS:,} years; their "
                f"droughts would take about {in_bytes(8 * events)}"
            )
        check_memory(_BYTES_A_SEQUENCE * sequences * len(self.places), sequences)

    def _curves(self, writer: ResultWriter) -> CurveWriter:
        if 1 < self.ensemble.sequences < _ENOUGH_SEQUENCES:
            self.warn(
                f"with under {_ENOUGH_SEQUENCES} sequences the Monte Carlo intervals are too narrow; "
                f"raise {setting('sequences')}"
            )
        places = write_record(self.run, self.ensemble, self.droughts, self.settings, writer)
        return CurveWriter(self.driver, self.droughts, places, writer, self.settings)

    def answer(self, sources: Sources, predictive: Sources, writer: ResultWriter) -> None:
        curves, self.run.summary["design_life"] = self._curves(writer), self.design_life
        found = {name: curves.write(name, one, predictive.get(name), self.design_life) for name, one in sources.items()}
        summaries = dict[str, dict[str, Any]]()
        for k, place in enumerate(curves.places):
            summaries[place.name] = {
                "record": place.record,
                "frameworks": {name: one[k] for name, one in found.items()},
            }
            for name in predictive:
                summaries[place.name]["predictive"] = {"framework": name} | found[name][k].pop("predictive")
        self.run.summary.update({"sites": summaries} if self.settings["at"] == "each" else summaries[self.places[0]])

    def response(self, writer: ResultWriter) -> Response:
        return DroughtResponse(self._curves(writer))


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from ensemble_lines(summary, settings)
    yield f"droughts   of {wording.subject(settings)}{wording.below(summary, settings)}"
    if (record := summary.get("record", {})).get("events"):
        yield f"worst      of {record['events']} in the record: {wording.worst_drought(record, settings)}"
        yield from answer_lines(wording.answers(summary, settings, "a drought as bad as the record's worst"))
    if "record_supply" in summary:
        yield from aligned(wording.supply_rows(summary))
    yield f"{wording.table_caption(summary, settings)}:"
    yield from aligned(wording.return_period_rows(summary, settings))
