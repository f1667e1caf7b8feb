"""One framework's droughts and their return periods. The events are passed over in pieces, and never held whole."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts, Found
from hpcstoch.analyses.droughts.events import Events
from hpcstoch.analyses.droughts.frequency import curve_severities, resampled_periods
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import some
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.fitting import Fitted
from hpcstoch.engine.run import plain
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.spool import Spool
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.drought.intervals import sampling_intervals
from hpcstoch.studies.drought.record import Place

_LONGEST_YEARS = (1, 2, 3, 5, 10)


def _pieces(spool: Spool) -> Iterator[Events]:
    return map(Events._make, spool)


class _Curves(NamedTuple):
    severities: Floats
    periods: Floats  # [duration, severity]. The last duration is any.
    monte_carlo: Floats  # [(low, high), severity]
    events: int
    censored: int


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
        outside, warn = 0, self.ensemble.run.findings.warn
        with tempfile.TemporaryFile(dir=self.writer.folder) as file:
            # One place's rows are written while the other ranks still compute. Several would come in the blocks' order.
            early = partial(self._write_rows, name, self.places[0]) if len(self.places) == 1 else None
            spools = [Spool(file, early, len(self.places)) for _ in self.places]

            def take(found: list[Found]) -> None:
                nonlocal outside
                for spool, one in zip(spools, found, strict=True):
                    spool.append(one.events)
                    outside += one.outside

            zeros = self.ensemble.analyse(name, fitted.generator, self.droughts, take)
            curves = [
                self._curves(name, place, spool, not early) for place, spool in zip(self.places, spools, strict=True)
            ]
        severities, periods = [one.severities for one in curves], [one.periods for one in curves]
        limits = sampling_intervals(
            self.ensemble, name, fitted, self.droughts, self.refits, severities, self.longest, periods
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
            | {"set_to_zero": zeros, "deficits_outside_events": outside}
            for place, one, own in zip(self.places, curves, limits, strict=True)
        ]

    def _write_rows(self, name: str, place: Place, piece: list[np.ndarray]) -> None:
        events = Events._make(piece)
        derived = {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)}
        self._table("events", name, place, events._asdict() | derived)

    def _table(self, table: str, name: str, place: Place, columns: dict[str, Any]) -> None:
        self.writer.table(f"drought/{table}.parquet", {"framework": Labels(0, [name]), **columns, **place.column})

    def _curves(self, name: str, place: Place, spool: Spool, with_rows: bool) -> _Curves:
        """Also writes the events' datasets, whose length had to be known first."""
        spool.flush()
        streams, censored, ensemble = [], 0, self.ensemble
        for field in Events._fields:
            units, kind = (self.units, np.float64) if field == "severity" else ("1", np.int64)
            spec = DatasetSpec(
                f"{place.group(name)}/events/{field}", {"event": spool.rows}, units, dtype=np.dtype(kind)
            )
            streams.append(self.writer.stream(spec, in_a_table=True))
        for events in _pieces(spool):
            for stream, values in zip(streams, events, strict=True):
                stream.append(values, {})
            if with_rows:
                self._write_rows(name, place, list(events))
            censored += int(events.censored.sum())
        named = np.unique(np.append(self.asked, [] if place.worst is None else place.worst))
        severities = np.union1d(named, curve_severities(lambda: (one.severity for one in _pieces(spool)), self.years))
        periods, monte_carlo, conditional = resampled_periods(
            _pieces(spool),
            severities,
            self.longest,
            ensemble.sequences,
            ensemble.years,
            ensemble.seed,
            ensemble.run.runner,
        )
        return _Curves(severities, np.vstack([conditional, periods]), monte_carlo, spool.rows, censored)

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
        self._table("return_periods", name, place, curve | {"kind": kinds} | sampling)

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
        return overall | {
            "record": figures(worst, *estimate),
            "asked": [figures(one, *estimate) for one in asked],
            "record_sampling": figures(worst, *sampling),
            "asked_sampling": [figures(one, *sampling) for one in asked],
        }
