"""The record that generators are fitted to: whole water years, at the sites that a hierarchy makes of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.years import LEAST_YEARS, too_short
from hpcstoch.core.arrays import Ints
from hpcstoch.core.calendar import WEEKS
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.disaggregation.hierarchy import GivenShares, Hierarchy, build_hierarchy
from hpcstoch.preparation.extension import fillable_years, is_ragged
from hpcstoch.preparation.steps import Preparation, Prepared


class Basin(NamedTuple):
    record: Record  # Of the hierarchy's leaves, which are the sites that are generated.
    hierarchy: Hierarchy
    prepared: Prepared | None = None  # How that record was made of the observed one. None if it is that one.

    @property
    def observed(self) -> Record:
        return self.prepared.observed if self.prepared else self.record

    def prepared_as(self, prepared: Prepared) -> "Basin":
        return Basin(prepared.record, self.hierarchy.with_leaves(prepared.record), prepared)


def year_spans(years: Ints) -> str:
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years.tolist()), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def check_complete_years(record: Record, label: str) -> None:
    """For a framework that is fitted to the years that every site has."""
    if (complete := record.complete.sum()) < LEAST_YEARS:
        shortest = record.sites[np.isnan(record.annual().flows).sum(axis=0).argmax()]
        raise InputError(
            f"{label}: the record is too short: it has {complete} water years that are complete at every site, and "
            f"needs {LEAST_YEARS}; {shortest!r} has the fewest, and {setting('sites')} can leave it out; "
            "copula takes any gaps"
        )


def basin_of(
    record: Record,
    groups: Mapping[str, Sequence[str]],
    shares: GivenShares,
    label: str,
    findings: Findings,
    preparation: Preparation | None = None,
) -> Basin:
    """`label` starts each message."""
    years, flows, preparation = record.years, record.by_water_year(), preparation or Preparation()
    seen = ~np.isnan(flows)
    scarcest = f" of its least observed {'week' if record.cycle == WEEKS else 'month'}" * (record.seasons > 1)
    if problems := too_short(label, record.sites, seen.sum(axis=0).min(axis=0), "year", scarcest):
        raise InputError(*problems)
    # Where gaps are so scattered that few years are whole, the partial ones are all that there is.
    whole = np.logical_and.reduce(seen, axis=1)
    usable = (whole if whole.sum(axis=0).min() >= LEAST_YEARS else seen.sum(axis=1)).sum(axis=1)
    extends = preparation.extend and is_ragged(record)
    if extends and (fillable := fillable_years(seen)).sum() >= LEAST_YEARS:
        usable = fillable
    first, last = np.flatnonzero(usable)[[0, -1]]
    kept = slice(first, last + 1)
    if len(ends := np.delete(years, kept)):
        findings.warn(f"{label}: partial water years at the ends of the record are dropped: {year_spans(ends)}")
    columns = record.with_water_years(int(years[kept][0]), flows[kept])
    hierarchy = build_hierarchy(columns, groups, shares)
    leaves = hierarchy.flows(hierarchy.leaves, gaps=True).transpose(2, 0, 1).reshape(-1, len(hierarchy.leaves))
    basin = Basin(replace(columns, sites=hierarchy.leaves, flows=leaves), hierarchy)
    if (preparation := replace(preparation, extend=extends and bool(np.isnan(leaves).any()))) == Preparation():
        return basin
    return basin.prepared_as(preparation.of(basin.record))
