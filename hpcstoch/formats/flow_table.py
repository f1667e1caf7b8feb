"""A wide CSV of monthly or annual flows: a header, a date column, then a column for each site."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.errors import Findings, InputError, some
from hpcstoch.formats.gap_codes import suspect_code
from hpcstoch.formats.text import checksum, decode, read_bytes
from hpcstoch.formats.validation import check_site_count, site_indices
from hpcstoch.record import Record
from hpcstoch.seasons import MONTHS

_DATE = re.compile(
    r"(\d{4}|\d{3}$)(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)?)?)?)?", re.A
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.A)
_GAPS = ("", "na", "n/a", "#n/a", "nan", "null")
_LARGEST_FLOW = 1e100  # Its square must be finite.

Row = tuple[int, list[str]]  # The line number and the cells.


@dataclass(frozen=True)
class FlowTable:
    """The rows that have a value, in the order of time."""

    path: Path
    checksum: str
    sites: tuple[str, ...]
    months: Ints  # [row], as periods of MONTHS. A bare year is its January.
    flows: Floats  # [row, site], NaN for a gap.

    @property
    def step(self) -> int:
        """The months between rows, gaps aside."""
        return max(int(np.gcd.reduce(np.diff(self.months))), 1)

    def monthly(self, needed_by: str) -> Record:
        if self.step > 1:
            raise InputError(f"{self.path}: the rows are at least {self.step} months apart; {needed_by}")
        edges = np.array([[day.toordinal() for day in MONTHS.span(month)] for month in self.months.tolist()])
        row, site = np.nonzero(~np.isnan(self.flows))
        return Record(len(self.sites), site, edges[row, 0], edges[row, 1], self.flows[row, site])


def read_flow_table(path: Path, findings: Findings, wanted: Sequence[str | int] | None = None) -> FlowTable:
    """The table as if it had only the `wanted` sites. The other columns are not read, so they may hold anything."""
    content = read_bytes(path)
    rows = _rows(path, decode(path, content))
    if len(rows) < 2:
        raise InputError(f"{path}: has no data; expected a header, then a row for each month")
    header = _sites(path, rows)
    kept = range(len(header)) if wanted is None else site_indices(wanted, header)
    check_site_count(path, len(kept))
    sites, months = tuple(header[column] for column in kept), _months(path, rows[1:], findings)
    flows = np.array([_flows(path, row, header, kept, findings) for row in rows[1:]])
    _check_gap_codes(path, rows[1:], sites, flows, findings)
    findings.raise_errors()

    if empty := [site for site, column in zip(sites, flows.T, strict=True) if np.isnan(column).all()]:
        raise InputError(f"{path}: no values for {some(map(repr, empty))}; remove the column, or choose with --sites")
    order = [row for row in np.argsort(months) if not np.isnan(flows[row]).all()]
    if (jumps := np.diff(months[order])).max(initial=0) > 1200:
        (line, (text, *_)), years = rows[1 + order[jumps.argmax() + 1]], jumps.max() // 12
        findings.warn(f"{path}, line {line}: {text!r} is {years} years after the date before it; check both dates")
    return FlowTable(path, checksum(content), sites, months[order], flows[order])


def _rows(path: Path, text: str) -> list[Row]:
    """The rows that are not blank. The separator is the one that ends the first date."""
    after_date = re.search(r'^[ "]*\d[\d/:.TZ+ -]*"? *([,;\t])', text, re.M)
    separator = after_date[1] if after_date else max(",;\t", key=text.count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            if rows and any("\n" in cell for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            rows.append((line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _sites(path: Path, rows: list[Row]) -> tuple[str, ...]:
    line, (first, *sites) = rows[0]
    # Spreadsheets save the empty columns to the right of a table.
    while sites and not sites[-1] and not any(any(cells[len(sites) :]) for _, cells in rows):
        sites.pop()
    where = f"{path}, line {line}"
    if _DATE.fullmatch(first) or not sites:
        raise InputError(f"{where}: starts with {first!r}; expected a header with a date column, then the sites' names")
    if "" in sites:
        raise InputError(f"{where}: column {sites.index('') + 2} has no name; the first line must name every site")
    if repeated := [name for name, count in Counter(sites).items() if count > 1]:
        raise InputError(
            f"{where}: {some(map(repr, repeated))} heads more than one column; each site needs its own name"
        )
    return tuple(sites)


def _months(path: Path, rows: list[Row], findings: Findings) -> Ints:
    lines: dict[int, int] = {}
    for line, (text, *_) in rows:
        try:
            year, month, day = map(int, match.groups("1")) if (match := _DATE.fullmatch(text)) else (0, 0, 0)
            period = MONTHS.period_at(date(year, month, day))
        except ValueError:
            findings.error(
                f"{path}, line {line}: {text!r} is not a date; write YYYY-MM or YYYY-MM-DD, or YYYY for annual flows"
            )
            continue
        if not 100 <= year <= 9900:
            findings.error(f"{path}, line {line}: {text!r} is out of range; years run from 100 to 9900")
        elif lines.setdefault(period, line) != line and text.isdigit():
            findings.error(f"{path}, line {line}: {text!r} is also on line {lines[period]}; give one row a year")
        elif lines[period] != line:
            findings.error(
                f"{path}, line {line}: {text!r} is in the same month as line {lines[period]}; "
                "give one row a month, the month's mean"
            )
    return np.array(list(lines), np.int64)


def _flows(path: Path, row: Row, sites: tuple[str, ...], kept: Sequence[int], findings: Findings) -> list[float]:
    line, (_, *cells) = row
    flows = [math.nan] * len(kept)
    if len(cells) < len(sites) or any(cells[len(sites) :]):
        findings.error(f"{path}, line {line}: has {len(cells) + 1} cells; the header has {len(sites) + 1}")
        return flows
    for place, column in enumerate(kept):
        text = cells[column]
        if _NUMBER.fullmatch(text) and abs(flow := float(text)) < _LARGEST_FLOW:
            flows[place] = flow
        elif text.lower() not in _GAPS:
            findings.error(
                f"{path}, line {line}, column {sites[column]!r}: {text!r} is not a flow; "
                "write a finite number such as 1234.5, or leave a gap empty or NA"
            )
    return flows


def _check_gap_codes(path: Path, rows: list[Row], sites: tuple[str, ...], flows: Floats, findings: Findings) -> None:
    for site, column in zip(sites, flows.T, strict=True):
        if suspect := suspect_code(column):
            found = f"{path}, line {rows[suspect.row][0]}, column {site!r}: {column[suspect.row]:g}"
            if suspect.certain:
                findings.error(f"{found} looks like a code for a gap; leave a gap empty or NA")
            else:
                findings.warn(f"{found} is read as a flow; if it is a code for a gap, leave the cell empty")
