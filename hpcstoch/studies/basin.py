"""What `generate` and `drought` share: the record in its hierarchy, and the frameworks that are asked for."""

import re
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from hpcstoch.annual.years import water_year_months
from hpcstoch.arrays import Flags, Floats, Ints
from hpcstoch.case import DEFAULT_SEED
from hpcstoch.disaggregation.frameworks import FRAMEWORKS, THESIS, Framework
from hpcstoch.disaggregation.hierarchy import Hierarchy, build_hierarchy
from hpcstoch.disaggregation.steps import Level
from hpcstoch.errors import Findings, InputError, some
from hpcstoch.flow_record import FlowRecord
from hpcstoch.formats.validation import nearest
from hpcstoch.seasons import MONTHS
from hpcstoch.studies.annual_inputs import LEAST_YEARS, first_month
from hpcstoch.studies.options import GenerateOptions
from hpcstoch.studies.records import Input, load_record

DEFAULT_FRAMEWORK = "MF-2.1"
_MOST_SEQUENCE_VALUES = 2**24


@dataclass(frozen=True)
class Basin:
    table: FlowRecord
    first_month: int
    record_years: Ints
    complete: Flags  # [year]: whether every column has all 12 months.
    hierarchy: Hierarchy
    frameworks: dict[str, Framework]
    sequences: int
    years: int
    seed: int

    def monthly(self, names: tuple[str, ...], gaps: bool = False) -> Level:
        """The record [month, site, year], of the complete years alone unless `gaps`."""
        flows = np.stack([self.hierarchy.records[name] for name in names], axis=1)
        return Level(np.where(self.complete | gaps, flows, np.nan), ~np.logical_or.reduce(flows < 0.0, axis=(0, 2)))

    def annual(self, names: tuple[str, ...], gaps: bool = False) -> Level:
        months = self.monthly(names, gaps)
        return Level(months.flows.mean(axis=0, keepdims=True), months.floored)

    @property
    def leaves(self) -> Floats:
        """The complete years' flows [leaf, year, month], and NaN in the others."""
        return self.monthly(self.hierarchy.leaves).flows.transpose(1, 2, 0)

    def settings(self) -> dict[str, Any]:
        return {
            "sites": self.hierarchy.leaves,
            "splits": {
                split.whole: {"parts": split.parts, "fixed": split.fixed, "shares": np.asarray(split.shares).tolist()}
                for split in self.hierarchy.splits
            },
            "water_year_start": self.first_month,
            "frameworks": {name: asdict(framework) for name, framework in self.frameworks.items()},
            "sequences": self.sequences,
            "years": self.years,
            "seed": self.seed,
        }

    def summary(self) -> dict[str, Any]:
        return {"complete_years": int(self.complete.sum()), "years_used": year_spans(self.record_years[self.complete])}


def year_spans(years: Ints) -> str:
    runs = [[year for _, year in run] for _, run in groupby(enumerate(years.tolist()), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def load_basin(source: Input, options: GenerateOptions, default_size: int, findings: Findings) -> Basin:
    table, month, frameworks = load_record(source, options, findings), first_month(options), _frameworks(options)
    years, flows = water_year_months(
        table.monthly("disaggregation needs a row for each month").by_period(MONTHS)[0], month
    )
    whole = ~np.isnan(flows).any(axis=1)
    complete = np.logical_and.reduce(whole, axis=1)
    if complete.sum() < LEAST_YEARS:
        shortest = table.sites[whole.sum(axis=0).argmin()]
        raise InputError(
            f"{table.label}: the record is too short: it has {complete.sum()} water years that are complete at every "
            f"site, and needs {LEAST_YEARS}"
            + f"; {shortest!r} has the fewest, and --sites can leave it out"
            * (len(table.sites) > 1)
        )
    some_whole = np.flatnonzero(np.logical_or.reduce(whole, axis=1))
    kept = slice(some_whole[0], some_whole[-1] + 1)
    if len(ends := np.delete(years, kept)):
        findings.warn(f"{table.label}: partial water years at the ends of the record are dropped: {year_spans(ends)}")
    years, flows, complete = years[kept], flows[kept], complete[kept]
    if (strict := [name for name, framework in frameworks.items() if not framework.gaps]) and not complete.all():
        dropped = (
            f"{(~complete).sum()} years that have gaps are dropped by {some(strict, 9)}: {year_spans(years[~complete])}"
        )
        findings.warn(f"{table.label}: {dropped}; MF-2.5 uses them")

    columns = {site: flows[..., k].T for k, site in enumerate(table.sites)}
    hierarchy = build_hierarchy(columns, options.get("groups", {}), options.get("shares", {}), month)
    length, most = options.get("years", default_size), _MOST_SEQUENCE_VALUES // (12 * len(hierarchy.leaves))
    if length > most:
        raise InputError(f"--years is {length}; with these sites it can be {most}, so ask for more --sequences instead")
    sequences, seed = options.get("sequences", default_size), options.get("seed", DEFAULT_SEED)
    return Basin(table, month, years, complete, hierarchy, frameworks, sequences, length, seed)


def _frameworks(options: GenerateOptions) -> dict[str, Framework]:
    known, own = dict(FRAMEWORKS), options.get("frameworks", {})

    def named(name: str) -> str:
        if (found := name if name in known else name.upper()) not in known:
            raise InputError(
                f"there is no framework {name!r}; the frameworks are {', '.join(known)}{nearest(name, own)}"
            )
        return found

    for name, given in own.items():
        if not re.fullmatch(r"[A-Za-z0-9][\w.+-]*", name, re.A) or name in (*FRAMEWORKS, "all", "record"):
            raise InputError(
                f"frameworks has the name {name!r}; use a new one of letters, digits and ._+-, not all or record"
            )
        choices: dict[str, Any] = dict(given)
        known[name] = replace(known[named(choices.pop("like", DEFAULT_FRAMEWORK))], **choices)
        if conflicts := known[name].conflicts(choices):
            raise InputError(*(f"frameworks.{name}: {conflict}" for conflict in conflicts))
    asked = options.get("framework", list(own) or DEFAULT_FRAMEWORK)
    names = [
        name
        for one in ([asked] if isinstance(asked, str) else asked)
        for name in (THESIS if one == "all" else [named(one)])
    ]
    return {name: known[name] for name in names}
