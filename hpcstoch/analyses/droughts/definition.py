"""What counts as a drought, and the analysis that finds them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hpcstoch.analyses.analysis import Analysis, Sequences
from hpcstoch.analyses.droughts.events import Events, find_events
from hpcstoch.analyses.droughts.routing import Operation, operate
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.hydro_system import HydroSystem
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting


class Found(NamedTuple):
    events: Events
    outside: int  # The steps that have a deficit, and are in no event.


@dataclass(frozen=True)
class Droughts(Analysis[Found]):
    """An energy drought if there is a system. Else the total of the sites is under threshold [step of the year]."""

    sites: tuple[str, ...]
    year_start: int
    threshold: Floats
    pool: int
    system: HydroSystem | None = None

    @classmethod
    def define(cls, record: Record, settings: Settings, findings: Findings) -> Self:
        """The setting `system` is a HydroSystem here: the study has read its file."""
        if (system := settings["system"]) is None:
            return cls(record.sites, record.year_start, _threshold(record, settings), settings["pool"])
        if "threshold" in settings or settings["timestep"] == "annual":
            raise InputError(
                "a system's droughts are monthly, and its demand is the threshold; leave out "
                f"{setting('threshold')} and {setting('timestep')}"
            )
        pool = settings.get("pool", system.events.merge_months)
        return cls(record.sites, record.year_start, np.empty(0), pool, system)

    @property
    def steps_a_year(self) -> int:
        return len(self.system.demand if self.system else self.threshold)

    @property
    def annual_only(self) -> bool:
        return self.steps_a_year == 1

    def reduce(self, sequences: Sequences) -> Found:
        if self.annual_only:
            found = map(self._of_total, (total[:, None] for total in sequences.annual_totals()), sequences.numbers)
        elif self.system is None:
            found = map(self._of_total, (flows.sum(axis=0) for flows in sequences.flows()), sequences.numbers)
        else:
            found = map(self._of_energy, sequences.flows(), sequences.numbers)
        events, outside = zip(*found, strict=True)
        return Found(Events.joined(events), sum(outside))

    def merge(self, earlier: Found, later: Found) -> Found:
        return Found(Events.joined([earlier.events, later.events]), earlier.outside + later.outside)

    def figures(self, outcome: Found) -> Mapping[str, np.ndarray]:
        return outcome.events._asdict()

    def operation(self, flows: Floats) -> Operation:
        """Of the system, on flows [site, year, month]."""
        assert self.system is not None
        series = dict(zip(self.sites, np.ascontiguousarray(flows).reshape(len(flows), -1), strict=True))
        return operate(self.system, series, self.year_start + 1)

    def _of_total(self, total: Floats, sequence: int) -> tuple[Events, int]:
        """From the total [year, step of the year]."""
        deficit = np.maximum(self.threshold - total, 0.0).ravel()
        return find_events(deficit > 0.0, deficit, self.pool, sequence)

    def _of_energy(self, flows: Floats, sequence: int) -> tuple[Events, int]:
        assert self.system is not None
        rule, operation = self.system.events, self.operation(flows)
        dry = operation.storage[rule.reservoir] < rule.below if rule.reservoir else operation.deficit > 0.0
        return find_events(dry, operation.deficit, self.pool, sequence)


def _threshold(record: Record, settings: Settings) -> Floats:
    """[step of the water year]. A threshold that varies by month makes the default time step monthly."""
    given, means = settings["threshold"], np.nanmean(record.complete_flows().sum(axis=2), axis=0)
    text = ",".join(map(str, given)) if isinstance(given, list) else str(given).replace(" ", "").lower()
    if text and (match := re.fullmatch(r"(?:(\d+\.?\d*)%)?(mean|monthly)?", text)):
        levels = float(match[1] or 100) / 100 * (means if match[2] == "monthly" else means.mean(keepdims=True))
    else:
        try:
            levels = np.roll([float(part) for part in text.split(",")], -record.year_start)
        except ValueError:
            levels = np.empty(0)
        if len(levels) not in (1, record.seasons) or not np.isfinite(levels).all():
            raise InputError(
                f"{setting('threshold')} is {given!r}; it must be mean, monthly, a percentage of either (80%, "
                f"80%monthly), a flow, or {record.seasons} flows from January"
            )
    timestep = settings.get("timestep", "annual" if len(levels) == 1 else "monthly")
    if timestep == "annual" and len(levels) > 1:
        raise InputError(f"{setting('threshold')} varies by month, so {setting('timestep')} must be monthly")
    return levels if timestep == "annual" else np.resize(levels, record.seasons)
