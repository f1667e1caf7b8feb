"""The record in weeks or days, and the step that gives a fitted generator those too."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from hpcstoch.core.calendar import WEEKS
from hpcstoch.core.choices import Step
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import Days, Steps, Timeline, weeks_before
from hpcstoch.disaggregation.neighbours import Neighbours
from hpcstoch.generators.basin import Basin, basin_of
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.generator import Fitted
from hpcstoch.generators.weeks_and_days import Disaggregated, FittedToWeeks, WeeksOrDays
from hpcstoch.preparation.steps import Preparation


@dataclass(frozen=True)
class Stepping:
    label: str
    days: Days  # At the sites that are generated. If the record is `in_weeks`, each has its week's flow.
    in_weeks: bool
    observed: Steps
    first_month: int  # Of the sequences.
    from_months: bool

    @classmethod
    def of(
        cls, table: FlowRecord, record: Record, step: Step, first_month: int, from_months: bool, findings: Findings
    ) -> "Stepping":
        """`record` is the table's months as they are modelled."""
        if lacking := [repr(site) for site in record.sites if site not in table.sites]:
            raise InputError(
                f"{table.label}: has no {step} flows at {some(lacking)}, which only share a column; leave them out"
            )
        timeline = Timeline(step, record.start_of(int(record.years[0])), len(record.years))
        if in_weeks := table.weeks is not None and step == "weekly":
            first = 52 * (timeline.first_month // 12) + weeks_before(timeline.first_month)
            days = Days.of_steps(timeline.edges, table.weekly().at(first + np.arange(len(timeline))))
        else:
            days = table.checked_days(step)
        days = replace(days, flows=np.ascontiguousarray(days.flows[:, list(map(table.sites.index, record.sites))]))
        if not in_weeks:
            days, filled = days.bridged(longest := table.reading.get("max_missing_days", 3))
            findings.tell(f"days       {days.dates[0]} to {days.dates[-1]}, {np.isnan(days.flows).sum():,} missing")
            if filled:
                findings.warn(
                    f"{table.label}: a straight line fills {counted(filled, 'missing value')}, in gaps of at most "
                    f"{counted(longest, 'day')}; {setting('max_missing_days')} sets that"
                )
        return cls(table.label, days, in_weeks, Steps(timeline, days.means(timeline.edges)), first_month, from_months)

    @property
    def step(self) -> Step:
        return cast(Step, self.observed.timeline.step)

    @property
    def settings(self) -> dict[str, object]:
        """A result's record has only the months, which other days may share."""
        flows = np.where(np.isnan(self.days.flows), np.nan, self.days.flows)
        own = {"timestep": self.step, "steps_checksum": "sha256:" + hashlib.sha256(flows.tobytes()).hexdigest()}
        return {**own, "from_months": self.from_months} if self.step == "weekly" else dict(own)

    @cached_property
    def neighbours(self) -> Neighbours:
        try:
            return Neighbours.of(self.days, self.in_weeks)
        except InputError as error:
            raise InputError(f"{self.label}: {error}; {setting('sites')} can leave out a site with many gaps") from None

    def fits_weeks(self, fitted: Fitted) -> bool:
        if self.from_months or (fitted.prepared and fitted.prepared.restored):  # A reconstruction is given months.
            return False
        return self.step == "weekly" and bool(fitted.framework and fitted.framework.fits_weeks)

    def divided(
        self, fitted: Fitted, preparation: Preparation, fit_weeks: Callable[[Framework, Basin], Fitted]
    ) -> WeeksOrDays:
        if not self.fits_weeks(fitted):
            return Disaggregated(fitted, self.step, self.first_month, self.neighbours)
        assert fitted.framework is not None
        months = fitted.record
        weeks = Record(months.sites, WEEKS, len(WEEKS) * int(months.years[0]), self.observed.flows)
        try:
            base = fit_weeks(fitted.framework, basin_of(weeks, {}, {}, self.label, Findings(silent=True), preparation))
        except InputError as error:
            raise InputError(*(f"{problem}; a week that lacks a day is a gap" for problem in error.problems)) from None
        return FittedToWeeks(replace(base, year_start=months.year_start), self.step, self.first_month)
