"""What counts as a drought, and the droughts of the record itself."""

import re
from pathlib import Path

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.droughts.events import Definition, Events
from hpcstoch.droughts.routing import operate
from hpcstoch.errors import Findings, InputError
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.streams import Sheet
from hpcstoch.formats.system_file import read_system
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.studies.basin import Basin
from hpcstoch.studies.frame import Run
from hpcstoch.studies.options import DroughtOptions

_THRESHOLDS = "mean, monthly, a percentage of either (80%, 80%monthly), a flow, or 12 flows from January"


def define_drought(basin: Basin, options: DroughtOptions, findings: Findings) -> tuple[Definition, dict[str, str]]:
    """And the checksum of the system file, if there is one."""
    sites = basin.hierarchy.leaves
    if "system" not in options:
        return Definition(sites, basin.first_month, _threshold(basin, options), options.get("pool", 0)), {}
    if "threshold" in options or options.get("timestep") == "annual":
        raise InputError(
            "a system's droughts are monthly, and its demand is the threshold; leave out --threshold and --timestep"
        )
    path = Path(options["system"])
    system, checksum = read_system(path, sites, findings)
    merge = options.get("pool", system.events.merge_months)
    return Definition(sites, basin.first_month, np.empty(0), merge, system), {path.name: checksum}


def _threshold(basin: Basin, options: DroughtOptions) -> Floats:
    """[step of the water year]. A threshold that varies by month makes the default time step monthly."""
    given, means = options.get("threshold", "mean"), np.nanmean(basin.leaves.sum(axis=0), axis=0)
    text = ",".join(map(str, given)) if isinstance(given, list) else str(given).replace(" ", "").lower()
    if text and (match := re.fullmatch(r"(?:(\d+\.?\d*)%)?(mean|monthly)?", text)):
        levels = float(match[1] or 100) / 100 * (means if match[2] == "monthly" else means.mean(keepdims=True))
    else:
        try:
            levels = np.roll([float(part) for part in text.split(",")], 1 - basin.first_month)
        except ValueError:
            levels = np.empty(0)
        if len(levels) not in (1, 12) or not np.isfinite(levels).all():
            raise InputError(f"--threshold is {given!r}; it must be {_THRESHOLDS}")
    timestep = options.get("timestep", "annual" if len(levels) == 1 else "monthly")
    if timestep == "annual" and len(levels) > 1:
        raise InputError("--threshold varies by month, so --timestep must be monthly")
    return levels if timestep == "annual" else np.resize(levels, 12)


def write_record(run: Run, basin: Basin, definition: Definition, units: str, writer: ResultWriter) -> float | None:
    """The droughts in each unbroken stretch of complete years. Returns the severity of the worst, if there is one."""
    edges = np.flatnonzero(np.diff(basin.complete, prepend=False, append=False)).reshape(-1, 2)
    leaves = basin.leaves
    stretches = [(first, leaves[:, first:end]) for first, end in edges.tolist()]
    found = []
    for first, flows in stretches:
        events = definition.of_flows(flows, 0)[0]
        found.append(events._replace(start=events.start + first * definition.steps_a_year))
    events = Events.joined(found)
    index, step = np.divmod(events.start, definition.steps_a_year)
    # A monthly drought is dated by the calendar, and an annual one by its water year.
    year, month = basin.record_years[index], 0 * step
    if definition.steps_a_year == 12:
        month = (step + basin.first_month - 1) % 12 + 1
        year = year - ((month >= basin.first_month) & (basin.first_month > 1))
    table = {"year": year, "month": month, "duration": events.duration, "severity": events.severity}
    for field, values in (table | {"censored": events.censored}).items():
        writer.array(f"/drought/record/{field}", values, ["event"], units if field == "severity" else "1")
    writer.table(
        "drought/record.parquet",
        table | {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)},
    )
    if definition.system:
        deficit = _write_operation(basin, definition, stretches, writer)
        if (outside := deficit - events.severity.sum()) > 1e-9 * deficit:
            run.findings.warn(
                f"{outside:.4g} of the record's {deficit:.4g} GWh of deficit are in no drought, as the reservoir was "
                "not low; raise events.below to count them"
            )

    run.summary["record"] = {"events": len(year)}
    if not len(year):
        run.findings.warn(
            "the record has no drought by this definition; name the severities that matter with --severity"
        )
        return None
    worst = int(events.severity.argmax())
    run.summary["record"] |= {field: values[worst].item() for field, values in table.items()}
    if events.censored[worst]:
        run.findings.warn("the record's worst drought touches an end of the record or a gap, so it may have been worse")
    return float(events.severity[worst])


def _write_operation(
    basin: Basin, definition: Definition, stretches: list[tuple[int, Floats]], writer: ResultWriter
) -> float:
    """The system month by month on the record, for checking a system file. Returns the sum of the deficits."""
    assert definition.system is not None
    blocks, months, names = [], [], []
    for first, flows in stretches:
        series = {site: values.ravel() for site, values in zip(definition.sites, flows, strict=True)}
        operation = operate(definition.system, series, basin.first_month)
        kinds = {"flow": operation.flows, "storage": operation.storage, "unmet loss": operation.unmet}
        columns = {f"{kind}: {name}": values for kind, named in kinds.items() for name, values in named.items()}
        columns |= {"energy": operation.energy, "deficit": operation.deficit}
        names = list(columns)
        blocks.append(np.column_stack(list(columns.values())))
        months.append(12 * basin.record_years[first] - (13 - basin.first_month) % 12 + np.arange(len(blocks[-1])))
    values, (year, month) = np.concatenate(blocks), np.divmod(np.concatenate(months), 12)
    writer.labels("/drought/record/quantities", names, "quantity")
    writer.array("/drought/record/months", np.column_stack([year, month + 1]), ["month", "year_month"])
    axes, units = dict(zip(("month", "quantity"), values.shape, strict=True)), f"{FLOW}; those times a month; GWh"
    stream = writer.stream(Sheet("/drought/record/operation", axes, units, "drought/record_operation.parquet"))
    stream.append(values, {"year": year[:, None], "month": month[:, None] + 1, "quantity": np.array(names)})
    return float(values[:, -1].sum())
