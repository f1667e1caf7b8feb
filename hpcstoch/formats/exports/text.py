"""Rows of CSV, and users' names made safe as a heading or as the name of a file."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, some
from hpcstoch.formats.parquet import arrow_array

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)$")
_LONGEST_NAME = 50  # Characters, of up to four bytes each.
_CELLS_AT_ONCE = 2**17  # Arrow holds a batch as text, so a wide table needs short batches.


def write_heading(file: BinaryIO, cells: Iterable[object]) -> None:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    file.write(line.getvalue().removesuffix("\r\n").encode() + b"\n")


def write_rows(file: BinaryIO, columns: Iterable[np.ndarray]) -> None:
    """Each float has the fewest digits that give it back exactly."""
    arrays = [arrow_array(column) for column in columns]
    rows = min(max(_CELLS_AT_ONCE // len(arrays), 16), 1024)
    options = pyarrow.csv.WriteOptions(include_header=False, batch_size=rows, quoting_style="none")
    pyarrow.csv.write_csv(pa.RecordBatch.from_arrays(arrays, list(map(str, range(len(arrays))))), file, options)


def as_lines(values: Floats) -> list[bytes]:
    """The same text, for values [row, column]. They go to Arrow as one column, since it is slow with thousands."""
    text, width = io.BytesIO(), values.shape[1]
    write_rows(text, [values.ravel()])
    letters = np.frombuffer(text.getbuffer(), np.uint8)
    letters[np.flatnonzero(letters == ord("\n")).reshape(-1, width)[:, :-1]] = ord(",")
    return letters.tobytes().splitlines(keepends=True)


def as_headings(sites: Sequence[str], taken: Sequence[str], findings: Findings) -> list[str]:
    """An apostrophe keeps a spreadsheet from running a name as a formula, and tells it from a heading of ours."""
    headings, used = [], {*taken, *sites}
    for site in sites:
        heading = site
        if _FORMULA.match(site) or site in taken:
            while heading in used:
                heading = "'" + heading
        headings.append(heading)
        used.add(heading)
    if changed := [repr(site) for site, heading in zip(sites, headings, strict=True) if site != heading]:
        findings.warn(
            f"the heading of {some(changed, 3)} starts with an apostrophe, or it would be taken for a formula or for "
            "another column"
        )
    return headings


def as_file_names(sites: Sequence[str]) -> list[str]:
    """Of letters, digits, - and _ alone, and distinct even where a file system ignores case."""
    names: dict[str, str] = {}
    for site in sites:
        stem = re.sub(r"[^\w-]+", "_", site).strip("_-")[:_LONGEST_NAME] or "site"
        name, number = stem + "_" * bool(_DEVICE.match(stem)), 1
        while name.casefold() in names:
            name = f"{stem}_{(number := number + 1)}"
        names[name.casefold()] = name
    return list(names.values())
