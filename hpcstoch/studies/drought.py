"""`drought`: how often a drought as bad as the worst on record comes back, and how much that depends on the model."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.choices import MAX_DROUGHT_YEARS
from hpcstoch.droughts.events import Definition, Events, events_block
from hpcstoch.droughts.frequency import curve_severities, intervals, return_periods
from hpcstoch.errors import InputError, in_bytes, some
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.result import Result
from hpcstoch.formats.streams import Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.basin import Basin, load_basin
from hpcstoch.studies.composition import Composer
from hpcstoch.studies.drought_record import define_drought, write_record
from hpcstoch.studies.frame import Plan, Run, conduct, plain
from hpcstoch.studies.generate import warn_of_zeros
from hpcstoch.studies.options import DroughtOptions
from hpcstoch.studies.records import Input, Location, Source

_DEFAULT_SIZE = 1000
_ENOUGH_SEQUENCES = 50
_LONGEST_YEARS = (1, 2, 3, 5, 10)


def drought(
    source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[DroughtOptions]
) -> Result:
    """Find the return periods of droughts, from a table of monthly flows or a study file. `comm` is as for `fit`."""
    return conduct("drought", DroughtOptions, prepare_drought, source, out, comm, options)


def prepare_drought(source: Input, options: DroughtOptions, run: Run) -> Plan:
    basin = load_basin(source, options, _DEFAULT_SIZE, run.findings)
    definition, checksums = define_drought(basin, options, run.findings)
    years = basin.sequences * basin.years
    # There is a drought in about every eighth step, with five values.
    values = years * definition.steps_a_year * 5 // 8
    if years > MAX_DROUGHT_YEARS:
        raise InputError(
            f"{basin.sequences} sequences of {basin.years} years are over the limit of {MAX_DROUGHT_YEARS:,} years; "
            f"their droughts would take about {in_bytes(8 * values)} of memory"
        )
    asked = np.unique(np.array(options.get("severity", []), np.float64))
    timestep = "monthly" if definition.steps_a_year == 12 else "annual"
    units = (
        "GWh"
        if definition.system
        else f"{basin.table.units or FLOW} times {'months' if timestep == 'monthly' else 'years'}"
    )
    settings = basin.settings() | {
        "system": definition.system and definition.system.name,
        "timestep": timestep,
        "threshold": definition.threshold.tolist(),
        "pool": definition.merge,
        "severity": asked.tolist(),
        "severity_units": units,
    }

    def carry_out(writer: ResultWriter) -> None:
        # All are fitted first, so that one that cannot be does not waste the others' time.
        composer = Composer(run, basin)
        generators = {name: composer.generator(name) for name in basin.frameworks}
        run.summary.update(basin.summary(), frameworks={})
        analysis = _Analysis(
            run, basin, definition, writer, units, asked, write_record(run, basin, definition, units, writer)
        )
        for name, generator in generators.items():
            function = partial(events_block, generator=generator, definition=definition)
            blocks = run.blocks(basin.sequences, basin.years * definition.steps_a_year * len(basin.hierarchy.leaves))
            found, outside, zeros = zip(*run.runner.gather(name, function, blocks), strict=True)
            warn_of_zeros(run, name, sum(zeros))
            run.summary["frameworks"][name] = analysis.write(name, Events.joined(found))
            run.summary["frameworks"][name] |= {"set_to_zero": sum(zeros), "deficits_outside_events": sum(outside)}
            if sum(outside):
                run.findings.warn(
                    f"{name}: months of deficit in no drought, as the reservoir was not low: {sum(outside)}"
                )
        _judge_size(run, basin, definition.steps_a_year)

    return Plan(
        "table",
        {**basin.table.checksums, **checksums},
        settings,
        carry_out,
        values * len(basin.frameworks),
        basin.table,
    )


def _judge_size(run: Run, basin: Basin, steps_a_year: int) -> None:
    if 1 < basin.sequences < _ENOUGH_SEQUENCES:
        run.findings.warn(f"with under {_ENOUGH_SEQUENCES} sequences the intervals are too narrow; raise --sequences")
    found = run.summary["frameworks"].values()
    cut = max(one["censored"] / max(one["events"], 1) for one in found)
    if cut > 0.1 or basin.years * steps_a_year < 10 * run.summary["record"].get("duration", 0):
        run.findings.warn(
            f"--years {basin.years} is short for these droughts: a sequence's end cuts off {cut:.0%} of them, and more "
            "of the long ones, which biases the return periods; raise --years, or define shorter droughts"
        )


@dataclass(frozen=True)
class _Analysis:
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

    def write(self, name: str, events: Events) -> dict[str, Any]:
        """One framework's events and curves. Returns its summary."""
        framework, count, writer = Labels(0, [name]), len(events.start), self.writer
        for field, values in events._asdict().items():
            units = self.units if field == "severity" else "1"
            sheet = Sheet(f"/drought/{name}/events/{field}", {"event": count}, units, dtype=values.dtype)
            writer.stream(sheet, in_a_table=True).append(values, {})
        derived = {"magnitude": events.severity / events.duration, "censored": events.censored.astype(bool)}
        writer.table("drought/events.parquet", {"framework": framework, **events._asdict(), **derived})

        named = np.unique(np.append(self.asked, [] if self.worst is None else self.worst))
        severities = np.union1d(named, curve_severities(events.severity, self.years))
        periods = return_periods(events.severity, self.years, severities)
        low, high = intervals(
            events.severity, events.sequence, self.basin.sequences, severities, periods, self.basin.seed
        )
        curve = {"severity": severities, "return_period_years": periods, "low": low, "high": high}
        for field, values in curve.items():
            writer.array(f"/drought/{name}/{field}", values, ["point"], self.units if field == "severity" else "years")
        kinds = Labels(
            np.where(severities == self.worst, 2, np.isin(severities, self.asked)), ["curve", "asked", "record"]
        )
        writer.table("drought/return_periods.parquet", {"framework": framework, **curve, "kind": kinds})
        self._write_conditional(name, events, severities)
        if len(beyond := severities[np.isnan(periods)]):
            self.run.findings.warn(
                f"{name}: no drought in {self.years} years reached a severity of "
                f"{some(f'{s:.6g}' for s in beyond)}, so its return period is given as NaN"
            )

        rows = {severity: np.array([periods[k], low[k], high[k]]) for k, severity in enumerate(severities.tolist())}
        of_worst = np.full(3, np.nan) if self.worst is None else rows[self.worst]
        overall = {"events": count, "censored": int(events.censored.sum())}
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

    def _write_conditional(self, name: str, events: Events, severities: Floats) -> None:
        """Of droughts that are at least so severe and at most so long."""
        longest = np.array(_LONGEST_YEARS) * self.definition.steps_a_year
        periods = np.array(
            [return_periods(events.severity[events.duration <= most], self.years, severities) for most in longest]
        )
        self.writer.array(f"/drought/{name}/max_duration", longest, ["duration"])
        self.writer.array(f"/drought/{name}/conditional_years", periods, ["duration", "point"], "years")
        duration, point = np.nonzero(~np.isnan(periods))
        curve = {
            "max_duration": longest[duration],
            "severity": severities[point],
            "return_period_years": periods[duration, point],
        }
        self.writer.table("drought/conditional.parquet", {"framework": Labels(0, [name]), **curve})
