"""The seasons whose volumes an outlook gives, and an agency's forecast of one."""

import re
from typing import NamedTuple

import numpy as np

from hpcstoch.core.amounts import Amount, needs_units
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.core.flow_record import month_name
from hpcstoch.core.option import split_at_commas
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import SHORT_MONTHS
from hpcstoch.formats.flows.words import month_number
from hpcstoch.studies.outlook.present import Present

_LEADS = (3, 6, 12)


class MonthSpan(NamedTuple):
    """Some months in a row, as periods of MONTHS. It may have begun before the outlook."""

    first: int
    months: int

    @property
    def periods(self) -> Ints:
        return self.first + np.arange(self.months)

    @property
    def name(self) -> str:
        start, end = (f"{SHORT_MONTHS[month % 12]} {month // 12}" for month in self.periods[[0, -1]].tolist())
        return start if self.months == 1 else f"{start.removesuffix(end[3:])} to {end}"

    def volumes(self, present: Present, sites: list[int], flows: Floats) -> Floats:
        """Give each trace's, from the sum [trace, month] of these sites' flows in the outlook's whole months."""
        gone = np.arange(self.first, present.month)
        past = np.broadcast_to(present.record.at(gone)[:, sites].sum(axis=1), (len(flows), len(gone)))
        start = max(self.first - present.month, 0)
        return present.volumes(np.hstack([past, flows[:, start : start + self.months - len(gone)]]), self.periods)

    def usual(self, present: Present, sites: list[int]) -> float:
        """Give the record's mean volume in these months."""
        means = np.nanmean(present.record.by_water_year()[..., sites], axis=0).sum(axis=1)
        return float(present.volumes(means[self.periods % 12], self.periods))


def seasons_of(present: Present) -> list[MonthSpan]:
    """Give the next few months, all of them, and then each quarter of a calendar year among them."""
    ahead = [
        MonthSpan(present.month, months)
        for months in (*(one for one in _LEADS if one < present.months), present.months)
    ]
    quarters = [MonthSpan(month, 3) for month in present.periods[:-2].tolist() if month % 3 == 0]
    return list(dict.fromkeys([*ahead, *quarters]))


class Forecast(NamedTuple):
    season: MonthSpan
    points: Floats  # The volumes that have a chance of 10, 50 and 90 % of not being reached.

    @classmethod
    def of(cls, text: str, present: Present, sites: list[int]) -> "Forecast":
        names, _, given = text.partition(":")
        ends = [
            int(name) if name.isdecimal() else month_number(name) or 0
            for name in re.split(r"\s*[-–]\s*", names.strip())
        ]
        amounts = [one for item in split_at_commas(given) if (one := Amount.of(item, "volume"))]
        if len(ends) > 2 or not all(1 <= end <= 12 for end in ends) or not len(amounts) == 3 == given.count(",") + 1:
            raise InputError(
                f"{setting('forecast')} is {text!r}; it must be a season and three volumes, such as "
                "Apr-Jul:45%,60%,78% or Apr-Jul:310kaf,410kaf,540kaf"
            )
        last, months = present.month + (ends[-1] - 1 - present.month) % 12, (ends[-1] - ends[0]) % 12 + 1
        if last > present.periods[-1]:
            raise InputError(
                f"{setting('forecast')} runs to {month_name(last)}; it needs "
                f"{setting('months', last - present.month + 1)}"
            )
        season = MonthSpan(last + 1 - months, months)
        if np.isnan(present.record.at(np.arange(season.first, present.month))[:, sites]).any():
            raise InputError(f"{setting('forecast')} is of {season.name}, and the record lacks a month of that")
        # A unit after the last volume is that of all three.
        amounts = [one if one.unit else amounts[-1]._replace(number=one.number) for one in amounts]
        if not amounts[-1].unit and present.record.units:
            raise InputError(f"{setting('forecast')} is {text!r}; give its volumes a unit, such as kaf, hm3 or %")
        if any(one.has_unit for one in amounts) and not present.record.units:
            raise needs_units("forecast", text)
        points = np.array(
            [one.number * (season.usual(present, sites) / 100 if one.unit == "%" else one.size) for one in amounts]
        )
        points = points[::-1].copy() if points[0] > points[2] else points
        if not 0.0 < points[0] < points[1] < points[2]:
            raise InputError(f"{setting('forecast')} is {text!r}; its volumes must differ, be in order, and be above 0")
        return cls(season, points)
