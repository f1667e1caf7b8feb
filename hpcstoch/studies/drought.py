"""`drought`: how often a drought as bad as the worst on record comes back, and how much that depends on the model."""

from typing import Unpack

import numpy as np

from hpcstoch.choices import MAX_DROUGHT_YEARS
from hpcstoch.errors import InputError, in_bytes
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.basin import Basin, load_basin
from hpcstoch.studies.composition import Composer
from hpcstoch.studies.drought_curves import Analysis
from hpcstoch.studies.drought_record import define_drought, write_record
from hpcstoch.studies.frame import Plan, Run, conduct
from hpcstoch.studies.options import DroughtOptions
from hpcstoch.studies.records import Input, Location, Source

_DEFAULT_SIZE = 1000
_ENOUGH_SEQUENCES = 50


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
            f"their droughts would take about {in_bytes(8 * values)}"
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
        analysis = Analysis(
            run, basin, definition, writer, units, asked, write_record(run, basin, definition, units, writer)
        )
        for name, generator in generators.items():
            run.summary["frameworks"][name] = analysis.carry_out(name, generator)
        _judge_size(run, basin, definition.steps_a_year)

    return Plan(
        "table",
        {**basin.table.checksums, **checksums},
        settings,
        carry_out,
        # One framework's events are also spooled, at a third of what a value takes in the end.
        values * len(basin.frameworks) + values // 3,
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
