"""One table with a row for each member and date, and a column for each site."""

import codecs
from pathlib import Path

import numpy as np

from hpcstoch.core.errors import Findings
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.formats.exports.text import as_headings, write_heading, write_rows
from hpcstoch.formats.exports.traces import StoredTraces

_SPREADSHEET_ROWS = 2**20
_KEYS = ("scenario", "date")


def write(traces: StoredTraces, path: Path, settings: Settings, findings: Findings) -> None:
    names = _KEYS if traces.probabilities is None else (*_KEYS, "probability")
    steps, headings = len(traces.starts), as_headings(traces.sites, names, findings)
    if (rows := steps * len(traces.members) + 1) > _SPREADSHEET_ROWS:
        findings.warn(
            f"the table has {rows:,} rows, and a spreadsheet shows only the first {_SPREADSHEET_ROWS:,}; "
            f"{setting('members')} chooses fewer"
        )
    with path.open("wb") as file:
        if not "".join(headings).isascii():  # Without this mark, Excel takes the text for a local code page.
            file.write(codecs.BOM_UTF8)
        write_heading(file, [*names, *headings])
        for places, flows in traces.pieces():
            keys = [np.repeat(traces.members[places], steps), np.tile(traces.starts, len(flows))]
            if traces.probabilities is not None:
                keys.append(np.repeat(traces.probabilities[places], steps))
            write_rows(file, [*keys, *flows.reshape(-1, len(headings)).T])
