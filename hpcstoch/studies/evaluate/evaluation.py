"""What `evaluate` is asked to do, read and checked: the flows, the climates, the system and its settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, cast

from hpcstoch.core.errors import InputError
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.climates import climates_of, grid_of, named_climates
from hpcstoch.engine.flow_model import FlowModel
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.options import ALLOW_CODE, RUN_OPTIONS
from hpcstoch.engine.run import Run
from hpcstoch.evaluation.bench import Bench
from hpcstoch.evaluation.system import Parameters
from hpcstoch.generators.climate_change import Climate
from hpcstoch.studies.evaluate.asked import Asked
from hpcstoch.studies.evaluate.inflows import GeneratedInflows, Inflows
from hpcstoch.studies.evaluate.model import Call
from hpcstoch.studies.evaluate.stored import StoredInflows, is_stored
from hpcstoch.studies.evaluate.systems import ChosenSystem, check_one_system, choose_system

MOST_EXPERIMENTS = 100_000
# These decide which runs are made and what is kept of them, but change no run.
NOT_OF_A_RUN = (
    *("solve", "target", "warm_up_years", "on_error", "run_timeout"),
    *(one.name for one in RUN_OPTIONS),
)


@dataclass(frozen=True)
class Evaluation:
    asked: Asked
    inflows: Inflows
    climates: dict[str, Climate]
    chosen: ChosenSystem
    bench: Bench
    call: Call
    settings: dict[str, Any]
    checksums: dict[str, str]

    @classmethod
    def of(cls, source: Input, options: Settings, run: Run, inflows: Inflows | None = None) -> "Evaluation":
        """The `inflows` are the source's, unless others are given."""
        check_one_system(options)
        asked, findings = Asked.of(options, run.findings), run.findings
        inflows = inflows or (
            StoredInflows(cast(Path, source), options, run)
            if is_stored(source)
            else GeneratedInflows(source, options, run)
        )
        frame, warm_up = inflows.frame, options["warm_up_years"]
        if warm_up >= frame.dates.whole_years:
            raise InputError(
                f"{setting('warm_up_years')} is {warm_up}, which leaves none of the {frame.dates.whole_years} years"
            )
        (named, checksums), grid = named_climates(options, frame.sites, findings), grid_of(options, findings)
        points = {one.name: one for one in climates_of(grid) if not named or options.keys() & grid.keys()}
        if both := [name for name in named if name in points]:
            raise InputError(f"{options['climates']}: its climate {both[0]!r} has the name of a point of the grid")
        every = [frame.dates, *([inflows.observed.dates] if inflows.observed else [])]
        chosen = choose_system(options, asked, frame, max(int(one.ends[-1] - one.starts[0]) for one in every), findings)
        climates = points | named
        if (
            count := len(climates) * len(chosen.variants) * math.prod(map(len, asked.parameters.values()))
        ) > MOST_EXPERIMENTS:
            raise InputError(
                f"the climates and settings make {count:,} combinations, and the limit is {MOST_EXPERIMENTS:,}"
            )
        aims, continues = tuple(one.event for one in asked.targets), options["on_error"] == "continue"
        bench = Bench(chosen.system, frame, asked.events, aims, warm_up, continues)
        settings = chosen.settings | asked.settings | {"warm_up_years": warm_up, "refits": options["refits"]}
        settings |= {"climates": list(climates), "grid": grid}
        call = call_of(source, options, list(climates) != [Climate().name])
        return cls(asked, inflows, climates, chosen, bench, call, settings, checksums | chosen.checksums)

    @property
    def combinations(self) -> list[Parameters]:
        """Every setting of the parameters, but for the one that is solved for."""
        given = self.asked.parameters
        settings = (dict(zip(given, values, strict=True)) for values in product(*given.values()))
        return [one | variant for one in settings for variant in self.chosen.variants]


def call_of(source: Input, options: Mapping[str, Any], names_climates: bool, as_given: bool = False) -> Call:
    """With `as_given` the parameters are written as the options have them, and else as each experiment has."""

    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return getattr(value, "__name__", "function") if callable(value) else repr(value)

    if isinstance(source, Path | tuple):
        text = written(str(source) if isinstance(source, Path) else list(map(str, source)))
    else:
        text = "model" if isinstance(source, FlowModel) else "record"
    left_out = (*NOT_OF_A_RUN, *["parameters"] * (not as_given), ALLOW_CODE.name)
    return Call(
        text,
        {name: written(value) for name, value in options.items() if name not in left_out},
        names_climates,
        as_given,
    )
