"""One site's flows, from any number of files, as one value for each month or year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.core.flow_record import days_in, first_days, month_name, step_of
from hpcstoch.core.spelling import setting
from hpcstoch.formats.flows.dates import DAYS_A_KEY
from hpcstoch.formats.flows.grid import Grid
from hpcstoch.formats.flows.layouts import Column
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.formats.flows.units import in_cubic_metres_a_second


@dataclass(frozen=True)
class Part:
    """The values that one table has for one site. A key is 32 times the month, plus the day if they are daily."""

    grid: Grid
    step: int  # In months; 0 for days.
    keys: Ints
    numbers: Ints  # Of their rows.
    flows: Floats

    def take(self, rows: np.ndarray) -> "Part":
        return replace(self, keys=self.keys[rows], numbers=self.numbers[rows], flows=self.flows[rows])


class Joined(NamedTuple):
    months: Ints
    flows: Floats
    repeats: int  # Values that were given again, the same or settled by the option `duplicates`.
    short: int  # Months that lack some days, but few enough.
    lost: int  # Months that have some days, but too few.


def part_of(grid: Grid, column: Column, flows: Floats, units: str | None) -> Part:
    (months, days), numbers = column.dates, np.array(column.numbers)
    lengths = days_in(months)
    if (impossible := (days > lengths) & ~np.isnan(flows)).any():
        k = impossible.argmax()
        raise InputError(f"{grid.where(numbers[k])}: has a flow for day {days[k]} of {month_name(months[k])}")
    apart = np.diff(np.unique((first_days(months) + days)[(days > 0) & (days <= lengths)]))
    usual = int(np.median(apart)) if len(apart) else 31
    if 1 < usual < 27:
        raise InputError(
            f"{grid.label}: the rows of {column.site!r} are about {usual} days apart; give days, months or years"
        )
    step = 0 if usual == 1 else step_of(np.unique(months))
    if step == 0 and not days.all():
        raise InputError(f"{grid.where(numbers[days.argmin()])}: names no day, although the other rows are daily")
    if units:
        periods = days_in(months, step) if step else np.ones_like(months)
        flows = in_cubic_metres_a_second(flows, units, periods)
    return Part(grid, step, DAYS_A_KEY * months + days * (step == 0), numbers, flows).take(~np.isnan(flows))


def join(site: str, parts: list[Part], reading: Reading) -> Joined:
    """Days are joined before they are averaged, so a month may start in one file and end in the next."""
    daily, repeats, short, lost = [part for part in parts if part.step == 0], 0, 0, 0
    if daily:
        keys, flows, owners, numbers, repeats = _once_each(site, daily, reading)
        months, first, counts = np.unique(keys // DAYS_A_KEY, return_index=True, return_counts=True)
        missing, means = days_in(months) - counts, _means(flows, counts)
        enough = missing <= reading.max_missing_days
        short, lost = int((enough & (missing > 0)).sum()), int((~enough).sum())
        averaged = Part(daily[0].grid, 1, DAYS_A_KEY * months, numbers[first], means)
        mine = iter(replace(averaged, grid=p.grid).take(enough & (owners[first] == k)) for k, p in enumerate(daily))
        parts = [part if part.step else next(mine) for part in parts]
    keys, flows, _, _, more = _once_each(site, parts, reading)
    return Joined(keys // DAYS_A_KEY, flows, repeats + more, short, lost)


def _means(values: Floats, counts: Ints) -> Floats:
    """Of runs of these lengths. The second pass takes out the rounding of the first, so equal days give their value."""
    run = np.repeat(np.arange(len(counts)), counts)
    rough = np.bincount(run, values) / counts
    return rough + np.bincount(run, values - rough[run]) / counts


def _once_each(site: str, parts: list[Part], reading: Reading) -> tuple[Ints, Floats, Ints, Ints, int]:
    """The keys in order, their flows, the part and the row of each, and how many repeats were left out."""
    keys, flows, numbers = (np.concatenate([getattr(p, name) for p in parts]) for name in ("keys", "flows", "numbers"))
    owners = np.repeat(np.arange(len(parts)), [len(part.keys) for part in parts])
    order = np.argsort(keys, kind="stable")
    again = np.diff(keys[order]) == 0
    if reading.duplicates is None and (differs := again & (np.diff(flows[order]) != 0.0)).any():
        a, b = order[differs.argmax() :][:2]
        (month, day), one, other = divmod(int(keys[a]), DAYS_A_KEY), parts[owners[a]], parts[owners[b]]
        when = month // 12 if one.step == 12 else month_name(month) + f"-{day:02}" * bool(day)
        earlier = f"{one.grid.row_word} {numbers[a]}" if one.grid is other.grid else one.grid.where(numbers[a])
        raise InputError(
            f"{other.grid.where(numbers[b])}: {site!r} is {flows[b]:.10g} in {when}, but {earlier} has {flows[a]:.10g}"
            + f", and {differs.sum() - 1} more of its dates conflict" * bool(differs.sum() > 1)
            + f"; correct one, or pass {setting('duplicates', 'first')} or {setting('duplicates', 'last')}"
            + "; or if a column names the site, month or day, head it so" * bool(3 * differs.sum() > len(keys) > 12)
        )
    alone = np.append(~again, True) if reading.duplicates == "last" else np.insert(~again, 0, True)
    kept = order[alone[: len(order)]]
    return keys[kept], flows[kept], owners[kept], numbers[kept], int(again.sum())
