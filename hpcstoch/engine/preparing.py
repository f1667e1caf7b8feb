"""Preparing a study's record as its options ask, and telling what that did."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.events import find_events
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.flows.reader import read_files
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.preparation.extension import NONE, OWN
from hpcstoch.preparation.reconstruction import Reconstruction
from hpcstoch.preparation.steps import Preparation, Prepared

_WORST_DROUGHTS = 5


def preparation_of(options: Settings, findings: Findings) -> tuple[Preparation, Mapping[str, str]]:
    """Also give the checksum of a reconstruction's file."""
    span, reconstruction, checksums = options["mean_of"], None, dict[str, str]()
    if options["annual_from"] is not None:
        table = read_files([Path(options["annual_from"])], Reading.of({}), None)
        if not table.is_annual or len(table.sites) > 1:
            raise InputError(
                f"{table.label}: {setting('annual_from')} needs one column of flows with a row for each year, and this "
                f"has {table.description.splitlines()[0]}"
            )
        for warning in table.warnings:
            findings.warn(warning)
        years, checksums = table.annual(), dict(table.checksums)
        reconstruction = Reconstruction(Path(table.label).name, years.first, years.flows[:, 0].tolist())
    return Preparation(options["extend"] == "auto", reconstruction, span and (span[0], span[1])), checksums


def prepared_settings(prepared: Prepared | None) -> dict[str, Any]:
    """Give the options that had an effect, as a result records them."""
    how = prepared.how if prepared else Preparation()
    settings = {"extend": how.extend and "auto", "mean_of": how.mean_of and list(how.mean_of)}
    return {name: value for name, value in settings.items() if value}


def warn_of_guesses(findings: Findings, label: str, prepared: Prepared | None) -> None:
    """Name the sites whose missing flows no other site could tell."""
    if prepared and (guessed := [one for one in prepared.estimates if one.donor == NONE]):
        sites = some(f"{prepared.record.sites[one.site]!r} ({one.size:,})" for one in guessed)
        findings.warn(
            f"{label}: no other site helps to estimate the missing flows of {sites}. They are filled in from the "
            f"site's own years, so that every observed flow is used; {setting('extend', 'none')} leaves them as gaps"
        )


def write_prepared(run: Run, writer: ResultWriter, prepared: Prepared | None) -> None:
    """Write the record that the frameworks are fitted to, with its estimated flows marked, and sum it up."""
    if prepared is None:
        return
    record, sites = prepared.record, prepared.record.sites
    estimated = np.isnan(prepared.observed.at(record.periods)) & ~np.isnan(record.flows)
    year, season = np.divmod(record.periods, record.seasons)
    writer.array("/prepared/dates", np.column_stack([year, season + 1]), ["step", "year_season"])
    writer.array("/prepared/flows", record.flows, ["step", "site"], FLOW)
    writer.array("/prepared/estimated", estimated.astype(np.int64), ["step", "site"])
    keys = {"year": year[:, None], "week" if record.seasons == 52 else "month": season[:, None] + (record.seasons > 1)}
    site = Labels(np.arange(len(sites)), sites)
    writer.table("flows/prepared.parquet", {**keys, "site": site, "flow": record.flows, "estimated": estimated})
    donors = dict(enumerate(sites)) | {OWN: "its own nearby flows", NONE: "its own other years"}
    summary: dict[str, Any] = {"first_year": int(record.years[0]), "seasons": record.seasons}
    summary["estimates"] = [
        {"site": sites[one.site], "from": donors[one.donor], "count": one.size, "correlation": one.correlation}
        for one in prepared.estimates
    ]
    if prepared.how.mean_of:
        summary["mean_of"] = {"years": list(prepared.how.mean_of), "factor": plain(prepared.factor)}
    if (given := prepared.how.reconstruction) and (restored := prepared.restored):
        years, gauged = given.first + np.arange(len(given.flows)), prepared.observed.annual()
        writer.array("/prepared/reconstruction", restored.flows, ["reconstructed_year"], FLOW)
        level = float(prepared.filled.total_means().mean())
        summary["reconstruction"] = {
            "file": given.label,
            "years": years[[0, -1]].tolist(),
            **{name: getattr(restored, name) for name in ("shared", "correlation", "widening")},
            "level": level,
            "gauged": _worst(gauged.periods, gauged.flows.sum(axis=1), level),
            "reconstructed": _worst(years, restored.flows, level),
        }
    run.summary["prepared"] = summary


def _worst(years: Ints, totals: Floats, level: float) -> list[tuple[int, int, float]]:
    """Give the first year, the length and the severity of the worst runs of years under the level."""
    deficits = np.fmax(level - totals, 0.0)
    events, _ = find_events(deficits > 0.0, deficits, 0, 0)
    worst = np.argsort(-events.severity, kind="stable")[:_WORST_DROUGHTS]
    return [(int(years[events.start[k]]), int(events.duration[k]), float(events.severity[k])) for k in worst]
