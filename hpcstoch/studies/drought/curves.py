"""One framework's droughts and their return periods. The events are passed over in pieces, and never held whole."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts, Found
from hpcstoch.analyses.droughts.events import Events
from hpcstoch.analyses.droughts.frequency import curve_severities, resampled_periods
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import some
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.run import plain
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.spool import Spool
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.generator import Generator

_LONGEST_YEARS = (1, 2, 3, 5, 10)


def _pieces(spool: Spool) -> Iterator[Events]:
    return map(Events._make, spool)


@dataclass(frozen=True)
class CurveWriter:
    ensemble: Ensemble
    droughts: Droughts
    writer: ResultWriter
    units: str
    asked: Floats
    worst: float | None  # The severity of the record's worst drought.

    @property
    def years(self) -> int:
        return self.ensemble.sequences * self.ensemble.years

    def _warn(self, message: str) -> None:
        self.ensemble.run.findings.warn(message)

    def write(self, name: str, generator: Generator) -> dict[str, Any]:
        """Generate the framework's droughts, and write them and their curves. Returns its summary."""
        outside = 0
        with closing(Spool(self.writer.folder, partial(self._write_rows, name))) as spool:

            def take(found: Found) -> None:
                nonlocal outside
                spool.append(found.events)
                outside += found.outside

            zeros = self.ensemble.analyse(name, generator, self.droughts, take)
            spool.flush()
            summary = self._write_curves(name, spool, self._write_events(name, spool))
        if outside:
            self._warn(f"{name}: months of deficit in no drought, as the reservoir was not low: {outside}")
        return summary | {"set_to_zero": zeros, "deficits_outside_events": outside}

    def _write_rows(self, name: str, piece: list[np.ndarray]) -> None:
        """While the other ranks still compute."""
        events = Events._make(piece)
        derived = {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)}
        self.writer.table("drought/events.parquet", {"framework": Labels(0, [name]), **events._asdict(), **derived})

    def _write_events(self, name: str, spool: Spool) -> int:
        """The datasets, whose length had to be known first. Returns how many are censored."""
        streams, censored = [], 0
        for field in Events._fields:
            units, kind = (self.units, np.float64) if field == "severity" else ("1", np.int64)
            spec = DatasetSpec(f"/drought/{name}/events/{field}", {"event": spool.rows}, units, dtype=np.dtype(kind))
            streams.append(self.writer.stream(spec, in_a_table=True))
        for events in _pieces(spool):
            for stream, values in zip(streams, events, strict=True):
                stream.append(values, {})
            censored += int(events.censored.sum())
        return censored

    def _write_curves(self, name: str, spool: Spool, censored: int) -> dict[str, Any]:
        framework, count, writer = Labels(0, [name]), spool.rows, self.writer
        named = np.unique(np.append(self.asked, [] if self.worst is None else self.worst))
        severities = np.union1d(
            named, curve_severities(lambda: (events.severity for events in _pieces(spool)), self.years)
        )
        longest = np.array(_LONGEST_YEARS) * self.droughts.steps_a_year
        size = self.ensemble.sequences, self.ensemble.years
        periods, (low, high), conditional = resampled_periods(
            _pieces(spool), severities, longest, *size, self.ensemble.seed, self.ensemble.run.runner
        )
        curve = {"severity": severities, "return_period_years": periods, "low": low, "high": high}
        for field, values in curve.items():
            writer.array(f"/drought/{name}/{field}", values, ["point"], self.units if field == "severity" else "years")
        kinds = Labels(
            np.where(severities == self.worst, 2, np.isin(severities, self.asked)), ["curve", "asked", "record"]
        )
        writer.table("drought/return_periods.parquet", {"framework": framework, **curve, "kind": kinds})
        self._write_conditional(name, longest, severities, conditional)
        if len(beyond := severities[np.isnan(periods)]):
            self._warn(
                f"{name}: no drought in {self.years} years reached a severity of "
                f"{some(f'{s:.6g}' for s in beyond)}, so its return period is given as NaN"
            )

        rows = {severity: np.array([periods[k], low[k], high[k]]) for k, severity in enumerate(severities.tolist())}
        of_worst = np.full(3, np.nan) if self.worst is None else rows[self.worst]
        overall = {"events": count, "censored": censored}
        cycle, columns = self.years / count if count else math.nan, ("return_period_years", "low", "high")
        row = {
            "cycle_years": cycle,
            "record_severity": self.worst or math.nan,
            **dict(zip(columns, of_worst, strict=True)),
        }
        writer.table("drought/comparison.parquet", {"framework": framework, **overall, **row})
        return overall | {
            "record": list(map(plain, of_worst)),
            "asked": [list(map(plain, rows[severity])) for severity in self.asked.tolist()],
        }

    def _write_conditional(self, name: str, longest: Ints, severities: Floats, periods: Floats) -> None:
        self.writer.array(f"/drought/{name}/max_duration", longest, ["duration"])
        self.writer.array(f"/drought/{name}/conditional_years", periods, ["duration", "point"], "years")
        duration, point = np.nonzero(~np.isnan(periods))
        curve = {
            "max_duration": longest[duration],
            "severity": severities[point],
            "return_period_years": periods[duration, point],
        }
        self.writer.table("drought/conditional.parquet", {"framework": Labels(0, [name]), **curve})
