"""One framework's droughts and their return periods. The events are passed over in pieces, and never held whole."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.droughts.events import Definition, Events, events_block
from hpcstoch.droughts.frequency import (
    RESAMPLES,
    Exceedances,
    count_reached,
    curve_severities,
    intervals,
    resample,
)
from hpcstoch.errors import some
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.spool import Spool
from hpcstoch.formats.streams import Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.studies.basin import Basin
from hpcstoch.studies.frame import Run, plain
from hpcstoch.studies.generate import warn_of_zeros

_LONGEST_YEARS = (1, 2, 3, 5, 10)


def _pieces(spool: Spool) -> Iterator[Events]:
    return map(Events._make, spool)


@dataclass(frozen=True)
class Analysis:
    run: Run
    basin: Basin
    definition: Definition
    writer: ResultWriter
    units: str
    asked: Floats
    worst: float | None  # The severity of the record's worst drought.

    @property
    def years(self) -> int:
        return self.basin.sequences * self.basin.years

    def carry_out(self, name: str, generator: Generator) -> dict[str, Any]:
        """Generate the framework's droughts, and write them and their curves. Returns its summary."""
        basin, function = self.basin, partial(events_block, generator=generator, definition=self.definition)
        blocks = self.run.blocks(
            basin.sequences, basin.years * self.definition.steps_a_year * len(basin.hierarchy.leaves)
        )
        outside = zeros = 0
        with closing(Spool(self.writer.folder, partial(self._write_rows, name))) as spool:

            def take(outcome: tuple[Events, int, int]) -> None:
                nonlocal outside, zeros
                spool.append(outcome[0])
                outside, zeros = outside + outcome[1], zeros + outcome[2]

            self.run.runner.stream(name, function, blocks, take)
            spool.flush()
            warn_of_zeros(self.run, name, zeros)
            summary = self._write_curves(name, spool, self._write_events(name, spool))
        if outside:
            self.run.findings.warn(f"{name}: months of deficit in no drought, as the reservoir was not low: {outside}")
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
            sheet = Sheet(f"/drought/{name}/events/{field}", {"event": spool.rows}, units, dtype=np.dtype(kind))
            streams.append(self.writer.stream(sheet, in_a_table=True))
        for events in _pieces(spool):
            for stream, values in zip(streams, events, strict=True):
                stream.append(values, {})
            censored += int(events.censored.sum())
        return censored

    def _periods(self, spool: Spool, severities: Floats, longest: Ints) -> tuple[Floats, Floats, Floats]:
        """Of all droughts, their interval, and those [duration, severity] of droughts that are at most so long."""
        every, *short = (Exceedances(severities) for _ in range(1 + len(longest)))
        counts = np.zeros((self.basin.sequences, len(severities)))
        for events in _pieces(spool):
            every.add(events.severity)
            count_reached(events.severity, events.sequence, severities, counts)
            for found, most in zip(short, longest, strict=True):
                found.add(events.severity[events.duration <= most])
        function, blocks = (
            partial(resample, counts=counts, seed=self.basin.seed),
            self.run.blocks(RESAMPLES, counts.size // 64),
        )
        periods, resampled = every.return_periods(self.years), self.run.runner.gather("resampling", function, blocks)
        conditional = np.array([found.return_periods(self.years) for found in short])
        return periods, intervals(counts, np.concatenate(resampled), periods), conditional

    def _write_curves(self, name: str, spool: Spool, censored: int) -> dict[str, Any]:
        framework, count, writer = Labels(0, [name]), spool.rows, self.writer
        named = np.unique(np.append(self.asked, [] if self.worst is None else self.worst))
        severities = np.union1d(
            named, curve_severities(lambda: (events.severity for events in _pieces(spool)), self.years)
        )
        longest = np.array(_LONGEST_YEARS) * self.definition.steps_a_year
        periods, (low, high), conditional = self._periods(spool, severities, longest)
        curve = {"severity": severities, "return_period_years": periods, "low": low, "high": high}
        for field, values in curve.items():
            writer.array(f"/drought/{name}/{field}", values, ["point"], self.units if field == "severity" else "years")
        kinds = Labels(
            np.where(severities == self.worst, 2, np.isin(severities, self.asked)), ["curve", "asked", "record"]
        )
        writer.table("drought/return_periods.parquet", {"framework": framework, **curve, "kind": kinds})
        self._write_conditional(name, longest, severities, conditional)
        if len(beyond := severities[np.isnan(periods)]):
            self.run.findings.warn(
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
