"""`FlowModel.generate`: a model's flows in memory, by the same path as those of the command."""

from functools import partial
from typing import Annotated, Any
from weakref import WeakKeyDictionary

import numpy as np

from hpcstoch.analyses.scorecard.verdict import FLOWS
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.choices import MAX_COUNT
from hpcstoch.core.errors import InputError
from hpcstoch.core.labelled import LabelledArray, Labelling
from hpcstoch.core.option import SEED, Option, Range, Settings
from hpcstoch.core.timeline import Timeline
from hpcstoch.engine.checking import checked
from hpcstoch.engine.dating import first_generated_month
from hpcstoch.engine.ensemble import ensemble_of
from hpcstoch.engine.flow_model import FlowModel
from hpcstoch.engine.options import CLIMATE_OPTIONS, FROM_MONTHS, PREDICTIVE, SEQUENCES, START, TIMESTEP, YEARS
from hpcstoch.engine.run import Run
from hpcstoch.engine.sources import fitted_sources
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.predictive import Predictive
from hpcstoch.generators.source import Source, warn_of_zeros

_FIRST = Option("first", Annotated[int, Range(0)], "The first sequence's number.")
_ARGUMENTS = (SEQUENCES, YEARS, SEED, _FIRST, TIMESTEP, FROM_MONTHS, START, PREDICTIVE, *CLIMATE_OPTIONS)
# Each model's predictive steps, by the seasons of their year, so that a loop over `generate` calibrates once.
_calibrated: WeakKeyDictionary[FlowModel, dict[int, Predictive]] = WeakKeyDictionary()


def draw(model: FlowModel, given: dict[str, Any]) -> LabelledArray:
    asked, run = Settings(_ARGUMENTS, checked(given, _ARGUMENTS, lambda name: f"the argument {name}")), Run("generate")
    if missing := sorted({"sequences", "years", "first"} - asked.keys()):
        raise InputError(f"the argument {missing[0]} is None; it must be a whole number")
    if (stop := asked["first"] + asked["sequences"]) > MAX_COUNT:
        raise InputError(f"first + sequences is {stop}; it can be {MAX_COUNT}")
    numbers, years, seed, climate = range(asked["first"], stop), asked["years"], asked["seed"], Climate.of(asked)
    ensemble = ensemble_of(model, len(numbers), years, seed).as_asked(asked["timestep"], asked, run.findings)
    (source,) = fitted_sources(run, ensemble, FLOWS, 1, scored=False).values()
    if ensemble.predictive:
        source = source.wrapped(partial(_predictive, _calibrated.setdefault(model, {})))
    source = climate.applied(source, climate.stretch_for(source, seed))
    flows, zeros = source.at_step(step := ensemble.step_for(asked["timestep"]), seed, numbers, years)
    warn_of_zeros(
        run.findings, model.framework, zeros, ensemble.record.seasons * years * len(numbers) * len(model.sites)
    )
    start = first_generated_month(ensemble.table, model.water_year_start, asked)
    dates = Timeline(step, start, years).dates
    axes = {"scenario": np.array(numbers), "time": dates[:-1], "site": np.array(model.sites, object)}
    return LabelledArray.of(flows, Labelling("flow", axes, model.units))


def _predictive(known: dict[int, Predictive], base: Source) -> Source:
    if (seasons := base.origin.record.seasons) not in known:
        known[seasons] = Predictive.of(BlockMap(), base)
    return known[seasons]
