"""Which columns hold flows. One is left out if its heading or its values show it to be something else, and one that
only looks odd is kept, with a warning."""

import re
from collections.abc import Sequence

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import some
from hpcstoch.core.spelling import setting
from hpcstoch.core.units import unit_in
from hpcstoch.formats.flows.dates import Dates
from hpcstoch.formats.flows.grid import Grid
from hpcstoch.formats.flows.headings import Headings
from hpcstoch.formats.flows.numbers import is_gap, is_number
from hpcstoch.formats.flows.words import (
    has_other_unit,
    may_be_a_river,
    names_flow,
    other_quantity,
    statistic,
    symbol_of,
)

_LEAST_ROWS, _OTHER = 10, "another quantity"
_MANY_SITES = 30  # Among so many, some are constant or dry as a matter of course.


def flow_columns(headings: Headings, among: list[int], dates: Dates) -> list[int]:
    """The others are set aside in `headings`."""
    if headings.flows:
        return headings.flows
    names = headings.names
    among = [c for c in among if c not in headings.aside]
    if headings.grid.is_plain:
        return among
    reasons = {c: why for c in among if (why := _reason(headings, c, dates))}
    left = [c for c in among if c not in reasons]
    # A unit may be in the heading, or in a row under it.
    under = {c: [f"({row.text(c).strip('()[]')})" for row in headings.table.subheadings] for c in left}
    named = [c for c in left if names_flow(names[c])]
    plainly = named or [c for c in left if any(map(unit_in, [names[c], *under[c]]))]
    others = [c for c in among if reasons.get(c) == _OTHER]
    if not plainly and len(others) == 1 and may_be_a_river(names[others[0]]) and not headings.is_chosen(others[0]):
        del reasons[others[0]]
        advice = f"if it is no river, pass {setting('sites', '-' + names[others[0]])}"
        headings.grid.warnings.append(f"{headings.where}: {names[others[0]]!r} is read as a site; {advice}")
    if any(statistic(names[c]) == "mean" for c in left):
        reasons |= {c: "another statistic" for c in left if statistic(names[c]) == "other"}
    if plainly:
        reasons |= {c: _OTHER for c in left if c not in named and any(map(has_other_unit, [names[c], *under[c]]))}
    symbols = {c: symbol for c in left if (symbol := symbol_of(names[c]))}
    gauges = {gauge for gauge, letter in symbols.values() if letter == "q"} | ({""} if named else set())
    if len(symbols) == len(left) - len(set(named) - symbols.keys()) or "" not in gauges:
        reasons |= {c: _OTHER for c, (gauge, letter) in symbols.items() if letter != "q" and gauge in gauges}
    if len(plainly) == 1 and len(left) < _MANY_SITES:
        reasons |= {c: "codes" for c in left if c not in plainly and _has_few_values(headings.sample(c))}
    reasons = {c: why for c, why in reasons.items() if not headings.is_chosen(c)}
    for column in _for_want_of_others(headings, reasons) if len(reasons) == len(among) else ():
        del reasons[column]
    for column, why in reasons.items():
        headings.set_aside(column, why)
    return [c for c in among if c not in reasons]


def _for_want_of_others(headings: Headings, reasons: dict[int, str]) -> list[int]:
    """What the user has given as flows is read, whatever it looks like. But a table of weather has none."""
    names, numeric = headings.names, [c for c in reasons if headings.holds_numbers(c)] or list(reasons)
    if not (others := [c for c in numeric if reasons[c] == _OTHER]):
        return numeric
    kept = [c for c in others if "discharge" in names[c].lower()] or others * (len(others) == 1)
    for column in kept:
        headings.grid.warnings.append(f"{headings.where}: {names[column]!r} is read as flows, for want of any others")
    return kept


def looks_like_flows(headings: Headings, column: int, dates: Dates) -> bool:
    return not _reason(headings, column, dates) and not _has_few_values(headings.sample(column))


def _reason(headings: Headings, column: int, dates: Dates) -> str | None:
    name, texts = headings.names[column], headings.sample(column)
    if headings.holds_words(column) and not any(map(is_number, texts)):
        return "words"
    if headings.roles[column] in ("remark", "unit") and (not headings.holds_numbers(column) or _are_codes(texts)):
        return "flags"
    if other_quantity(name):
        return _OTHER
    if len(texts) < _LEAST_ROWS or not all(re.fullmatch(r"-?[0-9]{1,15}(\.0+)?", text) for text in texts):
        return None
    numbers, months = np.array([int(text.partition(".")[0]) for text in texts]), dates.months[:: headings.stride]
    if len(steps := set(np.diff(numbers).tolist())) == 1 and steps != {0} and not names_flow(name):
        return "a counter"
    calendar = (months // 12, months % 12 + 1, dates.days[:: headings.stride])
    repeats = steps != {0} and any((numbers == part).all() for part in calendar)
    return "part of the date" if repeats and not names_flow(name) else None


def _are_codes(texts: list[str]) -> bool:
    known = {text for text in texts if not is_gap(text)}
    return len(known) <= max(min(len(texts) // 2, 20), 1) and not any(re.search(r"[.,]0*[1-9]", text) for text in known)


def _has_few_values(texts: list[str]) -> bool:
    return len(texts) >= _LEAST_ROWS and len(set(texts)) <= min(len(texts) // 4, 6) and _are_codes(texts)


def warn_of_odd_sites(grid: Grid, sites: Sequence[str], flows: Sequence[Floats], months: np.ndarray) -> None:
    """Of the columns of a wide table, which are read as flows all the same."""
    if len(sites) < 2:
        return
    likes = {site: _like(values, months) for site, values in zip(sites, flows, strict=True)}
    # Where most are alike, that is what these rivers are like, and among many some small ones will be.
    weather = ("rain", "temperatures")
    likes = {site: like for site, like in likes.items() if like not in weather or len(sites) <= _MANY_SITES}
    odd = {
        site: like
        for site, like in likes.items()
        if like and (like not in weather or 2 * [*likes.values()].count(like) <= len(sites) + 1)
    }
    said = some((f"{site!r} ({like})" for site, like in odd.items()), 20)
    if odd and len(sites) > _MANY_SITES:
        grid.notes.append(f"as flows too, though they look like something else: {said}")
    elif odd:
        advice = f"{setting('sites', ','.join('-' + site for site in odd))} leaves them out"
        grid.warnings.append(f"{grid.label}: these are read as flows, but look like something else: {said}; {advice}")


def _like(flows: Floats, months: np.ndarray) -> str | None:
    known = np.flatnonzero(~np.isnan(flows))[:4000]
    values, months, daily = flows[known], months[known] % 12, len(months) > 20 * np.ptp(months)
    if len(values) < _LEAST_ROWS:
        return None
    distinct, steps, whole = len(np.unique(values)), np.diff(values), (values == values.round()).all()
    if distinct == 1:
        return "a constant"
    if distinct <= min(len(values) // 4, 5):
        return "codes"
    if (steps > 0).all() or (steps < 0).all() or (whole and distinct == len(values) > np.ptp(values) / 2):
        return "a counter"
    if whole and (distinct <= min(len(values) // 3, 10) or 20 * np.count_nonzero(steps) < len(values)):
        return "codes"
    if whole and ((steps > 0).mean() > 0.9 or (steps < 0).mean() > 0.9):
        return "a counter"
    if (
        whole
        and values.min() >= 1e4
        and distinct == len(values)
        and values.max() < 10 * values.min()
        and (np.abs(steps).mean() > 0.28 * np.ptp(values) > 0.5 * values.min())
    ):
        return "ids"
    wet = values > 0.0
    if daily and values.min() == 0.0 and (wet[1:] != wet[:-1]).mean() > 0.15:
        return "rain"
    if not (-50.0 < values.min() < 0.0 and values.max() < 50.0):
        return None
    usual = [values[months == month].mean() for month in np.unique(months)]
    return "temperatures" if len(usual) == 12 and np.ptp(usual) > 2.0 * values.std() else None
