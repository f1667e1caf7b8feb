"""Monthly or annual flows at named sites, whatever files they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.errors import InputError, counted, some
from hpcstoch.record import Record
from hpcstoch.seasons import MONTHS

# The units of a dataset of flows, which its writer replaces with the record's own where those are known.
FLOW = "units of the flow table"
_EPOCH = 12 * 1970


def first_days(months: Ints) -> Ints:
    """The first day of each period of MONTHS, in days from 1970."""
    return (months - _EPOCH).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def days_in(months: Ints, count: int = 1) -> Ints:
    """The days in `count` months from each of these."""
    return first_days(months + count) - first_days(months)


def month_name(month: int) -> str:
    return f"{month // 12:04}-{month % 12 + 1:02}"


def step_of(months: Ints) -> int:
    """The months between these, gaps aside."""
    return max(int(np.gcd.reduce(np.diff(months))), 1)


@dataclass(frozen=True, eq=False, repr=False)
class FlowRecord:
    """What `read_record` gives: `flows` [date, site], with NaN for a gap. `units` is "m3/s", or None if unknown."""

    sites: tuple[str, ...]
    months: Ints  # [date], as periods of MONTHS. A bare year is its January.
    flows: Floats
    units: str | None
    label: str  # What messages call it.
    checksums: Mapping[str, str]
    reading: Mapping[str, Any] = field(default_factory=dict)  # The options that it was read with.
    notes: tuple[str, ...] = ()  # What was made of the files' form.
    warnings: tuple[str, ...] = ()

    @property
    def dates(self) -> np.ndarray:
        """Of the rows of `flows`, as datetime64 months or years."""
        return (self.months - _EPOCH).astype("datetime64[M]").astype(f"datetime64[{'M' if self.step % 12 else 'Y'}]")

    @property
    def step(self) -> int:
        return step_of(self.months)

    @property
    def description(self) -> str:
        """What was understood, in two lines."""
        step = {1: "monthly", 12: "annual"}.get(self.step, f"every {self.step} months")
        gaps, (first, last) = int(np.isnan(self.flows).sum()), self.dates[[0, -1]]
        units = "in m3/s" if self.units else "units not given, so nothing is converted"
        return (
            f"{counted(len(self.sites), 'site')} ({some(self.sites, 4)}), {step}, {first} to {last}, "
            f"{counted(gaps, 'gap') if gaps else 'no gaps'}, {units}\n"
            f"{some(self.checksums, 3)}: {'; '.join(self.notes)}"
        )

    def __repr__(self) -> str:
        return f"<FlowRecord: {self.description.splitlines()[0]}>"

    def monthly(self, needed_by: str) -> Record:
        if self.step > 1:
            raise InputError(f"{self.label}: the rows are at least {self.step} months apart; {needed_by}")
        edges = np.array([[day.toordinal() for day in MONTHS.span(month)] for month in self.months.tolist()])
        row, site = np.nonzero(~np.isnan(self.flows))
        return Record(len(self.sites), site, edges[row, 0], edges[row, 1], self.flows[row, site])
