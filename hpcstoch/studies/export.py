"""`export`: a result's scenarios or sequences, in the form that another program reads."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from hpcstoch.analyses.reduction import distances_between, forward_selection
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.loading import load
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.keywords import takes_options
from hpcstoch.formats.exports.table import EXPORTS
from hpcstoch.formats.exports.traces import StoredTraces
from hpcstoch.formats.placing import Inputs, check_free, placed, visible
from hpcstoch.formats.results.output_folder import MANIFEST
from hpcstoch.formats.results.result import Result, open_result
from hpcstoch.formats.results.traces import traces_of
from hpcstoch.formats.text import Location
from hpcstoch.studies.table import EXPORT_OPTIONS

_MOST_REDUCED = 10_000  # Their distances take 800 MB.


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
    if settings["keep"] and not EXPORTS[form].has_probabilities:
        able = " or ".join(name for name, row in EXPORTS.items() if row.has_probabilities)
        raise InputError(f"{form} cannot hold probabilities, so {setting('keep')} needs {able}")
    if any(target.resolve() == (source.path / name).resolve() for name in (MANIFEST, *source.manifest["files"])):
        raise InputError(f"{target}: is part of the result; choose another path")
    traces = traces_of(source, settings["timestep"] or EXPORTS[form].step, settings["sites"])
    traces = replace(traces, members=_members(settings["members"], len(traces.members), traces.member))
    if settings["timestep"] not in (None, traces.timestep):
        raise InputError(f"{source.path}: has no {settings['timestep']} flows; leave out {setting('timestep')}")
    inputs, into = Inputs.of(source.manifest), target.is_dir()
    inputs.protect([target])
    _check_target(target, not EXPORTS[form].suffix, settings["overwrite"])
    if settings["keep"]:
        traces = _reduced(traces, settings["keep"], findings)
    with placed(target, inputs, into) as place:
        load(f"{EXPORTS[form].module}:write")(traces, place, settings, findings)
        traces.check()
        others = sorted({*visible(target)} - {*visible(place)}) if into else []
    if others:
        findings.warn(f"{target}: also holds {some(others, 3)}, which this export did not write")
    return target


def _reduced(traces: StoredTraces, count: int, findings: Findings) -> StoredTraces:
    members, there = traces.members, counted(len(traces.members), traces.member)
    if count > len(members):
        raise InputError(f"{setting('keep')} is {count}, but there are only {there}")
    if len(members) > _MOST_REDUCED:
        fewer = setting("members", f"0-{_MOST_REDUCED - 1}")
        raise InputError(f"{setting('keep')} compares every pair, and {there} are too many; choose some by {fewer}")
    found = forward_selection(distances_between(members, len(traces.starts) * len(traces.sites), traces.read), count)
    if len(found.kept) < count:
        findings.warn(f"there are only {counted(len(found.kept), f'distinct {traces.member}')}, so no more are kept")
    findings.tell(
        f"kept       {len(found.kept):,} of {there}; the distance that is lost is {found.distance:.3g} "
        f"{traces.units or 'in the units of the flows'}, where keeping one would lose {found.distance_of_one:.3g}"
    )
    return replace(traces, members=[members[k] for k in found.kept], probabilities=found.probabilities)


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
