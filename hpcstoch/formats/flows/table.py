"""Finding the table among a sheet's titles and notes: its header, its column of dates, and its rows."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from hpcstoch.core.errors import InputError, some
from hpcstoch.formats.flows.dates import is_date, is_spelt_date
from hpcstoch.formats.flows.grid import Grid, Row
from hpcstoch.formats.flows.numbers import is_number
from hpcstoch.formats.flows.units import is_unit
from hpcstoch.formats.flows.words import CALENDAR_ROLES, role

_DATE_ROLES = ("date", "year", "water year")
_SAMPLE_ROWS, _HEADER_ROWS = 60, 3
_EXPECTED = "expected a header, then rows that each have a date and flows"


class NoTableError(InputError):
    """Nothing here is like a flow table, as on a workbook's sheet of notes."""


@dataclass(frozen=True)
class FlowTable:
    grid: Grid
    header: Row
    key: int  # The column of dates or years.
    body: list[Row]
    subheadings: list[Row]  # Such as a row of units.

    def texts(self, column: int) -> list[str]:
        return [row.text(column) for row in self.body]


def find_tables(grid: Grid) -> list[FlowTable]:
    """One, or several side by side that each have their own dates."""
    earlier_warnings = len(grid.warnings)
    table = _find_table(_with_years_filled_down(grid))
    roles = list(map(_role, table.header.texts))

    def has_flows(columns: range) -> bool:
        return any(roles[c] not in CALENDAR_ROLES and any(map(is_number, table.texts(c))) for c in columns)

    starts = [0]
    for column in range(table.key + 1, len(roles)):
        if roles[column] in _DATE_ROLES and (roles[column] == roles[table.key] or not table.header.text(table.key)):
            start = column - next(k for k in range(column + 1) if roles[column - k - 1] not in ("month", "day"))
            dated = any(map(is_date, table.texts(column)))
            if dated and has_flows(range(starts[-1], start)) and has_flows(range(column + 1, len(roles))):
                starts.append(start)
    if len(starts) == 1:
        return [table]
    # Taken as one table, the rows of a longer series looked like notes.
    del grid.warnings[earlier_warnings:]
    tables = []
    for start, stop in pairwise([*starts, len(roles)]):
        rows = (Row(row.number, (row.cells + [""] * stop)[start:stop]) for row in table.grid.rows)
        tables.append(_find_table(replace(grid, rows=[row for row in rows if any(row.texts)])))
    return tables


def _with_years_filled_down(grid: Grid) -> Grid:
    """Beside a column of months, a year is often written only once."""
    for k, header in enumerate(grid.rows[:200]):
        roles = list(map(_role, header.texts[:10]))
        if "month" in roles and (year := next((c for c, r in enumerate(roles) if r in _DATE_ROLES[1:]), -1)) >= 0:
            rows, month = grid.rows[: k + 2], roles.index("month")
            for row in grid.rows[k + 2 :]:
                if year < len(row.cells) and not row.text(year) and row.text(month):
                    row = Row(row.number, [*row.cells[:year], rows[-1].text(year), *row.cells[year + 1 :]])
                rows.append(row)
            if rows != grid.rows:
                grid.notes.append("a blank year taken from the row above")
            return replace(grid, rows=rows)
    return grid


def _find_table(grid: Grid) -> FlowTable:
    rows = grid.rows
    if len(rows) < 2:
        raise NoTableError(f"{grid.label}: has no data; {_EXPECTED}")
    key = _key_column(grid)
    dated = [not row.is_comment and is_date(row.text(key)) for row in rows]
    if not (starts := [k for k, is_dated in enumerate(dated) if is_dated]):
        raise NoTableError(f"{grid.label}: has no dates; {_EXPECTED}")
    # A title can be a date too, but it has no flows beside it and no dates under it.
    first = next((k for k in starts if _has_numbers(rows[k], key) or any(dated[k + 1 : k + 2])), starts[-1])
    last = max((k for k in starts if _others(rows[k], key)), default=first)
    top = _header_index(grid, first, key)

    body, subheadings, summaries = [], [], []
    for k, row in enumerate(rows[top + 1 :], top + 1):
        if dated[k] and k <= last:
            body.append(row)
        elif row.is_comment or row.cells == rows[top].cells:
            continue
        elif k < first and not _has_numbers(row, key):
            subheadings.append(row)
        # What is kept here with no date is refused later: it may be a flow whose date was mistyped.
        elif k < last or (_has_numbers(row, key) and _is_like(row.text(key), rows[last].text(key))):
            body.append(row)
        elif _has_numbers(row, key):
            summaries.append(row.number)
    if summaries:
        more = f", nor {'is' if len(summaries) == 2 else 'are'} {some(summaries[1:])}" * (len(summaries) > 1)
        grid.warnings.append(f"{grid.where(summaries[0])}: has numbers but no date, and is not read{more}")
    if top:
        grid.notes.append(f"the header on {grid.row_word} {rows[top].number}")
    return FlowTable(grid, _with_names_above(rows[max(top - 1, 0)], rows[top], key), key, body, subheadings)


def _is_like(text: str, date: str) -> bool:
    return bool(re.match(r"\W*\d", text)) and len(text) <= len(date) + 2


def _with_names_above(above: Row, header: Row, key: int) -> Row:
    """Where the header says only "flow" or a unit for each of several sites, their names are a row higher."""
    vague = [c for c, text in enumerate(header.texts) if c != key and (_role(text) == "value" or is_unit(text))]
    if len(vague) < 2 or len({above.text(c) for c in vague} - {""}) < len(vague):
        return header
    return Row(header.number, [above.text(c) if c in vague else cell for c, cell in enumerate(header.cells)])


def _key_column(grid: Grid) -> int:
    """The one that its heading calls so, or else the one that has dates, or else the first."""
    rows = [row for row in grid.rows if len(row.cells) > 1]
    for k, row in enumerate(rows[:200]):
        headed = [(_DATE_ROLES.index(r), c) for c, text in enumerate(row.texts) if (r := _role(text)) in _DATE_ROLES]
        for _, column in sorted(headed):
            below = [below.text(column) for below in rows[k + 1 : k + 2 + _HEADER_ROWS]]
            if sum(map(is_date, below)) >= min(2, max(len(below), 1)):
                return column
    sample = [row.texts for row in rows[:: max(len(rows) // _SAMPLE_ROWS, 1)] if not row.is_comment]
    width = max(map(len, sample), default=0)
    first = next((c for c in range(width) if any(any(texts[c : c + 1]) for texts in sample)), 0)
    for test, columns in ((is_spelt_date, range(width)), (is_date, [first])):
        for column in columns:
            if 3 * sum(any(map(test, texts[column : column + 1])) for texts in sample) >= max(len(sample), 1):
                return column
    if across := next(
        (row for row in rows[:20] if sum(map(is_date, row.texts[1:])) > 0.8 * len(row.cells) - 1 > 2), None
    ):
        raise InputError(f"{grid.where(across.number)}: has its dates across the page; transpose the table")
    shown = (rows[1:] or rows or grid.rows)[0]
    raise NoTableError(
        f"{grid.where(shown.number)}: {shown.text(0)!r} is not a date, and no other column has dates; {_EXPECTED}"
    )


def _role(text: str) -> str | None:
    return role(text) if text and not text[0].isdigit() else None


def _others(row: Row, key: int) -> list[str]:
    return [text for column, text in enumerate(row.texts) if text and column != key]


def _has_numbers(row: Row, key: int) -> bool:
    return any(map(is_number, _others(row, key)))


def _header_index(grid: Grid, first: int, key: int) -> int:
    """The nearest row of names above the first date. A row of units or of remarks may lie between."""
    rows = grid.rows
    above = [k for k in range(first - 1, -1, -1) if not rows[k].is_comment or k == first - 1][:_HEADER_ROWS]
    named = [
        k
        for k in above
        if not all(map(is_unit, _others(rows[k], key)))
        and not (re.match(r"\W*\d", rows[k].text(key)) and _has_numbers(rows[k], key))
    ] or [k for k in above[:1] if _others(rows[k], key) and not re.match(r"\W*\d", rows[k].text(key))]
    if not named:
        raise InputError(
            f"{grid.where(rows[first].number)}: starts with {rows[first].text(key)!r}; "
            "expected a header with a date column and the sites' names"
        )
    titled = [
        k
        for k in above
        if _role(rows[k].text(key)) in (*_DATE_ROLES, "month")
        and len(_others(rows[k], key)) >= len(_others(rows[named[0]], key))
        and not any(map(is_spelt_date, rows[k].texts))
    ]
    return (titled or [k for k in named if not rows[k].is_comment] or named)[0]
