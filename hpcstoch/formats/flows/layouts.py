"""The three layouts: a column for each site, a row for each site and date, and a row for each year."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hpcstoch.errors import Findings, InputError, some
from hpcstoch.formats.flows.dates import Dates, are_year_spans, is_spelt_date, parse_dates
from hpcstoch.formats.flows.grid import Cell, Row
from hpcstoch.formats.flows.numbers import Cells, is_gap, is_number
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.flows.table import Table
from hpcstoch.formats.flows.words import month_number, role

_SAMPLE_ROWS = 200
_CALENDAR_ROLES = ("year", "water year", "month", "day")
_YEAR = re.compile(r"\d{3,4}(\.0)?")


@dataclass(frozen=True)
class Column(Cells):
    dates: Dates
    unnamed: bool = False  # Whether it is headed by a word such as "flow".


def columns_of(table: Table, reading: Reading) -> list[Column]:
    """Each site's cells, in the order in which the sites first appear."""
    headings = _Headings(table)
    months = headings.month_columns(reading)
    _check_widths(table, len(headings.names), short_allowed=bool(months))
    if months:
        return _by_years(headings, months, reading)
    dates = headings.dates(reading)
    site = None if reading.layout == "wide" else headings.site_column(dates, reading.layout == "long")
    return _wide(headings, dates) if site is None else _long(headings, site, dates)


class _Headings:
    """What each column is for. `free` are those that no part of the date, and no count of rows, has taken."""

    def __init__(self, table: Table) -> None:
        self.table, self.grid, self.where = table, table.grid, table.grid.where(table.header.number)
        self.names = [re.sub(r"\s*\n\s*", " ", name) for name in table.header.texts]
        # Spreadsheets save the empty columns to the right of a table.
        while not self.names[-1] and len(self.names) > table.key + 1 and not any(table.texts(len(self.names) - 1)):
            self.names.pop()
        self.roles = list(map(role, self.names))
        self._sample = table.body[:: max(len(table.body) // _SAMPLE_ROWS, 1)]
        self._has_years = 2 * sum(bool(_YEAR.fullmatch(row.text(table.key))) for row in self._sample) > len(
            self._sample
        )
        self.free = [c for c in range(len(self.names)) if c != table.key and not self._is_apparatus(c)]

    def _is_apparatus(self, column: int) -> bool:
        kind = self.roles[column]
        if kind == "counter" and column < self.table.key:
            return all(text.isdigit() or not text for text in self.table.texts(column))
        if kind == "date":
            return not self.holds_numbers(column)
        if not self.names[column]:
            return not any(self.table.texts(column))
        if kind not in _CALENDAR_ROLES:
            return False
        # Beside whole dates these only repeat them, unless they are sites of such a name.
        texts = [row.text(column) for row in self._sample]
        return self._has_years or not self.holds_numbers(column) or all(map(str.isdigit, texts))

    def holds_numbers(self, column: int) -> bool:
        texts = [text for row in self._sample if not is_gap(text := row.text(column))]
        return 2 * sum(map(is_number, texts)) > len(texts)

    def holds_words(self, column: int) -> bool:
        return not self.holds_numbers(column) and not all(is_gap(row.text(column)) for row in self._sample)

    def with_role(self, kind: str) -> int | None:
        return next((c for c, found in enumerate(self.roles) if found == kind and c != self.table.key), None)

    def leave_out(self, columns: Iterable[int]) -> None:
        if names := [repr(self.names[column]) for column in columns]:
            self.grid.notes.append(f"without the column{'s' * (len(names) > 1)} {some(dict.fromkeys(names))}")

    def month_columns(self, reading: Reading) -> dict[int, int]:
        """The month of each column, from the left, if a row is a year."""
        if reading.layout in ("wide", "long"):
            return {}
        named = {c: month for c in self.free if (month := month_number(self.names[c]))}
        numbered = {c: int(m[1]) for c in self.free if (m := re.fullmatch(r"[mM]?(\d\d?)", self.names[c]))}
        twelve = list(range(1, 13))
        keys = [row.text(self.table.key) for row in self._sample]
        yearly = self.with_role("month") is None and (are_year_spans(keys) or not any(map(is_spelt_date, keys)))
        if sorted(named.values()) == twelve:
            return named
        if sorted(numbered.values()) == twelve and reading.layout:
            return numbered
        if sorted(numbered.values()) == twelve and yearly and all(len(key) != 6 for key in keys):
            raise InputError(f"{self.where}: the columns 1 to 12 may be months or sites; pass --layout years or wide")
        if reading.layout or (yearly and len(set(named.values())) >= 6):
            missing = some(month for month in twelve if list(named.values()).count(month) != 1)
            raise InputError(
                f"{self.where}: has no single column for month {missing}; a row for each year needs all twelve names, "
                "and if the columns are sites, pass --layout wide"
            )
        return {}

    def dates(self, reading: Reading) -> Dates:
        table, month, day = self.table, self.with_role("month"), self.with_role("day")
        texts = table.texts(table.key)
        if not self._has_years:
            self.leave_out(
                c for c, kind in enumerate(self.roles) if kind in _CALENDAR_ROLES and c not in (table.key, *self.free)
            )
        elif (month, day) != (None, None):
            if month is None or self.roles[table.key] == "water year":
                raise InputError(f"{self.where}: a date in several columns needs a calendar year and a month")
            parts = [texts, *(table.texts(column) for column in (month, day) if column is not None)]
            texts = ["-".join(part.removesuffix(".0") for part in row) for row in zip(*parts, strict=True)]
        return parse_dates(self.grid, [row.number for row in table.body], texts, reading)

    def site_column(self, dates: Dates, required: bool) -> int | None:
        """The column that names each row's site, if there is one."""
        headed = [c for c in self.free if self.roles[c] == "site"]
        worded = [c for c in self.free if self.roles[c] not in ("remark", "value") and self.holds_words(c)]
        repeated = 1.2 * len(np.unique(32 * dates.months + dates.days)) < len(self.table.body)
        # A site in a wide table may itself be called "Station".
        if headed and len(self.free) > 1 and (repeated or required or self._is_label(headed[0])):
            return headed[0]
        if worded and len(self.free) > 1 and (repeated or required):
            return worded[0]
        if required and len(self.free) == 2:
            return next(c for c in self.free if self.roles[c] != "value")
        if required:
            raise InputError(
                f"{self.where}: a long table needs a date, a site and a flow; head the site's column 'site'"
            )
        return None

    def _is_label(self, column: int) -> bool:
        return self.holds_words(column) or len(set(self.table.texts(column))) <= 1 + len(self.table.body) // 100


def _check_widths(table: Table, width: int, short_allowed: bool) -> None:
    findings = Findings()
    for row in table.body:
        if (len(row.cells) < width and not short_allowed) or any(cell != "" for cell in row.cells[width:]):
            advice = "; a decimal comma needs quotation marks" * (
                table.grid.separator == "," and len(row.cells) > width
            )
            findings.error(
                f"{table.grid.where(row.number)}: has {len(row.cells)} cells; the header has {width}{advice}"
            )
        if len(findings.errors) == 100:
            break
    findings.raise_errors()


def _wide(headings: _Headings, dates: Dates) -> list[Column]:
    body, names = headings.table.body, headings.names
    remarks = [c for c in headings.free if headings.roles[c] == "remark" and not headings.holds_numbers(c)]
    kept = [c for c in headings.free if c not in remarks]
    if not kept:
        raise InputError(f"{headings.where}: has no column of flows; expected a header with the sites' names")
    for column in (c for c in kept if not names[c]):
        raise InputError(f"{headings.where}: column {column + 1} has no name; the header must name every site")
    if twice := [repr(name) for name, count in Counter(names[c] for c in kept).items() if count > 1]:
        raise InputError(f"{headings.where}: {some(twice)} heads more than one column; each site needs its own name")
    headings.grid.notes.insert(0, "a column for each site")
    headings.leave_out(remarks)
    numbers, cells = [row.number for row in body], list(zip(*(row.cells for row in body), strict=False))
    return [Column(names[c], numbers, cells[c], dates, len(kept) == 1 and headings.roles[c] == "value") for c in kept]


def _long(headings: _Headings, site: int, dates: Dates) -> list[Column]:
    others = [c for c in headings.free if c != site]
    numeric = [c for c in others if headings.roles[c] not in ("site", "remark") and not headings.holds_words(c)]
    flows = [c for c in others if headings.roles[c] == "value"] or numeric or others
    if len(flows) > 1:
        raise InputError(
            f"{headings.where}: the flows may be in {some(repr(headings.names[c]) for c in flows)}; head that column "
            "alone 'flow', or if each is a site, pass --layout wide"
        )
    if not headings.grid.units:
        headings.grid.notes.insert(0, "a row for each site and date")
    headings.leave_out(c for c in others if c not in flows)
    body, groups = headings.table.body, _rows_by_site(headings, site)
    # Rows in no order of time have no order of sites to keep either.
    steps = [np.diff(32 * dates.months[rows] + dates.days[rows]) for rows in groups.values()]
    shuffled = any(4 * min((step < 0).sum(), (step > 0).sum()) > len(step) for step in steps)
    return [
        Column(
            name, [body[k].number for k in rows], [body[k].cells[flows[0]] for k in rows], dates.take(np.array(rows))
        )
        for name, rows in (sorted(groups.items(), key=lambda item: _natural(item[0])) if shuffled else groups.items())
    ]


def _natural(name: str) -> list[object]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def _rows_by_site(headings: _Headings, site: int | None) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for k, row in enumerate(headings.table.body):
        if not (name := headings.grid.name if site is None else row.text(site)):
            raise InputError(f"{headings.grid.where(row.number)}: names no site; every row needs one")
        groups[name].append(k)
    spellings: dict[str, str] = {}
    for name, rows in groups.items():
        if (first := spellings.setdefault(" ".join(name.casefold().split()), name)) != name:
            where = headings.grid.where(headings.table.body[rows[0]].number)
            headings.grid.warnings.append(f"{where}: {name!r} is taken to be the site {first!r}")
            groups[first] = sorted(groups[first] + rows)
    return {name: groups[name] for name in spellings.values()}


def _by_years(headings: _Headings, months: dict[int, int], reading: Reading) -> list[Column]:
    table, grid, day = headings.table, headings.grid, headings.with_role("day")
    headings.free = [c for c in headings.free if c not in months]
    labels = [c for c in headings.free if headings.roles[c] == "site"]
    labels += [c for c in headings.free if c < min(months) and headings.holds_words(c)]
    grid.notes.insert(0, "a row for each year")
    headings.leave_out(c for c in headings.free if c not in labels[:1])

    years = parse_dates(grid, [row.number for row in table.body], table.texts(table.key), reading).months // 12
    periods = 12 * (years[:, None] + _year_offsets(headings, list(months.values()), reading))
    periods += np.array(list(months.values())) - 1
    days = np.array([0 if day is None else _day(headings, row, day) for row in table.body])
    columns = []
    for name, rows in _rows_by_site(headings, labels[0] if labels else None).items():
        cells: list[Cell] = [(table.body[k].cells[c : c + 1] or [""])[0] for k in rows for c in months]
        numbers = [table.body[k].number for k in rows for _ in months]
        columns.append(Column(name, numbers, cells, Dates(periods[rows].ravel(), days[rows].repeat(12))))
    return columns


def _day(headings: _Headings, row: Row, column: int) -> int:
    if not re.fullmatch(r"0?[1-9]|[12][0-9]|3[01]", row.text(column)):
        raise InputError(f"{headings.grid.where(row.number)}: {row.text(column)!r} is not a day; write 1 to 31")
    return int(row.text(column))


def _year_offsets(headings: _Headings, months: list[int], reading: Reading) -> np.ndarray:
    """Each column's calendar year, less its row's."""
    table, first = headings.table, months[0]
    rotated = first > 1 and months == [(first + k - 1) % 12 + 1 for k in range(12)]
    spans = are_year_spans(table.texts(table.key))
    if not rotated:
        if spans:
            raise InputError(f"{headings.where}: each row spans two years, so its months must be in the order of time")
        return np.zeros(12, np.int64)
    label = "end" if spans else reading.year_label or ("end" if headings.roles[table.key] == "water year" else None)
    if label is None:
        raise InputError(
            f"{headings.where}: the columns start with month {first}, so a row's year may be the one that they "
            "start in, end in, or all lie in; pass --year-label start, end or calendar"
        )
    headings.grid.notes.append("calendar years" if label == "calendar" else f"water years named for their {label}")
    before_january = np.array(months) >= first
    return {"start": 1 - before_january, "end": -1 * before_january, "calendar": 0 * before_january}[label]
