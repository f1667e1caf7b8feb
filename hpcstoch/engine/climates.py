"""Giving a study's sources their changed climates, and saying what change each achieves."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from hpcstoch.core.errors import some
from hpcstoch.core.spelling import setting
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.climate_change import Climate, ClimateChange
from hpcstoch.generators.source import Source

_CV_TOLERANCE, _YEARS_TO_JUDGE = 0.05, 2000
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
        if len(missed) and len(climate.mean) == 1 and climate.dry_spells == 1.0 and years >= _YEARS_TO_JUDGE:
            run.findings.warn(
                f"{name}: {setting('scale_cv', climate.cv)} is missed by over {100 * _CV_TOLERANCE:.0f} % at "
                f"{some((f'{sites[k]!r} ({achieved[1, k]:.2f})' for k in missed), 3)}"
            )
    return changes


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
