"""A table of named climates, with a row for each climate, site and month, and its factor on the mean flow."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.names import nearest
from hpcstoch.core.wording import SHORT_MONTHS
from hpcstoch.formats.flows.archives import unpacked
from hpcstoch.formats.flows.files import grids_of
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.flows.words import month_number

_COLUMNS = ("climate", "site", "month", "factor")
_REMARKS = ("remark", "remarks", "note", "notes", "comment", "comments", "source")
_EVERY = ("all", "*")
_LEAST, _MOST = 0.01, 10.0
_FORM = "expected a header of climate, site, month and factor, and a row such as dry,Main,Jan,0.9"


def read_climates(
    path: Path, content: bytes, sites: Sequence[str], findings: Findings, some_sites: bool = False
) -> dict[str, Floats]:
    """Give each climate's factors [site, month from January]. With `some_sites`, the table may have other sites too."""
    rows = _rows(path, content, findings)
    given, errors = dict[str, dict[tuple[int | None, int | None], float]](), Findings()
    others = {row["site"]: where for where, row in rows[::-1] if row["site"].lower() not in _EVERY}
    others = {site: where for site, where in others.items() if site not in sites}
    for site, where in () if some_sites else others.items():
        advice = nearest(site, sites) or f"; the sites are {some(map(repr, sites), 10)}, or all"
        errors.error(f"{where}: there is no site {site!r}{advice}")
    for where, row in rows:
        with errors.collecting():
            factors, month, factor = given.setdefault(row["climate"], {}), _month(where, row), _factor(where, row)
            key = sites.index(row["site"]) if row["site"] in sites else None, month
            if row["site"] not in others and factors.setdefault(key, factor) != factor:
                raise InputError(f"{where}: gives {row['climate']!r} a second factor for this site and month")
    errors.raise_errors()
    if others:
        findings.tell(f"climates   without {some(map(repr, others))}, which this study does not have")
    found = {name: _filled(path, name, factors, sites, findings) for name, factors in given.items()}
    findings.tell(f"climates   {counted(len(found), 'climate')} in {path.name}: {some(found)}")
    return found


def _rows(path: Path, content: bytes, findings: Findings) -> list[tuple[str, dict[str, str]]]:
    """Give each row's place, and its cells by their headings."""
    files, reading = unpacked(path, content), Reading.of({})
    for grid in (grid for file in files for sheets in grids_of(file, reading, None, True) for grid in sheets):
        for k, header in enumerate(grid.rows):
            headings = [text.lower() for text in header.texts]
            if not {"climate", "factor"} <= set(headings):
                continue
            for warning in grid.warnings:
                findings.warn(warning)
            # A column that is passed over may be a misspelt site or month, or tell two rows apart.
            if odd := [
                one for one in headings if one and (one not in (*_COLUMNS, *_REMARKS) or headings.count(one) > 1)
            ]:
                raise InputError(f"{grid.where(header.number)}: has the column {odd[0]!r}; {_FORM}")
            rows = []
            for row in (row for row in grid.rows[k + 1 :] if not row.is_comment):
                cells = {name: row.text(headings.index(name)) if name in headings else "all" for name in _COLUMNS}
                if empty := [name for name, text in cells.items() if not text]:
                    advice = f"; write all for every {empty[0]}" * (empty[0] in ("site", "month"))
                    raise InputError(f"{grid.where(row.number)}: has no {empty[0]}{advice}")
                if sum(map(bool, row.texts)) > sum(map(bool, headings)):
                    raise InputError(f"{grid.where(row.number)}: has more cells than the header; {_FORM}")
                rows.append((grid.where(row.number), cells))
            if rows:
                return rows
    raise InputError(f"{path}: has no table of climates; {_FORM}")


def _month(where: str, row: dict[str, str]) -> int | None:
    if (text := row["month"]).lower() in _EVERY:
        return None
    if (number := int(float(text)) if re.fullmatch(r"\d\d?(\.0)?", text, re.A) else month_number(text)) not in range(
        1, 13
    ):
        raise InputError(f"{where}: the month is {text!r}; it must be 1 to 12, a month's name, or all")
    return int(number or 0) - 1


def _factor(where: str, row: dict[str, str]) -> float:
    text = row["factor"].replace(",", ".")
    if re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", text, re.A | re.I) and _LEAST <= float(text) <= _MOST:
        return float(text)
    raise InputError(
        f"{where}: the factor is {row['factor']!r}; it must be from {_LEAST} to {_MOST:g}, such as 0.9 for a flow that "
        "is 10 % lower"
    )


def _filled(
    path: Path, name: str, given: dict[tuple[int | None, int | None], float], sites: Sequence[str], findings: Findings
) -> Floats:
    """A row for one site overrides those for all sites, and a row for one month those for all months."""
    factors = np.full((len(sites), 12), np.nan)
    for site, month in sorted(given, key=lambda key: (key[0] is not None, key[1] is not None)):
        factors[slice(None) if site is None else site, slice(None) if month is None else month] = given[site, month]
    lacking = [
        repr(site) + f" in {some((SHORT_MONTHS[m] for m in np.flatnonzero(gaps)), 3)}" * (not gaps.all())
        for site, gaps in zip(sites, np.isnan(factors), strict=True)
        if gaps.any()
    ]
    if lacking:
        findings.warn(f"{path}: {name!r} has no factor for {some(lacking, 3)}, so those flows are unchanged")
    return np.nan_to_num(factors, nan=1.0)
