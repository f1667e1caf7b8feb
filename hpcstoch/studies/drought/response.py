"""Droughts in each climate of a stress test: how often the record's worst comes, or the severities that are asked."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.climates import ANY_DURATION, Tallies, run_together
from hpcstoch.analyses.droughts.frequency import Tally, monte_carlo_limits
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import percent, roughly
from hpcstoch.engine.question import Columns, Response
from hpcstoch.engine.wording import Summary
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.source import Source
from hpcstoch.studies.drought.curves import CurveWriter
from hpcstoch.studies.drought.wording import severity_unit


class DroughtResponse(Response):
    model: Tallies

    def __init__(self, curves: CurveWriter) -> None:
        asked, self._curves = curves.settings["severity"], curves
        curves.driver.run.summary["places"] = {place.name: place.record for place in curves.places}
        if not asked and any(place.worst is None for place in curves.places):
            raise InputError(f"the record has no drought to ask about; give a severity with {setting('severity')}")
        self.model = Tallies(curves.droughts, [np.array(asked or [place.worst]) for place in curves.places])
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
            np.concatenate(self._curves.limits(name, source, self.model.severities, ANY_DURATION, kept), 2)[:, 0]
        )

    def withhold(self, found: Mapping[Climate, Columns]) -> None:
        # A named climate is neither wetter nor drier than another.
        factors = np.array([(*one.mean, np.nan if one.by_site else one.cv, one.dry_spells) for one in found])
        figures = (np.array([own[key] for own in found.values()]) for key in ("return_period_years", "time_in_drought"))
        for columns, own in zip(found.values(), run_together(factors, *figures), strict=True):
            for key in columns.keys() & {"return_period_years", "low", "high", "risk", "sampling_low", "sampling_high"}:
                columns[key] = np.where(own, np.nan, columns[key])

    @staticmethod
    def in_words(settings: Summary, row: Summary, number: int, where: str) -> tuple[str, str]:
        severity = severity_unit(settings).of(row["severity"])
        about = (
            f"a drought of {severity}" if settings["severity"] else f"the record's worst drought ({severity})"
        ) + where
        if row["risk"] is None:
            return about, f"has no return period, since it fills {percent(row['time_in_drought'])} of the time"
        if not row["risk"]:
            return about, "never came in the generated years"
        return about, f"comes once in {roughly(1 / row['risk'])} years"
