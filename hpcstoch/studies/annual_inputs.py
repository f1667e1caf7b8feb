"""From FLOWS and the options to a record of annual flows."""

import numpy as np

from hpcstoch.annual.years import AnnualRecord, is_constant, water_years
from hpcstoch.errors import Findings, InputError, some
from hpcstoch.flow_record import FlowRecord
from hpcstoch.seasons import MONTHS
from hpcstoch.studies.options import GenerateOptions, RegimesOptions
from hpcstoch.studies.records import Input, load_record

_MONTHS = "january february march april may june july august september october november december"
LEAST_YEARS = 10


def first_month(options: RegimesOptions | GenerateOptions) -> int:
    given = options.get("water_year_start", 1)
    text = str(given).lower().lstrip("0")
    for number, name in enumerate(_MONTHS.split(), 1):
        if text == str(number) or (len(text) >= 3 and name.startswith(text)):
            return number
    raise InputError(f"--water-year-start is {given!r}; it must be 1 to 12, or a month's name such as October")


def load_annual(source: Input, options: RegimesOptions, findings: Findings) -> tuple[FlowRecord, AnnualRecord]:
    table, month = load_record(source, options, findings), first_month(options)
    path = table.label
    if table.step % 12 == 0:
        record = _as_given(table)
        if "water_year_start" in options:
            findings.warn(f"{path}: has a row for each year already, so --water-year-start has no effect")
    else:
        monthly = table.monthly("give a row for each month, or one for each year").by_period(MONTHS)[0]
        record, dropped, hidden = water_years(table.sites, monthly, month)
        if len(dropped):
            findings.warn(f"{path}: partial water years at the ends of the record are dropped: {some(dropped)}")
        if hidden:
            findings.warn(f"{path}: {hidden} site-years lack only some of their months, and count as gaps too")

    for site, flows in zip(record.sites, record.flows.T, strict=True):
        seen = flows[~np.isnan(flows)]
        if len(seen) < LEAST_YEARS:
            findings.error(
                f"{path}: the record is too short: {site!r} has {len(seen)} whole years, and needs {LEAST_YEARS}"
                + "; leave it out with --sites" * (len(record.sites) > 1)
            )
        elif is_constant(seen):
            findings.error(
                f"{path}: {site!r} is {seen[0]:g} in every year, so it has no regimes; leave it out with --sites"
            )
    findings.raise_errors()
    return table, record


def _as_given(table: FlowRecord) -> AnnualRecord:
    """Each year is named as its row is dated."""
    dated = table.months // 12
    years = np.arange(dated[0], dated[-1] + 1)
    flows = np.full((len(years), len(table.sites)), np.nan)
    flows[dated - dated[0]] = table.flows
    return AnnualRecord(table.sites, years, flows)
