"""One framework's droughts and their return periods."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import ENDLESS, monte_carlo_limits
from hpcstoch.analyses.droughts.tail import periods_by_duration
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import some
from hpcstoch.core.wording import percent
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.fitting import Fitted
from hpcstoch.engine.intervals import sampling_intervals
from hpcstoch.engine.run import plain
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.drought.ranking import EventSpool
from hpcstoch.studies.drought.record import Place, write_supply

_LONGEST_YEARS = (1, 2, 3, 5, 10)


class _Curves(NamedTuple):
    severities: Floats
    periods: Floats  # [duration, severity]. The last duration is any.
    monte_carlo: Floats  # [(low, high), severity]
    events: int
    censored: int
    time_in_drought: Floats  # [severity]


@dataclass(frozen=True)
class CurveWriter:
    ensemble: Ensemble
    droughts: Droughts
    places: list[Place]
    writer: ResultWriter
    units: str
    asked: Floats
    refits: int

    @property
    def years(self) -> int:
        return self.ensemble.sequences * self.ensemble.years

    @property
    def longest(self) -> Ints:
        return np.array(_LONGEST_YEARS) * self.droughts.steps_a_year

    def write(self, name: str, fitted: Fitted, rejected: bool) -> list[dict[str, Any]]:
        """Generate the framework's droughts, and write them and their curves. Returns its summary for each place."""
        warn = self.ensemble.run.findings.warn
        spool = EventSpool.fill(self.ensemble, self.writer, name, fitted.generator, self.droughts)
        curves, outside = [self._curves(name, k, spool) for k in range(len(self.places))], spool.outside
        severities, periods = [one.severities for one in curves], [one.periods for one in curves]
        measure = partial(periods_by_duration, self.droughts, severities, self.longest)
        limits = sampling_intervals(
            self.ensemble, name, fitted, self.refits, measure, periods, self.droughts.annual_only
        )
        if outside:
            warn(f"{name}: months of deficit in no drought, as the reservoir was not low: {outside}")
        beyond = [
            f"{severity:.6g}" + f" at {place.name!r}" * (len(self.places) > 1)
            for place, one in zip(self.places, curves, strict=True)
            for severity in one.severities[np.isnan(one.periods[-1])]
        ]
        if beyond:
            warn(
                f"{name}: no drought in {self.years} years reached a severity of {some(beyond)}, so its "
                "return period is given as NaN"
            )
        return [
            self._write_curves(name, place, one, own, rejected)
            | {"set_to_zero": spool.set_to_zero, "deficits_outside_events": outside}
            | ({"supply": write_supply(self.writer, name, spool.supply)} if self.droughts.system else {})
            for place, one, own in zip(self.places, curves, limits, strict=True)
        ]

    def _table(self, table: str, name: str, place: Place, columns: dict[str, Any]) -> None:
        self.writer.table(f"drought/{table}.parquet", {"framework": Labels(0, [name]), **columns, **place.column})

    def _curves(self, name: str, number: int, spool: EventSpool) -> _Curves:
        """Of the place with this number. Its events are written on the way."""
        place, ensemble = self.places[number], self.ensemble
        named = np.unique(np.append(self.asked, [] if place.worst is None else place.worst))
        severities = np.union1d(named, spool.curve_severities(number))
        group, keys = f"{place.group(name)}/events", ({"framework": Labels(0, [name])}, place.column)
        tally, reached = spool.write(number, group, self.units, keys, severities, self.longest)
        periods = np.array([one.return_periods(self.years, severities) for one in tally.exceedances])
        monte_carlo = monte_carlo_limits(reached, periods[-1], ensemble.seed, ensemble.run.runner)
        time = self.droughts.share_of_time(tally.steps, self.years)
        return _Curves(severities, periods, monte_carlo, tally.exceedances[-1].events, tally.censored, time)

    def _write_curves(self, name: str, place: Place, curves: _Curves, limits: Floats, rejected: bool) -> dict[str, Any]:
        """`limits` [(low, high), duration, severity] are the sampling intervals."""
        severities, group, (low, high) = curves.severities, place.group(name), curves.monte_carlo
        curve = {"severity": severities, "return_period_years": curves.periods[-1], "low": low, "high": high}
        sampling = {"sampling_low": limits[0, -1], "sampling_high": limits[1, -1]}
        for field, values in (curve | sampling if self.refits else curve).items():
            self.writer.array(f"{group}/{field}", values, ["point"], self.units if field == "severity" else "years")
        kinds = Labels(
            np.where(severities == place.worst, 2, np.isin(severities, self.asked)), ["curve", "asked", "record"]
        )
        self._table(
            "return_periods",
            name,
            place,
            curve | {"kind": kinds} | sampling | {"time_in_drought": curves.time_in_drought},
        )

        self.writer.array(f"{group}/max_duration", self.longest, ["duration"])
        self.writer.array(f"{group}/conditional_years", curves.periods[:-1], ["duration", "point"], "years")
        at = duration, point = np.nonzero(~np.isnan(curves.periods[:-1]))
        rows = {
            "max_duration": self.longest[duration],
            "severity": severities[point],
            "return_period_years": curves.periods[at],
        }
        self._table("conditional", name, place, rows | {"sampling_low": limits[0][at], "sampling_high": limits[1][at]})

        columns = (curve | sampling).items()
        by_severity = {s: {field: values[k] for field, values in columns} for k, s in enumerate(severities.tolist())}
        worst = dict.fromkeys(curve | sampling, math.nan) if place.worst is None else by_severity[place.worst]
        overall = {"events": curves.events, "censored": curves.censored}
        row = {
            "cycle_years": self.years / curves.events if curves.events else math.nan,
            "record_severity": worst["severity"],
        }
        row |= {field: value for field, value in worst.items() if field != "severity"}
        self._table("comparison", name, place, overall | row | {"rejected": rejected})

        def figures(found: dict[str, float], *fields: str) -> list[float | None]:
            return [plain(found[field]) for field in fields]

        asked, estimate = [by_severity[s] for s in self.asked.tolist()], ("return_period_years", "low", "high")
        time = dict(zip(severities.tolist(), curves.time_in_drought.tolist(), strict=True))
        named = [time.get(s, 0.0) for s in (place.worst, *self.asked.tolist())]
        if max(named) > ENDLESS:
            self.ensemble.run.findings.warn(
                f"{name}: droughts as severe as those asked about fill {percent(max(named))} of the time. They run "
                "together and count as one, so their return periods understate the risk"
            )
        return overall | {
            "time_in_drought": named,
            "record": figures(worst, *estimate),
            "asked": [figures(one, *estimate) for one in asked],
            "record_sampling": figures(worst, *sampling),
            "asked_sampling": [figures(one, *sampling) for one in asked],
        }
