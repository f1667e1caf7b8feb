"""Giving a study's sources their changed climates, and saying what change each achieves."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.errors import Findings, some
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.options import CLIMATE_OPTIONS
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.climates import read_climates
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.generators.climate_change import Climate, ClimateChange
from hpcstoch.generators.source import Source

_CV_TOLERANCE, _YEARS_TO_JUDGE = 0.05, 2000
Grid = dict[str, list[float]]  # The factors on each axis, by its option's name.
Size = tuple[int, int, int]  # The seed, the sequences and their years, on which a change is measured.


def calibrated(run: Run, name: str, source: Source, climates: Sequence[Climate], size: Size) -> list[ClimateChange]:
    """Calibrate these climates, dealing them to the ranks, and warn of any that misses its variation."""
    changes, sites = (
        run.runner("climates", partial(ClimateChange.of, source, *size), climates),
        source.origin.record.sites,
    )
    for climate, _, achieved, years in changes:
        # Monthly factors and longer dry spells change the variation too, so only a plain request can be missed.
        missed = np.flatnonzero(abs(achieved[1, :-1] / climate.cv - 1.0) > _CV_TOLERANCE)
        is_plain = len(climate.mean) == 1 and climate.dry_spells == 1.0 and not climate.by_site
        if len(missed) and is_plain and years >= _YEARS_TO_JUDGE:
            run.findings.warn(
                f"{name}: {setting('scale_cv', climate.cv)} is missed by over {100 * _CV_TOLERANCE:.0f} % at "
                f"{some((f'{sites[k]!r} ({achieved[1, k]:.2f})' for k in missed), 3)}"
            )
    return changes


def calibrated_once(
    run: Run, name: str, source: Source, climates: Sequence[Climate], size: Size
) -> list[ClimateChange]:
    """Do the same, but only once for the climates that differ in nothing but one factor on the mean."""
    bases = list(dict.fromkeys(one._replace(mean=(1.0,)) for one in climates))
    each = dict(zip(bases, calibrated(run, name, source, bases, size), strict=True))
    return [each[one._replace(mean=(1.0,))].with_mean(one.mean) for one in climates]


def grid_of(options: Settings, findings: Findings) -> Grid:
    if np.size(options["scale_mean"]) == len(MONTHS):
        findings.warn(
            f"{setting('scale_mean')} has 12 factors, which are 12 climates here; to `storage`, `drought` and "
            "`generate` they would be the months of one climate"
        )
    return {option.name: np.unique(options[option.name]).tolist() for option in CLIMATE_OPTIONS}


def climates_of(grid: Grid) -> list[Climate]:
    return [Climate((mean,), cv, dry_spells) for mean, cv, dry_spells in product(*grid.values())]


def named_climates(
    options: Settings, sites: Sequence[str], findings: Findings
) -> tuple[dict[str, Climate], dict[str, str]]:
    """Give the climates of the user's table, if there is one, and its checksum."""
    if not options["climates"]:
        return {}, {}
    content = read_bytes(path := Path(options["climates"]))
    factors = read_climates(path, content, sites, findings, some_sites="sites" in options)
    climates = {name: Climate(by_site=tuple(map(tuple, own.tolist()))) for name, own in factors.items()}
    return climates, {path.name: checksum(content)}


def in_climate(
    run: Run, writer: ResultWriter, name: str, source: Source, climate: Climate, size: Size
) -> tuple[Source, list[ClimateChange]]:
    """Give the source in a study's one climate, and the change if there is one. What that achieves is written."""
    if not climate.is_changed:
        return source, []
    (change,), sites = calibrated(run, name, source, [climate], size), source.origin.record.sites
    each, total = dict(zip(("mean", "cv"), change.achieved[:, :-1], strict=True)), change.achieved[:, -1]
    for quantity, values in each.items():
        writer.array(f"/climate/{name}/{quantity}", values, ["site"])
    keys = {"framework": Labels(0, [name]), "site": Labels(np.arange(len(sites)), sites)}
    writer.table("flows/climate.parquet", keys | {f"achieved_{quantity}": values for quantity, values in each.items()})
    run.summary.setdefault("climate", {})[name] = dict(zip(each, map(plain, total), strict=True))
    return climate.applied(source, change.stretch), [change]
