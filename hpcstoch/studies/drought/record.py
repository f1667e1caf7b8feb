"""Writing the droughts of the record itself."""

import numpy as np

from hpcstoch.analyses.analysis import unbroken_stretches
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.engine.run import Run
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter


def write_record(run: Run, record: Record, droughts: Droughts, units: str, writer: ResultWriter) -> float | None:
    """The droughts in each unbroken stretch of complete years. Returns the severity of the worst, if there is one."""
    stretches, firsts = unbroken_stretches(record)
    events = droughts.reduce(stretches).events
    # An annual drought is dated by its water year, and any other by the calendar.
    if droughts.annual_only:
        year, month = record.years[firsts[events.sequence] + events.start], np.zeros_like(events.start)
    else:
        year, season = np.divmod(record.first + firsts[events.sequence] * record.seasons + events.start, record.seasons)
        month = season + 1
    table = {"year": year, "month": month, "duration": events.duration, "severity": events.severity}
    for field, values in (table | {"censored": events.censored}).items():
        writer.array(f"/drought/record/{field}", values, ["event"], units if field == "severity" else "1")
    writer.table(
        "drought/record.parquet",
        table | {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)},
    )
    if droughts.system:
        deficit = _write_operation(record, droughts, writer)
        if (outside := deficit - events.severity.sum()) > 1e-9 * deficit:
            run.findings.warn(
                f"{outside:.4g} of the record's {deficit:.4g} GWh of deficit are in no drought, as the reservoir was "
                "not low; raise events.below to count them"
            )

    run.summary["record"] = {"events": len(year)}
    if not len(year):
        run.findings.warn(
            f"the record has no drought by this definition; name the severities that matter with {setting('severity')}"
        )
        return None
    worst = int(events.severity.argmax())
    run.summary["record"] |= {field: values[worst].item() for field, values in table.items()}
    if events.censored[worst]:
        run.findings.warn("the record's worst drought touches an end of the record or a gap, so it may have been worse")
    return float(events.severity[worst])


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
