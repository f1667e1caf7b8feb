"""`export`: a result's scenarios or sequences, in the form that another program reads."""

import os
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import Step
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.loading import load
from hpcstoch.core.names import site_indices
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.keywords import takes_options
from hpcstoch.formats.exports.table import EXPORTS
from hpcstoch.formats.exports.traces import StoredTraces
from hpcstoch.formats.placing import Inputs, check_free, placed, visible
from hpcstoch.formats.results.output_folder import MANIFEST
from hpcstoch.formats.results.result import Result, coordinates_of, open_result
from hpcstoch.formats.text import Location
from hpcstoch.studies.table import EXPORT_OPTIONS


@takes_options(EXPORT_OPTIONS)
def export(result: Result | Location, path: Location, **options: Any) -> Path:
    """Write the scenarios of `simulate`, or the sequences of `generate`, to a file or a folder for another program.

    They are read a piece at a time, so a result of any size will do.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"the path is a {type(path).__name__}; it must be that of a file or a folder")
    settings, findings = Settings(EXPORT_OPTIONS, checked(options, EXPORT_OPTIONS, owner="export")), Findings()
    source, target = open_result(result), Path(path)
    form = settings["to"] or _form_of(target)
    if "posts" in settings and form != "newave":
        raise InputError(f"{setting('posts')} is for {setting('to', 'newave')} alone")
    if any(target.resolve() == (source.path / name).resolve() for name in (MANIFEST, *source.manifest["files"])):
        raise InputError(f"{target}: is part of the result; choose another path")
    traces = _traces(source, settings["timestep"] or EXPORTS[form].step, settings)
    if settings["timestep"] not in (None, traces.timestep):
        raise InputError(f"{source.path}: has no {settings['timestep']} flows; leave out {setting('timestep')}")
    inputs, into = Inputs.of(source.manifest), target.is_dir()
    inputs.protect([target])
    _check_target(target, not EXPORTS[form].suffix, settings["overwrite"])
    with placed(target, inputs, into) as place:
        load(f"{EXPORTS[form].module}:write")(traces, place, settings, findings)
        traces.check()
        others = sorted({*visible(target)} - {*visible(place)}) if into else []
    if others:
        findings.warn(f"{target}: also holds {some(others, 3)}, which this export did not write")
    return target


def _check_target(path: Path, is_folder: bool, overwrite: bool) -> None:
    if os.path.lexists(path) and path.is_dir() != is_folder:
        kinds = "is a file, and this export is a folder" if is_folder else "is a folder, and this export is one file"
        raise InputError(f"{path}: {kinds}; choose another path")
    if (path / MANIFEST).exists():
        raise InputError(f"{path}: holds a result; choose another folder for the export")
    check_free(path, overwrite)


def _form_of(path: Path) -> str:
    for name, row in EXPORTS.items():
        if row.suffix and path.suffix.lower() == row.suffix:
            return name
    raise InputError(
        f"{path}: its ending does not say what to write; set {setting('to')} to one of {', '.join(EXPORTS)}"
    )


def _traces(result: Result, step: Step | None, settings: Settings) -> StoredTraces:
    coordinates, manifest, ids = coordinates_of(result), result.manifest, list[int]()
    if "/scenarios/inflow" in result:
        name, dataset, (starts, ends) = "inflow", result["/scenarios/inflow"], coordinates.stage_spans()
        ids = result.read("/par/hydro_ids").tolist()
    elif "/flows/annual" in result:
        stored = [one for one in get_args(Step) if f"/flows/{one}" in result] or ["annual"]
        finest = step if step in stored else stored[-1]
        name, dataset, edges = "flow", result[f"/flows/{finest}"], coordinates.timeline(finest).dates
        starts, ends = edges[:-1], edges[1:]
    else:
        raise InputError(
            f"{result.path}: is a result of `{manifest['study']}`, which keeps no flows; export one of `simulate` or "
            "`generate`. Its own tables are the parquet files in that folder, which pandas, R and DuckDB read"
        )
    sites = np.asarray(coordinates.of(dataset.name)[dataset.axes[2]]).tolist()
    columns = site_indices(settings["sites"], sites, ids) if "sites" in settings else list(range(len(sites)))

    def read(members: Sequence[int]) -> Floats:
        return dataset[list(members), :, columns if "sites" in settings else slice(None)]

    return StoredTraces(
        name=name,
        member=dataset.axes[0],
        members=_members(settings.get("members"), len(dataset), dataset.axes[0]),
        starts=starts,
        ends=ends,
        sites=tuple(sites[k] for k in columns),
        units=None if dataset.units == FLOW else dataset.units,
        source=f"hpcstoch {manifest['versions']['hpcstoch']} {manifest['study']}, seed {manifest['settings']['seed']}",
        read=read,
        check=dataset.check,
    )


def _members(given: str | int | list[int] | None, count: int, noun: str) -> Sequence[int]:
    """Ascending, and each once."""
    if given is None:
        return range(count)
    members = set[int]()
    for part in map(str, given) if isinstance(given, list) else str(given).split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:\s*[-–]\s*(\d{1,18}))?\s*", part, re.A)
        if not match or (first := int(match[1])) > (last := int(match[2] or match[1])):
            raise InputError(f"{setting('members')} has {part!r}; it must be numbers or ranges, such as 0-9,42")
        if last >= count:
            raise InputError(f"{setting('members')} has {last}, but the {noun}s are numbered 0 to {count - 1}")
        members.update(range(first, last + 1))
    return sorted(members)
