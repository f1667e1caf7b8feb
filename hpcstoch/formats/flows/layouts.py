"""The layouts: a column for each site, a row for each site and date, and a row for each year or month."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.spelling import setting
from hpcstoch.formats.flows.calendars import dates_of_months, day_columns, month_columns, row_dates
from hpcstoch.formats.flows.dates import Dates
from hpcstoch.formats.flows.grid import MOST_ERRORS
from hpcstoch.formats.flows.headings import Headings
from hpcstoch.formats.flows.numbers import Cells
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.flows.table import FlowTable
from hpcstoch.formats.flows.units import unit_in
from hpcstoch.formats.flows.words import role


@dataclass(frozen=True)
class Column(Cells):
    dates: Dates
    unnamed: bool = False  # Whether it is headed by a word such as "flow".
    stated: frozenset[str] = frozenset()  # The units that the table mentions for it.


def columns_of(table: FlowTable, reading: Reading) -> list[Column]:
    """Each site's cells, in the order in which the sites first appear."""
    headings = Headings(table)
    if months := month_columns(headings, reading):
        _check_widths(table, len(headings.names), short_allowed=True)
        return _spread(headings, list(months), dates_of_months(headings, list(months.values()), reading), "year")
    dates = row_dates(headings, reading)
    days = {} if reading.layout else day_columns(headings, dates)
    _check_widths(table, len(headings.names), short_allowed=bool(days))
    if days:
        spread = np.broadcast_arrays(dates.months[:, None], np.array(list(days.values())))
        return _spread(headings, list(days), Dates(*spread), "month")
    site = None if reading.layout == "wide" else _site_column(headings, dates, reading.layout == "long")
    return _wide(headings, dates) if site is None else _long(headings, site, dates)


def _check_widths(table: FlowTable, width: int, short_allowed: bool) -> None:
    findings = Findings()
    for row in table.body:
        if (len(row.cells) < width and not short_allowed) or any(cell != "" for cell in row.cells[width:]):
            split = table.grid.separator == "," and len(row.cells) > width
            advice = "; a comma in a number needs quotation marks" * split
            findings.error(
                f"{table.grid.where(row.number)}: has {len(row.cells)} cells; the header has {width}{advice}"
            )
        if len(findings.errors) == MOST_ERRORS:
            break
    findings.raise_errors()


def _site_column(headings: Headings, dates: Dates, required: bool) -> int | None:
    """The column that names each row's site, if there is one."""
    free, roles, keys = headings.free, headings.roles, dates.keys.tolist()
    repeated = 1.2 * len(set(keys)) < len(keys)

    def is_label(column: int) -> bool:
        """A site of a wide table may itself be called "Station", but its flow does not stay the same."""
        changes = sum(a != b for a, b in pairwise(headings.table.texts(column)))
        return headings.holds_words(column) or 10 * changes < len(keys)

    def tells_rows_apart(column: int) -> bool:
        texts = headings.table.texts(column)
        return 2 * len(set(texts)) <= len(keys) == len(set(zip(keys, texts, strict=True)))

    others = [c for c in free if roles[c] not in ("site", "remark", "value", "parameter", "unit")]
    beside_a_flow = len(free) == 2 and "value" in (roles[c] for c in free)
    found = [c for c in free if roles[c] == "site" and (repeated or required or is_label(c))]
    found += [c for c in others if (repeated or required or beside_a_flow) and headings.holds_words(c)]
    found += [c for c in others if repeated and tells_rows_apart(c)]
    found += [c for c in others if required and len(free) == 2]
    found += [c for c in free if roles[c] == "parameter" and headings.holds_words(c)]
    if required and not (found and len(free) > 1):
        raise InputError(
            f"{headings.where}: a long table needs a date, a site and a flow; head the site's column 'site'"
        )
    return found[0] if found and len(free) > 1 else None


def _wide(headings: Headings, dates: Dates) -> list[Column]:
    table, names, roles = headings.table, headings.names, headings.roles
    remarks = [c for c in headings.free if roles[c] in ("remark", "unit") and not headings.holds_numbers(c)]
    kept = [c for c in headings.free if c not in remarks]
    if not kept:
        raise InputError(f"{headings.where}: has no column of flows; expected a header with the sites' names")
    for column in (c for c in kept if not names[c]):
        raise InputError(f"{headings.where}: column {column + 1} has no name; the header must name every site")
    if twice := [repr(name) for name, count in Counter(names[c] for c in kept).items() if count > 1]:
        raise InputError(f"{headings.where}: {some(twice)} heads more than one column; each site needs its own name")
    headings.grid.notes.insert(0, "a column for each site")
    headings.leave_out(remarks)
    numbers, cells = [row.number for row in table.body], list(zip(*(row.cells for row in table.body), strict=False))
    everyone = list(range(len(numbers)))
    return [
        Column(
            names[c], numbers, cells[c], dates, len(kept) == 1 and roles[c] == "value", _stated(headings, c, everyone)
        )
        for c in kept
    ]


def _stated(headings: Headings, column: int, rows: list[int]) -> frozenset[str]:
    """In its heading, in a row under that, or in a column of units."""
    table, beside = headings.table, headings.with_role("unit")
    texts = {headings.names[column], *(row.text(column) for row in table.subheadings)}
    texts |= set() if beside is None else {table.body[k].text(beside) for k in rows}
    return frozenset(filter(None, map(unit_in, texts)))


def _long(headings: Headings, site: int, dates: Dates) -> list[Column]:
    others = [c for c in headings.free if c != site]
    numeric = [c for c in others if headings.roles[c] is None and not headings.holds_words(c)]
    flows = [c for c in others if headings.roles[c] == "value"] or numeric or others
    if len(flows) > 1:
        raise InputError(
            f"{headings.where}: the flows may be in {some(repr(headings.names[c]) for c in flows)}; head that column "
            f"alone 'flow', or if each is a site, pass {setting('layout', 'wide')}"
        )
    if not headings.grid.units:
        headings.grid.notes.insert(0, "a row for each site and date")
    headings.leave_out(c for c in others if c not in flows)
    body, groups = headings.table.body, _rows_by_site(headings, site)
    # Rows in no order of time have no order of sites to keep either.
    keys = dates.keys
    steps = [np.diff(keys[rows]) for rows in groups.values()]
    if any(4 * min((step < 0).sum(), (step > 0).sum()) > len(step) for step in steps):
        groups = {name: groups[name] for name in sorted(groups, key=_natural)}
    return [
        Column(
            name,
            [body[k].number for k in rows],
            [body[k].cells[flows[0]] for k in rows],
            dates.take(np.array(rows)),
            stated=_stated(headings, flows[0], rows),
        )
        for name, rows in groups.items()
    ]


def _natural(name: str) -> list[object]:
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]


def _rows_by_site(headings: Headings, site: int | None) -> dict[str, list[int]]:
    grid, body, groups = headings.grid, headings.table.body, defaultdict(list)
    for k in _rows_of_flows(headings, site):
        if not (name := grid.name if site is None else body[k].text(site)):
            raise InputError(f"{grid.where(body[k].number)}: names no site; every row needs one")
        groups[name].append(k)
    spellings: dict[str, str] = {}
    for name, rows in groups.items():
        if (first := spellings.setdefault(" ".join(name.casefold().split()), name)) != name:
            grid.warnings.append(f"{grid.where(body[rows[0]].number)}: {name!r} is taken to be the site {first!r}")
            groups[first] = sorted(groups[first] + rows)
    return {name: groups[name] for name in spellings.values()}


def _rows_of_flows(headings: Headings, site: int | None) -> list[int]:
    """Where a column says what each row measures, those that are not of levels or the like."""
    column = headings.with_role("parameter")
    kinds = [] if column is None else headings.table.texts(column)
    flows = {kind for kind in kinds if role(kind) == "value"}
    if len(set(kinds)) < 2 or (column == site and not flows):
        return list(range(len(headings.table.body)))
    if not flows:
        raise InputError(
            f"{headings.where}: the rows are of {some(map(repr, dict.fromkeys(kinds)))}; keep only the flows"
        )
    headings.grid.notes.append(f"without the rows of {some(repr(k) for k in dict.fromkeys(kinds) if k not in flows)}")
    return [k for k, kind in enumerate(kinds) if kind in flows]


def _spread(headings: Headings, across: list[int], dates: Dates, period: str) -> list[Column]:
    """A row is a year or a month, and `dates` are [row, column across]."""
    body, rest = headings.table.body, [c for c in headings.free if c not in across]
    labels = [c for c in rest if headings.roles[c] == "site"]
    labels += [c for c in rest if c < across[0] and headings.roles[c] is None and headings.holds_words(c)]
    headings.grid.notes.insert(0, f"a row for each {period}")
    headings.leave_out(c for c in rest if c not in labels[:1])
    return [
        Column(
            name,
            [body[k].number for k in rows for _ in across],
            [(body[k].cells[c : c + 1] or [""])[0] for k in rows for c in across],
            Dates(dates.months[rows].ravel(), dates.days[rows].ravel()),
            stated=_stated(headings, across[0], rows),
        )
        for name, rows in _rows_by_site(headings, labels[0] if labels else None).items()
    ]
