"""Droughts in each climate of a stress test: how often the record's worst comes, or the severities that are asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import ENDLESS, Tally, monte_carlo_limits, tally_of
from hpcstoch.analyses.model import Model
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import amount, percent, roughly
from hpcstoch.engine.question import Columns, Response
from hpcstoch.engine.wording import Summary
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source
from hpcstoch.studies.drought.curves import CurveWriter
from hpcstoch.studies.drought.wording import severity_unit

_ANY_DURATION = np.empty(0, np.int64)


@dataclass(frozen=True)
class _Tallies(Model[list[tuple[Tally, int]]]):
    droughts: Droughts
    severities: list[Floats]  # Of each place, ascending.

    def run(self, traces: Traces) -> list[tuple[Tally, int]]:
        each = zip(self.droughts.run(traces), self.severities, strict=True)
        return [(tally_of(found.events, own, _ANY_DURATION), found.outside) for found, own in each]

    @property
    def annual_only(self) -> bool:
        return self.droughts.annual_only


class DroughtResponse(Response):
    model: _Tallies

    def __init__(self, curves: CurveWriter) -> None:
        asked, self._curves = curves.settings["severity"], curves
        curves.driver.run.summary["places"] = {place.name: place.record for place in curves.places}
        if not asked and any(place.worst is None for place in curves.places):
            raise InputError(f"the record has no drought to ask about; give a severity with {setting('severity')}")
        self.model = _Tallies(curves.droughts, [np.array(asked or [place.worst]) for place in curves.places])
        self.units = {"severity": curves.settings["severity_units"]}

    def rows(self, name: str, blocks: Sequence[Any], unchanged: Sequence[Any]) -> tuple[Columns, Any]:
        curves, ensemble, places = self._curves, self._curves.driver.ensemble, []
        for place, (own, severities) in enumerate(zip(zip(*blocks, strict=True), self.model.severities, strict=True)):
            tallies, outside = zip(*own, strict=True)
            tally = reduce(Tally.merged, tallies)
            if blocks is unchanged:
                curves.judge(name, tally, sum(outside))
            periods = tally.exceedances[-1].return_periods(curves.years, severities)
            low, high = monte_carlo_limits(tally.by_sequence(ensemble.sequences), periods, ensemble.seed, BlockMap())
            time = curves.droughts.share_of_time(tally.steps, curves.years)
            places.append((np.full(len(periods), place), periods, severities, low, high, time))
        names = ("place", "return_period_years", "severity", "low", "high", "time_in_drought")
        columns = dict(zip(names, map(np.concatenate, zip(*places, strict=True)), strict=True))
        return columns | {"risk": np.nan_to_num(1.0 / columns["return_period_years"])}, [one[1][None] for one in places]

    def limits(self, name: str, source: Source, kept: Any) -> Sequence[np.ndarray]:
        return list(
            np.concatenate(self._curves.limits(name, source, self.model.severities, _ANY_DURATION, kept), 2)[:, 0]
        )

    def withhold(self, found: Mapping[Climate, Columns]) -> None:
        """Droughts that run together count as one, so a drier climate can have fewer. Its risk is then NaN.

        Of two climates in the wrong order, the one that is further from the unchanged climate loses its figures.
        """
        means, cvs, spells = np.array([(*climate.mean, *climate[1:]) for climate in found]).T
        periods = np.array([own["return_period_years"] for own in found.values()])
        times = np.array([own["time_in_drought"] for own in found.values()])
        merged = times > ENDLESS
        for k in range(len(found)):
            wetter = (cvs == cvs[k]) & (means >= means[k]) & (spells <= spells[k])
            riskier = wetter[:, None] & (periods < periods[k]) & (times <= times[k])
            if means[k] < 1.0 or spells[k] > 1.0:
                merged[k] |= riskier.any(axis=0)
            else:
                merged |= riskier
        for columns, own in zip(found.values(), merged, strict=True):
            for key in columns.keys() & {"return_period_years", "low", "high", "risk", "sampling_low", "sampling_high"}:
                columns[key] = np.where(own, np.nan, columns[key])

    @staticmethod
    def in_words(settings: Summary, row: Summary, number: int, where: str) -> tuple[str, str]:
        severity = f"{amount(row['severity'])} {severity_unit(settings)}"
        about = (
            f"a drought of {severity}" if settings["severity"] else f"the record's worst drought ({severity})"
        ) + where
        if row["risk"] is None:
            return about, f"has no return period, since it fills {percent(row['time_in_drought'])} of the time"
        return about, f"comes once in {roughly(1 / row['risk'])} years" if row[
            "risk"
        ] else "never came in the generated years"
