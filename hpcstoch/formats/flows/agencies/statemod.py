"""Colorado's StateMod time series: comments, a line with the period, and then rows of fixed width."""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Iterator

from hpcstoch.core.errors import InputError, counted
from hpcstoch.core.units import unit_in
from hpcstoch.formats.flows.agencies.conversion import forget_code_page, line_of, long_table, number
from hpcstoch.formats.flows.agencies.recognition import Head, below_comments
from hpcstoch.formats.flows.grid import Cell, Grid, Row

_PERIOD = re.compile(r"(\d\d?)/ *(\d{1,4}) +(?:- +)?\d\d?/ *\d{1,4} *([a-z]\S*)?? *(cyr|wyr|iyr)", re.I)
_YEARS = {"CYR": (1, "calendar"), "WYR": (10, "water"), "IYR": (11, "irrigation")}  # With the month that starts them.
_WIDTH, _GAP = 8, -999.0
# Where the flows start, after a year, on a line of days a month too, and a station of 12 characters.
_MONTHS_START, _DAYS_START = 17, 21


def find(head: Head) -> int | None:
    k = below_comments(head)
    return k if k is not None and _PERIOD.fullmatch(" ".join(head[k])) else None


def read(grid: Grid, start: int) -> Grid:
    where = grid.where(grid.rows[start].number)
    if not grid.lines or not (period := _PERIOD.fullmatch(line_of(grid, grid.rows[start]))):
        raise InputError(f"{where}: starts a StateMod file that has lost its fixed widths; give the original text")
    if not int(period[2]):
        raise InputError(f"{where}: starts a StateMod file of twelve average months; give a record of years")
    if (units := unit_in(period[3] or "")) is None:
        raise InputError(f"{grid.label}: is a StateMod file with no flows, since its unit is {period[3] or ''!r}")
    forget_code_page(grid)
    first_month, kind = _YEARS[period[4].upper()]
    lines = [(row.number, grid.lines[row.number - 1].rstrip()) for row in grid.rows[start + 1 :] if not row.is_comment]
    if lines and len(lines[0][1]) >= _DAYS_START + 28 * _WIDTH:
        found, note = list(_days(grid, lines)), "a StateMod file of days"
    else:
        first_year = int(period[2]) + (1 < first_month <= int(period[1]))
        found, note = list(_months(grid, lines, first_year, first_month)), f"a StateMod file of {kind} years"
    if overflows := [row for row in found if row.cells[2] == "*" * _WIDTH]:
        grid.warnings.append(
            f"{grid.where(overflows[0].number)}: asterisks stand for a flow too wide for its field, and are read as a "
            f"gap, in {counted(len(overflows), 'cell')}"
        )
    return long_table(grid, found, units, note, {_GAP, "*" * _WIDTH})


def _months(grid: Grid, lines: list[tuple[int, str]], first_year: int, first_month: int) -> Iterator[Row]:
    """A year is named for its end. StateMod goes by the order of the lines, so one may leave its year out."""
    seen = Counter[str]()
    for place, line in lines:
        site, written = line[5:_MONTHS_START].strip(), line[:5].strip()
        year = first_year + seen[site]
        seen[site] += 1
        if written and written != str(year):
            raise InputError(
                f"{grid.where(place)}: starts with {written!r}, but by the file's period it is the year {year} of "
                f"{site!r}; each station needs one line for each year"
            )
        before = 12 * (year - (first_month > 1)) + first_month - 1
        for month, flow in enumerate(_flows(grid, place, line[_MONTHS_START:], 12), before):
            yield Row(place, [site, f"{month // 12:04}-{month % 12 + 1:02}", flow])


def _days(grid: Grid, lines: list[tuple[int, str]]) -> Iterator[Row]:
    """These have calendar years, whatever the period's line says."""
    for place, line in lines:
        if not (match := re.fullmatch(r"([1-9]\d{3}) +(0?[1-9]|1[0-2])", line[:8])):
            raise InputError(f"{grid.where(place)}: {line[:8]!r} is not a year and a month")
        site, year, month = line[9:_DAYS_START].strip(), int(match[1]), int(match[2])
        for day, flow in enumerate(_flows(grid, place, line[_DAYS_START:], monthrange(year, month)[1]), 1):
            yield Row(place, [site, f"{year}-{month:02}-{day:02}", flow])


def _flows(grid: Grid, place: int, text: str, count: int) -> Iterator[Cell]:
    """Each ends where its field does. If one does not, the columns have slipped and would cut numbers in two."""
    for k in range(count):
        cell = text[k * _WIDTH : (k + 1) * _WIDTH]
        flow = number(cell.lstrip())
        if len(cell) < _WIDTH or (isinstance(flow, str) and flow != "*" * _WIDTH):
            raise InputError(
                f"{grid.where(place)}: {cell!r} is not a flow; StateMod has {count} on this line, of {_WIDTH} "
                "characters each"
            )
        yield flow
