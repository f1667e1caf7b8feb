"""Writing the droughts of the record itself."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.events import Events
from hpcstoch.analyses.places import at_places
from hpcstoch.analyses.supply import summed, supply_measures
from hpcstoch.analyses.traces import Stretches
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import counted, some
from hpcstoch.core.flow_record import FLOW, month_name
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_NAMES, Steps, first_days, months_of
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.parquet import Columns, Labels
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
    run: Run, ensemble: Ensemble, droughts: Droughts, settings: Mapping[str, Any], writer: ResultWriter
) -> list[Place]:
    """Write the droughts in each unbroken stretch of complete years. For a site, those are its own complete years.

    Droughts of weeks or days are those of the observed steps, and only a gap in those breaks a stretch.
    """
    record, observed, each, cut = ensemble.record, ensemble.observed, settings["at"] == "each", []
    places = [Place(record.sites[k], f"/site_{k}" * each, True, {"events": 0}) for k in droughts.at]
    places = places or [Place("total", "", False, {"events": 0})]
    for k, (place, site) in enumerate(zip(places, droughts.at or [None], strict=True)):
        own = record if site is None else replace(record, sites=(place.name,), flows=record.flows[:, site, None])
        if own.complete.any():
            events, dates = _dated_events(record, observed, Stretches(record, observed, site), droughts.of_place(k))
            if _write_place(run, own, events, dates, droughts, place, settings["severity_units"], writer):
                cut.append(place.name)
    if droughts.indices and len(record.flows):
        _write_index(record, droughts, places, writer)
    if observed is not None:
        flows = observed.flows[:, droughts.at] if droughts.at else observed.flows.sum(axis=1, keepdims=True)
        writer.array("/drought/record/flows", flows, [STEP_NAMES[observed.timeline.step], "place"], FLOW)
        run.summary["record_start"] = month_name(observed.timeline.first_month)
    if observed is not None and (gaps := len(Stretches(record, observed).numbers) - 1) > 0:
        run.findings.warn(f"the record has {counted(gaps, 'gap')}, each of which ends any drought that runs into it")
    if not (droughts.system or droughts.indices or droughts.thresholds.any()):
        run.findings.warn(
            f"{setting('threshold')} comes to 0, as the river is so often dry, and only a negative flow is below that; "
            "choose a higher one, such as Q30 or 10%"
        )
    elif len(record.flows) and (dry := [repr(place.name) for place in places if place.worst is None]):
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


def _write_place(
    run: Run,
    record: Record,
    events: Events,
    dates: dict[str, Ints],
    droughts: Droughts,
    place: Place,
    units: str,
    writer: ResultWriter,
) -> bool:
    """Write a place's droughts and fill in its summary. Say whether its worst is censored."""
    table = dates | {"duration": events.duration, "severity": events.severity}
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
        sums = droughts.run(Stretches(record))[0].supply
        run.summary["record_supply"] = write_supply(writer, "record", summed(sums))
        if (outside := deficit - events.severity.sum()) > 1e-9 * deficit:
            run.findings.warn(
                f"{outside:.4g} of the record's {deficit:.4g} GWh of deficit are in no drought, as the reservoir was "
                "not low; raise events.below to count them"
            )

    if not len(events.start):
        return False
    worst = int(events.severity.argmax())
    place.record.update(
        {"events": len(events.start)} | {field: values[worst].item() for field, values in table.items()}
    )
    place.record["usual"] = float((droughts.system.demand if droughts.system else record.total_means()).mean())
    return bool(events.censored[worst])


def write_supply(writer: ResultWriter, name: str, sums: Floats) -> dict[str, float | None]:
    """Write how well a system meets its demand, on the record or under a framework, and give that for the summary."""
    measures = supply_measures(sums)
    writer.array(f"/drought/{name}/supply", list(measures.values()), ["measure"])
    writer.table("drought/supply.parquet", {"framework": Labels(0, [name]), **{k: [v] for k, v in measures.items()}})
    return {measure: plain(float(value)) for measure, value in measures.items()}


def _write_index(record: Record, droughts: Droughts, places: list[Place], writer: ResultWriter) -> None:
    each = zip(droughts.indices, at_places(record.by_water_year().transpose(2, 0, 1), droughts.at), strict=True)
    values = np.array([index.values(flows) for index, flows in each]).T
    year, month = np.divmod(record.start_of(int(record.years[0])) + np.arange(len(values))[:, None], record.seasons)
    keys: Columns = {
        "year": year,
        "month": month + 1,
        "site": Labels(np.arange(len(places)), [place.name for place in places]),
    }
    axes = dict(zip(("step", "place"), values.shape, strict=True))
    writer.stream(DatasetSpec("/drought/record/index", axes, "1", "drought/record_index.parquet", "ssi")).append(
        values, keys
    )


def _dated_events(
    record: Record, steps: Steps | None, stretches: Stretches, droughts: Droughts
) -> tuple[Events, dict[str, Ints]]:
    """An annual drought is dated by its water year, and any other by the calendar."""
    events, firsts = droughts.run(stretches)[0].events, stretches.firsts
    if steps is not None:
        days = steps.timeline.edges[firsts[events.sequence] + events.start]
        months = months_of(days)
        return events, {"year": months // 12, "month": months % 12 + 1, "day": days - first_days(months) + 1}
    if droughts.steps_a_year == 1:
        return events, {"year": record.years[firsts[events.sequence] + events.start], "month": 0 * events.start}
    year, season = np.divmod(record.first + firsts[events.sequence] * record.seasons + events.start, record.seasons)
    return events, {"year": year, "month": season + 1}


def _write_operation(record: Record, droughts: Droughts, writer: ResultWriter) -> float:
    """Write the system's months on the record, for checking a system file, and give the sum of its deficits."""
    stretches, blocks, months, names = Stretches(record), [], [], []
    for first, operation in zip(stretches.firsts, map(droughts.operation, stretches.flows()), strict=True):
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
