"""The river on the day of an outlook: its record up to then, and the days of the month that has begun."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcstoch.annual.years import too_short
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.flow_record import FlowRecord, days_in, month_name
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_DAYS, Days, first_days, mondays, months_of
from hpcstoch.engine.inputs import Input, load_years
from hpcstoch.evaluation.trace import StepDates
from hpcstoch.forecast.history import History
from hpcstoch.forecast.regression import Regression

_RECENT_DAYS = 7
_MOST_MISSING = 0.25  # Of the days of a part of a month.


@dataclass(frozen=True)
class Present:
    table: FlowRecord
    record: Record  # Its whole months before today.
    today: int  # The first day that is not known, counted from 1970.
    months: int  # That the outlook covers.
    history: History
    passed: Floats  # [site]: the mean of this month's days before today, or NaN.

    @classmethod
    def of(cls, source: Input, options: Settings, findings: Findings) -> "Present":
        table = load_years(source, options, reading := Findings(silent=True))
        whole, label = table.monthly("an outlook needs months"), table.label
        days = table.days if table.days and table.days.flows.shape[1] == len(table.sites) else None
        if table.weeks is not None:
            weeks = table.weekly()
            days = Days.of_steps(mondays(np.append(weeks.periods, weeks.periods[-1] + 1)), weeks.flows)
        today = _today(whole, days, options)
        month, sites = int(months_of(np.array(today))), len(table.sites)
        begun = today - int(first_days(np.array(month)))
        for told in reading.told:
            findings.tell(told)
        for warning in reading.warnings:  # The reader does not know that an unfinished month has a use.
            if not (begun and re.search(rf"(missing in|the record has) {counted(sites, 'month')}\b", warning)):
                findings.warn(warning)
        record = replace(whole, flows=whole.at(np.arange(whole.first, month)))
        seen = (
            (~np.isnan(record.by_water_year())).sum(axis=0).min(axis=0)
            if len(record.flows)
            else np.zeros(sites, np.int64)
        )
        if problems := too_short(label, record.sites, seen, "year", " of its least observed month"):
            raise InputError(*problems)
        history, passed = History(record.flows), np.full(sites, np.nan)
        if begun and days:
            history, passed = _cut(history, days, month, begun), _mean(days.between(today - begun, today), 1.0)
        lags = np.isnan(record.flows[::-1]).argmin(axis=0) * np.isnan(passed)
        if stale := [
            f"{site!r} ({month_name(month - 1 - lag)})" for site, lag in zip(record.sites, lags, strict=True) if lag
        ]:
            findings.warn(
                f"{label}: the record ends earlier at {some(stale)}, so the outlook there knows less of today"
            )
        return cls(table, record, today, options["months"], history, passed)

    @property
    def month(self) -> int:
        """The outlook's first, as a period of MONTHS."""
        return self.record.first + len(self.record.flows)

    @property
    def periods(self) -> Ints:
        return self.month + np.arange(self.months)

    @property
    def dates(self) -> StepDates:
        """The outlook's steps, of which the first starts today."""
        return StepDates(np.maximum(first_days(self.periods), self.today), first_days(self.periods + 1), 1)

    @cached_property
    def regression(self) -> Regression:
        regression = Regression.of(self.history, self.months)
        if lacking := [repr(self.record.sites[k]) for k in np.flatnonzero(np.isnan(regression.expected).any(axis=0))]:
            raise InputError(
                f"{self.table.label}: has too few unbroken years at {some(lacking)} for an outlook of "
                f"{counted(self.months, 'month')}; {setting('sites')} can leave a site out"
            )
        return regression

    def whole_months(self, flows: Floats, sites: list[int]) -> Floats:
        """Give flows [trace, month, site] whose first month has the days that have passed too."""
        left, passed, whole = self.history.left, self.passed[sites], flows.copy()
        whole[:, 0] = np.where(np.isnan(passed), flows[:, 0], (1.0 - left) * passed + left * flows[:, 0])
        return whole

    def volumes(self, flows: Floats, periods: Ints) -> Floats:
        """Sum flows [..., month] of these months: in hm³, or in flow times months if their units are unknown."""
        lengths = days_in(periods) * 0.0864 if self.record.units else np.ones(len(periods))
        return (flows * lengths).cumsum(axis=-1)[..., -1]


def _today(record: Record, days: Days | None, options: Settings) -> int:
    after = record.first + len(record.flows)
    last_day = days and days.first + int(np.flatnonzero(~np.isnan(days.flows).all(axis=1))[-1])
    # A month that lacks only its last few days counts in the record, but is not over.
    today = (
        last_day + 1
        if last_day and last_day >= first_days(np.array(after)) - STEP_DAYS["monthly"]
        else int(first_days(np.array(after)))
    )
    if (given := options["start"]) is None:
        return today
    try:
        asked = int(
            np.datetime64(given if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", given, re.A) else "none", "D").astype(np.int64)
        )
    except ValueError:
        raise InputError(
            f"{setting('start')} is {given!r}; it must be a month, YYYY-MM, or a day, YYYY-MM-DD"
        ) from None
    if asked > today:
        raise InputError(
            f"{setting('start')} is {given}, and the record tells only of the days before {np.datetime64(today, 'D')}"
        )
    if not days and asked != first_days(months_of(np.array(asked))):
        raise InputError(f"{setting('start')} is {given}, and the record has no days; give a month")
    return asked


def _mean(flows: Floats, most_missing: float = _MOST_MISSING) -> Floats:
    counts = (~np.isnan(flows)).sum(axis=0)
    enough = (counts > 0) & (counts >= (1.0 - most_missing) * len(flows))
    return np.where(enough, np.nan_to_num(flows).cumsum(axis=0)[-1] / np.maximum(counts, 1), np.nan)


def _cut(history: History, days: Days, month: int, begun: int) -> History:
    """Cut this month of every year so that as many days are left as now."""
    left = (length := int(days_in(np.array(month)))) - begun
    ends = first_days(month + 1 - 12 * np.arange(history.years + 1)).tolist()
    recent = np.array([_mean(days.between(end - left - _RECENT_DAYS, end - left), 0.5) for end in ends])
    rest = np.array([_mean(days.between(end - left, end)) for end in ends])
    # A site that has only months has the whole month in the place of its rest.
    months = np.vstack([rest[:1] * np.nan, history.outcomes(1)[:, 0]])
    rest = np.where(np.isnan(rest[1:]).all(axis=0), months, rest)
    return History(history.flows, left / length, recent, rest)
