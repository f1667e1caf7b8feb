"""Finding the table among a sheet's titles and notes: its header, its column of dates, and its rows."""

import re
from dataclasses import dataclass

from hpcstoch.errors import InputError, some
from hpcstoch.formats.flows.dates import is_date, is_spelt_date
from hpcstoch.formats.flows.grid import Grid, Row
from hpcstoch.formats.flows.numbers import is_number
from hpcstoch.formats.flows.units import is_unit
from hpcstoch.formats.flows.words import role

_DATE_ROLES = ("date", "year", "water year")
_SAMPLE_ROWS, _HEADER_ROWS = 60, 3
_EXPECTED = "expected a header, then rows that each have a date and flows"


class NoTableError(InputError):
    """Nothing here is like a flow table, as on a workbook's sheet of notes."""


@dataclass(frozen=True)
class Table:
    grid: Grid
    header: Row
    key: int  # The column of dates or years.
    body: list[Row]

    def texts(self, column: int) -> list[str]:
        return [row.text(column) for row in self.body]


def find_table(grid: Grid) -> Table:
    rows = grid.rows
    if len(rows) < 2:
        raise NoTableError(f"{grid.label}: has no data; {_EXPECTED}")
    key = _key_column(grid)
    dated = [not row.is_comment and is_date(row.text(key)) for row in rows]
    # A title can be a date too, but it has no flows beside it and no dates under it.
    starts = [k for k, is_dated in enumerate(dated) if is_dated]
    first = next(
        (k for k in starts if _has_numbers(rows[k], key) or any(dated[k + 1 : k + 2])), starts[-1] if starts else -1
    )
    if first < 0:
        raise NoTableError(f"{grid.label}: has no dates; {_EXPECTED}")
    top = _header_index(grid, first, key)
    last = max((k for k, row in enumerate(rows) if dated[k] and _others(row, key)), default=first)
    header = rows[top]

    body, summaries = [], []
    for k, row in enumerate(rows[top + 1 :], top + 1):
        if dated[k] and k <= last:
            body.append(row)
        elif row.is_comment or row.cells == header.cells:
            continue
        # What is kept here with no date is refused later: it may be a flow whose date was mistyped.
        elif first < k < last or (_has_numbers(row, key) and (k < first or re.match(r"\W*\d", row.text(key)))):
            body.append(row)
        elif _has_numbers(row, key):
            summaries.append(row.number)
    if summaries:
        grid.warnings.append(
            f"{grid.where(summaries[0])}: has numbers but no date, and is not read"
            + (f", nor are {grid.row_word}s {some(summaries[1:])}" if summaries[1:] else "")
        )
    if top:
        grid.notes.append(f"the header on {grid.row_word} {header.number}")
    return Table(grid, header, key, body)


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
    if across := next((row for row in rows[:20] if sum(map(is_spelt_date, row.texts)) > 3), None):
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
