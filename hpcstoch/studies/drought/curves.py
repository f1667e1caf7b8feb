"""One framework's droughts and their return periods."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import ENDLESS, Tally, monte_carlo_limits
from hpcstoch.analyses.droughts.tail import periods_by_duration
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import some
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import percent
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.run import plain
from hpcstoch.engine.wording import rejected
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.source import Source
from hpcstoch.studies.drought.ranking import EventSpool
from hpcstoch.studies.drought.record import Place, write_supply
from hpcstoch.studies.drought.risks import Risk, Risks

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
    driver: Driver
    droughts: Droughts
    places: list[Place]
    writer: ResultWriter
    settings: dict[str, Any]

    @property
    def years(self) -> int:
        return self.driver.ensemble.sequences * self.driver.ensemble.years

    @property
    def longest(self) -> Ints:
        return np.array(_LONGEST_YEARS) * self.droughts.steps_a_year

    def write(self, name: str, source: Source, predictive: Source | None, life: int) -> list[dict[str, Any]]:
        """Generate a source's droughts, write them and their curves, and give its summary for each place.

        A `predictive` source gives its own figures for the same severities. The chances are within `life` years.
        """
        spool = EventSpool.fill(self.driver, self.writer, name, source, self.droughts)
        curves = [self._curves(name, k, spool) for k in range(len(self.places))]
        limits = self.limits(name, source, [c.severities for c in curves], self.longest, [c.periods for c in curves])
        beyond = [
            f"{severity:.6g}" + f" at {place.name!r}" * (len(self.places) > 1)
            for place, one in zip(self.places, curves, strict=True)
            for severity in one.severities[np.isnan(one.periods[-1])]
        ]
        if beyond:
            self.driver.run.findings.warn(
                f"{name}: no drought in {self.years} years reached a severity of {some(beyond)}, so its "
                "return period is given as NaN"
            )
        risks = Risks(self.driver, self.droughts, [one.severities for one in curves], life)
        fitted = [
            Risk(c.periods[-1], c.time_in_drought, own)
            for c, own in zip(curves, risks.chances(name, source), strict=True)
        ]
        beside = risks.of(f"{name} predictive", predictive) if predictive else [None] * len(curves)
        return [
            self._write_curves(name, place, one, own, risk, other)
            | {"set_to_zero": spool.set_to_zero, "deficits_outside_events": spool.outside}
            | ({"supply": write_supply(self.writer, name, spool.supply)} if self.droughts.system else {})
            for place, one, own, risk, other in zip(self.places, curves, limits, fitted, beside, strict=True)
        ]

    def limits(
        self, name: str, source: Source, severities: list[Floats], longest: Ints, periods: list[Floats]
    ) -> list[Floats]:
        """Give each place's sampling intervals [(low, high), duration, severity]."""
        measure = partial(periods_by_duration, self.droughts, severities, longest)
        return self.driver.intervals(name, source, self.settings["refits"], measure, periods, self.droughts.annual_only)

    def judge(self, name: str, tally: Tally, outside: int) -> None:
        """Warn of what biases one place's return periods."""
        findings, years = self.driver.run.findings, self.driver.ensemble.years
        if outside:
            findings.warn(f"{name}: months of deficit in no drought, as the reservoir was not low: {outside}")
        cut, short = tally.censored / max(tally.exceedances[-1].events, 1), f"{setting('years', years)} is short"
        longest = max(place.record.get("duration", 0) for place in self.places) / self.droughts.steps_a_year
        if (cut > 0.1 or years < 10 * longest) and not any(text.startswith(short) for text in findings.warnings):
            findings.warn(
                f"{short} for these droughts: a sequence's end cuts off {cut:.0%} of them, and more of the long ones, "
                f"which biases the return periods; raise {setting('years')}, or define shorter droughts"
            )

    def _table(self, table: str, name: str, place: Place, columns: dict[str, Any]) -> None:
        self.writer.table(f"drought/{table}.parquet", {"framework": Labels(0, [name]), **columns, **place.column})

    def _curves(self, name: str, number: int, spool: EventSpool) -> _Curves:
        """Find the curves of the place with this number, and write its events on the way."""
        place, ensemble = self.places[number], self.driver.ensemble
        named = [*self.settings["severity"], *([] if place.worst is None else [place.worst])]
        severities = np.union1d(named, spool.curve_severities(number))
        group, keys = f"{place.group(name)}/events", ({"framework": Labels(0, [name])}, place.column)
        tally = spool.write(number, group, self.settings["severity_units"], keys, severities, self.longest)
        self.judge(name, tally, spool.outside)
        periods = np.array([one.return_periods(self.years, severities) for one in tally.exceedances])
        limits = monte_carlo_limits(
            tally.by_sequence(ensemble.sequences), periods[-1], ensemble.seed, self.driver.run.runner
        )
        time = self.droughts.share_of_time(tally.steps, self.years)
        return _Curves(severities, periods, limits, tally.exceedances[-1].events, tally.censored, time)

    def _write_curves(
        self, name: str, place: Place, curves: _Curves, limits: Floats, risk: Risk, beside: Risk | None
    ) -> dict[str, Any]:
        run, units, asked = self.driver.run, self.settings["severity_units"], self.settings["severity"]
        severities, group, (low, high) = curves.severities, place.group(name), curves.monte_carlo
        curve = {"severity": severities, "return_period_years": curves.periods[-1], "low": low, "high": high}
        sampling = {"sampling_low": limits[0, -1], "sampling_high": limits[1, -1]}
        for field, values in (curve | sampling if self.settings["refits"] else curve).items():
            self.writer.array(f"{group}/{field}", values, ["point"], units if field == "severity" else "years")
        kinds = Labels(np.where(severities == place.worst, 2, np.isin(severities, asked)), ["curve", "asked", "record"])
        risks = {"chance_in_design_life": risk.chances}
        if (predictive := self.driver.ensemble.predictive) is not False:
            own = risk if predictive else beside or Risk(*np.full((3, len(severities)), np.nan))
            risks |= {"predictive_years": own.periods, "predictive_chance_in_design_life": own.chances}
        for field, values in risks.items():
            self.writer.array(f"{group}/{field}", values, ["point"], "years" if field.endswith("years") else "1")
        later = sampling | {"time_in_drought": curves.time_in_drought} | risks
        self._table("return_periods", name, place, curve | {"kind": kinds} | later)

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
        self._table("comparison", name, place, overall | row | {"rejected": name in rejected(run.summary)})

        def figures(found: dict[str, float], *fields: str) -> list[float | None]:
            return [plain(found[field]) for field in fields]

        others, estimate = [by_severity[s] for s in asked], ("return_period_years", "low", "high")
        named = [None if s is None else int(np.searchsorted(severities, s)) for s in (place.worst, *asked)]
        for whose, one in ((name, risk), (f"{name}, predictive", beside)):
            if one and (time := max(one.summary(named)["time_in_drought"])) > ENDLESS:
                run.findings.warn(
                    f"{whose}: droughts as severe as those asked about fill {percent(time)} of the time. They run "
                    "together and count as one, so their return periods understate the risk"
                )
        return (
            overall
            | risk.summary(named)
            | ({"predictive": beside.summary(named)} if beside else {})
            | {
                "record": figures(worst, *estimate),
                "asked": [figures(one, *estimate) for one in others],
                "record_sampling": figures(worst, *sampling),
                "asked_sampling": [figures(one, *sampling) for one in others],
            }
        )
