"""`report`: the page, from its sections and the manifest."""

import json
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2

from hpcstoch.core.errors import InputError, counted, some
from hpcstoch.core.loading import load
from hpcstoch.core.version import __version__
from hpcstoch.core.wording import merged
from hpcstoch.engine.wording import climate_lines
from hpcstoch.formats.placing import Inputs, placed
from hpcstoch.formats.results.output_folder import REPORT_FILE, is_report
from hpcstoch.formats.results.result import Result, open_result
from hpcstoch.report.content import Section, Story, Table
from hpcstoch.report.drawing import house_style, svg_of
from hpcstoch.report.evidence import Evidence
from hpcstoch.report.record import record_sections
from hpcstoch.studies.functions import summary_lines, units_of
from hpcstoch.studies.table import STUDIES

_LONGEST_SETTING = 400


def write_report(
    result: Result | str | PathLike[str],
    path: str | PathLike[str] | None = None,
    *,
    sites: Sequence[str | int] | None = None,
    report_units: str | None = None,
) -> Path:
    """Write one HTML page about a result, by default report.html in its folder. `sites` get panels of their own.

    `report_units`, such as "af", take the place of the study's own.
    """
    opened = open_result(result)
    target = opened.path / REPORT_FILE if path is None else Path(path)
    if os.path.lexists(target) and not is_report(target):
        raise InputError(
            f"{target}: is there already, and is no report of hpcstoch's; move it, or write the report elsewhere"
        )
    manifest, story = (
        opened.manifest,
        story_of(Evidence(opened, [sites] if isinstance(sites, str) else sites), report_units),
    )
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    details, inputs = manifest.get("details", []), manifest["input"]["checksums"]
    page = environment.from_string((files(__package__) / "page.html").read_text("utf-8")).render(
        story=story,
        sections=[*story.sections, _provenance(manifest)],
        source=some(manifest["input"]["checksums"])
        if manifest["input"]["layout"] in ("table", "model")
        else manifest["input"]["path"],
        climates=[line.removeprefix("climate").strip() for line in climate_lines(opened.summary, manifest["settings"])],
        description=manifest["input"].get("description"),
        warnings=merged(_without_folder(warning, inputs) for warning in opened.warnings if warning not in details),
        details=merged(_without_folder(detail, inputs) for detail in details),
        svg_of=svg_of,
        version=__version__,
    )
    with placed(target, Inputs.of(manifest)) as draft:
        draft.write_text(page, "utf-8", "replace")
    return target


def story_of(evidence: Evidence, report_units: str | None = None) -> Story:
    result = evidence.result
    if missing := [name for name in result.manifest["files"] if not (result.path / name).is_file()]:
        raise InputError(f"{result.path}: lacks {some(missing)}, so it is not a whole result")
    name, lines = result.manifest["study"], list(summary_lines(result, report_units))
    if (story := STUDIES[name].report) is None:
        return Story(name.capitalize(), STUDIES[name].help.splitlines()[0], [], [Section("Summary", lines)])
    with house_style(), units_of(result, report_units):
        told = load(story)(evidence)
        return replace(told, sections=[*told.sections, *record_sections(evidence)])


def _without_folder(warning: str, inputs: Collection[str]) -> str:
    place, colon, rest = warning.partition(": ")
    return Path(place).name + colon + rest if Path(place).name in inputs and ", " not in place else warning


def _provenance(manifest: dict[str, Any]) -> Section:
    source = manifest["input"]
    how = f"{manifest['created']}, in {manifest['timings']['total']:.1f} s on {counted(manifest['ranks'], 'rank')}"
    rows: list[Sequence[str]] = [
        ["study", f"{manifest['study']} of {source['path']}"],
        *zip(("record", "read from"), source.get("record", "").split("\n", 1) * ("record" in source), strict=False),
        ["run", how],
        ["versions", ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())],
        *([name, checksum] for name, checksum in source["checksums"].items()),
    ]
    settings = [[name, _setting(value)] for name, value in manifest["settings"].items() if value not in (None, [], {})]
    return Section(
        "How this result was made",
        [
            Table(["item", "value"], rows, prose=True),
            Table(
                ["setting", "value"],
                settings,
                "The file manifest.json has every setting in full, and a checksum of every dataset.",
                True,
            ),
        ],
    )


def _setting(value: object) -> str:
    text = some(value, 12) if isinstance(value, list) else json.dumps(value, ensure_ascii=False).replace('"', "")
    return text if len(text) <= _LONGEST_SETTING else text[:_LONGEST_SETTING] + "…"
