"""Writing the droughts of the record itself."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.analysis import unbroken_stretches
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.core.errors import some
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.engine.run import Run
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter


class Place(NamedTuple):
    """What some droughts are of: a site, the total, or a system."""

    name: str
    suffix: str  # Of its HDF5 groups.
    in_tables: bool  # Whether the tables name it.
    record: dict[str, Any]  # The summary of its droughts in the record.

    @property
    def worst(self) -> float | None:
        """The severity of the record's worst drought."""
        return self.record.get("severity")

    @property
    def column(self) -> dict[str, Labels]:
        return {"site": Labels(0, [self.name])} if self.in_tables else {}

    def group(self, framework: str) -> str:
        return f"/drought/{framework}{self.suffix}"


def write_record(
    run: Run, record: Record, droughts: Droughts, each: bool, units: str, writer: ResultWriter
) -> list[Place]:
    """The droughts in each unbroken stretch of complete years. For a site, those are its own complete years."""
    places = [Place(record.sites[k], f"/site_{k}" * each, True, {"events": 0}) for k in droughts.at]
    places = places or [Place("total", "", False, {"events": 0})]
    cut = []
    for k, place in enumerate(places):
        own, analysis = record, droughts
        if droughts.at:
            own = replace(record, sites=(place.name,), flows=record.flows[:, droughts.at[k], None])
            analysis = replace(droughts, sites=own.sites, thresholds=droughts.thresholds[k, None], at=(0,))
        if own.complete.any() and _write_place(run, own, analysis, place, units, writer):
            cut.append(place.name)
    if len(record.flows) and (dry := [repr(place.name) for place in places if place.worst is None]):
        where = f" at {some(dry)}" * each
        cause = (
            "has no drought by this definition"
            if record.complete.any() or droughts.at
            else "has no year that is complete at every site"
        )
        run.findings.warn(f"the record {cause}{where}; name the severities that matter with {setting('severity')}")
    if cut:
        where = f" at {some(map(repr, cut))}" * each
        run.findings.warn(
            f"the record's worst drought{where} touches an end of the record or a gap, so it may have been worse"
        )
    return places


def _write_place(run: Run, record: Record, droughts: Droughts, place: Place, units: str, writer: ResultWriter) -> bool:
    """Fills in the place's summary. Returns whether its worst drought is censored."""
    stretches, firsts = unbroken_stretches(record)
    events = droughts.reduce(stretches)[0].events
    # An annual drought is dated by its water year, and any other by the calendar.
    if droughts.steps_a_year == 1:
        year, month = record.years[firsts[events.sequence] + events.start], np.zeros_like(events.start)
    else:
        year, season = np.divmod(record.first + firsts[events.sequence] * record.seasons + events.start, record.seasons)
        month = season + 1
    table = {"year": year, "month": month, "duration": events.duration, "severity": events.severity}
    for field, values in (table | {"censored": events.censored}).items():
        writer.array(f"{place.group('record')}/{field}", values, ["event"], units if field == "severity" else "1")
    writer.table(
        "drought/record.parquet",
        table
        | {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)}
        | place.column,
    )
    if droughts.system:
        deficit = _write_operation(record, droughts, writer)
        if (outside := deficit - events.severity.sum()) > 1e-9 * deficit:
            run.findings.warn(
                f"{outside:.4g} of the record's {deficit:.4g} GWh of deficit are in no drought, as the reservoir was "
                "not low; raise events.below to count them"
            )

    if not len(year):
        return False
    worst = int(events.severity.argmax())
    place.record.update({"events": len(year)} | {field: values[worst].item() for field, values in table.items()})
    return bool(events.censored[worst])


def _write_operation(record: Record, droughts: Droughts, writer: ResultWriter) -> float:
    """The system month by month on the record, for checking a system file. Returns the sum of the deficits."""
    stretches, firsts = unbroken_stretches(record)
    blocks, months, names = [], [], []
    for first, operation in zip(firsts, map(droughts.operation, stretches.flows()), strict=True):
        kinds = {"flow": operation.flows, "storage": operation.storage, "unmet loss": operation.unmet}
        columns = {f"{kind}: {name}": values for kind, named in kinds.items() for name, values in named.items()}
        columns |= {"energy": operation.energy, "deficit": operation.deficit}
        names = list(columns)
        blocks.append(np.column_stack(list(columns.values())))
        months.append(record.first + first * record.seasons + np.arange(len(blocks[-1])))
    values, (year, month) = np.concatenate(blocks), np.divmod(np.concatenate(months), record.seasons)
    writer.labels("/drought/record/quantities", names, "quantity")
    writer.array("/drought/record/months", np.column_stack([year, month + 1]), ["month", "year_month"])
    axes, units = dict(zip(("month", "quantity"), values.shape, strict=True)), f"{FLOW}; those times a month; GWh"
    stream = writer.stream(DatasetSpec("/drought/record/operation", axes, units, "drought/record_operation.parquet"))
    stream.append(values, {"year": year[:, None], "month": month[:, None] + 1, "quantity": np.array(names)})
    return float(values[:, -1].sum())
