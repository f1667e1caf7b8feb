"""Finding the table among a sheet's titles and notes: its header, its column of dates, and its rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from hpcstoch.core.errors import InputError, counted, some
from hpcstoch.core.names import nearest
from hpcstoch.core.spelling import setting
from hpcstoch.core.units import is_unit
from hpcstoch.formats.flows.dates import is_date, is_spelt_date
from hpcstoch.formats.flows.grid import Cell, Grid, Row
from hpcstoch.formats.flows.lines import text_columns
from hpcstoch.formats.flows.numbers import is_number
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.flows.words import CALENDAR_ROLES, month_number, other_quantity, role, statistic

_DATE_ROLES = ("date", "year", "water year")
_SAMPLE_ROWS, _HEADER_ROWS, _PREAMBLE_ROWS, _PREAMBLE_DATES = 60, 3, 200, 30
_PERIOD = re.compile(r"[12]\d{3} ?(?:[-–]|to|a) ?[12]\d{3}", re.A)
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

    def cells(self, columns: Sequence[int]) -> Sequence[Sequence[Cell]]:
        """A row that is short ends in empty cells."""
        return text_columns([row.cells for row in self.body], columns) or [
            [row.cells[c] if c < len(row.cells) else "" for row in self.body] for c in columns
        ]


def find_tables(grid: Grid, reading: Reading) -> list[FlowTable]:
    """One, or several side by side that each have their own dates."""
    earlier_warnings = len(grid.warnings)
    table = _find_table(_with_years_filled_down(grid), reading)
    if reading.names_columns or grid.plain:
        return [table]
    roles = list(map(_role, table.header.texts))

    def has_flows(columns: range) -> bool:
        return any(roles[c] not in CALENDAR_ROLES and any(map(is_number, table.texts(c))) for c in columns)

    starts = [0]
    for column in range(table.key + 1, len(roles)):
        if roles[column] in _DATE_ROLES and (roles[column] == roles[table.key] or not table.header.text(table.key)):
            start = column - next(k for k in range(column + 1) if roles[column - k - 1] not in ("month", "day"))
            # The dates on which rows were last changed are no series.
            dates = [text for text in table.texts(column) if is_date(text)]
            dated = roles[column] != "date" or 2 * len(set(dates)) > len(dates)
            if (
                dates
                and dated
                and roles[column - 1] != "date"
                and has_flows(range(starts[-1], start))
                and has_flows(range(column + 1, len(roles)))
            ):
                starts.append(start)
    if len(starts) == 1:
        return [table]
    # Taken as one table, the rows of a longer series looked like notes.
    del grid.warnings[earlier_warnings:]
    tables = []
    for start, stop in pairwise([*starts, len(roles)]):
        rows = (Row(row.number, [*row.cells, *[""] * stop][start:stop]) for row in table.grid.rows)
        tables.append(_find_table(replace(grid, rows=[row for row in rows if any(row.texts)]), reading))
    return tables


def _with_years_filled_down(grid: Grid) -> Grid:
    """Beside a column of months, a year is often written only once."""
    for k, header in enumerate(grid.rows[:200]):
        roles = list(map(_role, header.first(10)))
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


def column_named(grid: Grid, header: Row, name: str, option: str) -> int:
    """By its heading, in any case, or else by its number from 1."""
    texts = [" ".join(text.split()) for text in header.texts]
    for same in ([text == name for text in texts], [text.lower() == name.lower() for text in texts]):
        if sum(same) == 1:
            return same.index(True)
    if re.fullmatch(r"[0-9]{1,5}", name) and 1 <= int(name) <= len(texts):
        return int(name) - 1
    problem = "heads several columns; give its number" if name in texts else "is no column's heading or number"
    raise InputError(
        f"{grid.where(header.number)}: {setting(option, name)} {problem}{nearest(name, set(texts) - {name})}"
    )


def _named_header(grid: Grid, reading: Reading) -> int | None:
    """The first row that has every heading that the user has named."""
    given = (*reading.date_column, *reading.flow_column, *filter(None, [reading.site_column]))
    if names := {name.lower() for name in given if not name.isdigit() and name != "none"}:
        for k, row in enumerate(grid.rows[:_PREAMBLE_ROWS]):
            if names <= {" ".join(text.lower().split()) for text in row.texts}:
                return k
    return 0 if reading.skip_rows is not None or not grid.headed else None


def _find_table(grid: Grid, reading: Reading) -> FlowTable:
    rows, top = grid.rows, _named_header(grid, reading)
    if len(rows) < 2:
        raise NoTableError(f"{grid.label}: has no data; {_EXPECTED}")
    if reading.date_column:
        widest = max(rows[:_PREAMBLE_ROWS], key=lambda row: len(row.cells))
        key = column_named(grid, widest if top is None else rows[top], reading.date_column[0], "date_column")
    else:
        key = _key_column(replace(grid, rows=rows[top or 0 :]))
    keys = [row.text(key) for row in rows]
    dates = {text for text in set(keys) if is_date(text) and text[0] != "#"}
    dated = [text in dates and not (key and row.is_comment) for text, row in zip(keys, rows, strict=True)]
    # Among years or dates, 1906-2020 heads a row of means.
    if 2 * len(spans := [k for k, text in enumerate(keys) if _PERIOD.fullmatch(text)]) < sum(dated):
        for k in spans:
            dated[k] = False
    start = _past_preamble(rows, dated, key) if top is None else top + 1
    if top is None and (skipped := [rows[k].number for k in range(start) if dated[k] and _has_numbers(rows[k], key)]):
        where, more = grid.where(skipped[0]), f", like {counted(len(skipped) - 1, 'other')}" * (len(skipped) > 1)
        grid.warnings.append(f"{where}: has a date but lies above the table{more}, and is not read")
    if not (starts := [k for k in range(start, len(rows)) if dated[k]]):
        raise NoTableError(f"{grid.label}: has no dates; {_EXPECTED}")
    # A title can be a date too, but it has no flows beside it and no dates under it.
    first = next((k for k in starts if _has_numbers(rows[k], key) or any(dated[k + 1 : k + 2])), starts[-1])
    last = next((k for k in reversed(starts) if _others(rows[k], key)), first)
    if top is None or (dated[top] and _has_numbers(rows[top], key)):
        top = _header_index(grid, first if top is None else top, key)

    body, subheadings, summaries = [], [], []
    for k, row in enumerate(rows[top + 1 :], top + 1):
        if dated[k] and k <= last:
            body.append(row)
        elif row.is_comment or row.cells == rows[top].cells:
            continue
        elif k < first and not _has_numbers(row, key):
            subheadings.append(row)
        elif _is_summary(row, key):
            summaries += [row.number] * _has_numbers(row, key)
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


def _is_summary(row: Row, key: int) -> bool:
    labels = [text for text in row.first(key + 3) if text and not is_number(text)]
    return bool(_PERIOD.fullmatch(row.text(key))) or any(map(statistic, labels))


def _past_preamble(rows: list[Row], dated: list[bool], key: int) -> int:
    """A few rows with dates, such as a gauge's datums, may come before the line that opens the table itself."""
    opening = 0
    for k, row in enumerate(rows[:_PREAMBLE_ROWS]):
        opens = not dated[k] and (_role(row.text(key)) in _DATE_ROLES or row.text(len(row.cells) - 1).endswith(":"))
        if opens and any(dated[:k]) and not any(earlier.cells == row.cells for earlier in rows[:k]):
            headers = (one for one in rows[:k] if _role(one.text(key)) in _DATE_ROLES and not is_key_and_value(one))
            if sum(dated[:k]) < min(sum(dated[k:]) / 2, _PREAMBLE_DATES) and not any(
                _others(one, key) for one in headers
            ):
                opening = k
    return opening


def is_key_and_value(row: Row) -> bool:
    """Such as `Area: 12.5` or `first, 2001-01-01`, which is no header."""
    key, *values = [text for text in row.texts if text] or [""]
    measured = len(values) == 1 and (other_quantity(key) or "area" in key.lower() or not values[0].isdigit())
    stated = any(map(is_spelt_date, values)) and len(values) < 3
    return stated or (_role(key) not in _DATE_ROLES and (key.endswith(":") or (measured and is_number(values[0]))))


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
        below = rows[k + 1 : k + 2 + _HEADER_ROWS]
        found = [
            c for _, c in sorted(headed) if sum(is_date(one.text(c)) for one in below) >= min(2, max(len(below), 1))
        ]
        if found:
            # A column such as the date of a month's peak has gaps, and the rows' own dates have none.
            return next((c for c in found if not any(one.text(c).lower() == "na" for one in below)), found[0])
    sample = [row.texts for row in rows[:: max(len(rows) // _SAMPLE_ROWS, 1)] if not row.is_comment]
    width = max(map(len, sample), default=0)
    first = next((c for c in range(width) if any(any(texts[c : c + 1]) for texts in sample)), 0)
    for test, columns in ((is_spelt_date, range(width)), (is_date, [first])):
        for column in columns:
            if 3 * sum(any(map(test, texts[column : column + 1])) for texts in sample) >= max(len(sample), 1):
                return column
    # Beside twelve months, the years may have no heading.
    if any(sum(bool(month_number(text)) for text in row.first(20)) >= 12 for row in rows[:20]):
        for column in range(width):
            if 2 * sum(bool(re.fullmatch(r"[12]\d{3}", "".join(texts[column : column + 1]))) for texts in sample) > len(
                sample
            ):
                return column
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
    if not named or ((row_above := rows[named[0]]).text(key) and is_key_and_value(row_above)):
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
