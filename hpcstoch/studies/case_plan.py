"""The plan that `fit`, `tree` and `simulate` share."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from hpcstoch.core.case import SPECIAL_SETTINGS, Case
from hpcstoch.core.choices import DEFAULT_SEED, ENTITY_CLASSES
from hpcstoch.core.errors import counted
from hpcstoch.core.option import Settings
from hpcstoch.engine.inputs import Input
from hpcstoch.engine.run import Plan, Run
from hpcstoch.formats.cobre.needs import Needs
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.par.estimation import estimate
from hpcstoch.par.process import StochasticProcess
from hpcstoch.studies.cases import load_case


def plan_case(
    source: Input, options: Settings, run: Run, needs: Needs, write: Callable[[Run, Case, ResultWriter], object]
) -> Plan:
    return plan_of(load_case(source, options, needs, run.findings), run, needs, write)


def plan_of(case: Case, run: Run, needs: Needs, write: Callable[[Run, Case, ResultWriter], object]) -> Plan:
    check = partial(_check, run, case, needs)
    settings, values = _settings(case, needs), _values(case, needs)
    return Plan(settings, partial(write, run, case), case.checksums, case.table, values, case.layout, check)


def _check(run: Run, case: Case, needs: Needs) -> str:
    model, stages = estimate(case, run.runner, run.findings), case.horizon.stages
    process = StochasticProcess(case, model, run.runner, run.findings)
    if needs.tree:
        _ = process.tree
    for phase in needs.phases:
        with run.findings.collecting():
            process.scenarios(case.training if phase == "training" else case.simulation)
    size = f"{counted(len(case.hydros), 'hydro')}, {counted(len(stages), 'stage')} from {stages[0].start}"
    how = (
        "for a solver's model" if case.layout == "table" else f"estimation path {model.path.number} ({model.path.name})"
    )
    return f"{case.layout}: {size}, {how}"


def _values(case: Case, needs: Needs) -> int:
    stages, entities = case.horizon.stages, sum(len(case.entities(name)) for name in ENTITY_CLASSES)
    tree = sum(stage.openings for stage in stages) * entities if needs.tree else 0
    slack = len(case.hydros) if case.non_negativity.endswith("penalty") else 0
    return tree + (case.simulation.scenarios * len(stages) * (entities + slack) if needs.phases else 0)


def _settings(case: Case, needs: Needs) -> dict[str, Any]:
    stages, source = case.horizon.stages, case.simulation
    settings = {"sites": case.hydros.names, "start": stages[0].start.isoformat(), "stages": len(stages)}
    if case.table is not None and case.table.weeks is not None:
        settings["timestep"] = "weekly"
    if case.table is None:  # Two hydros may have one name.
        settings["hydro_ids"] = case.hydros.ids
    settings |= {name: value for name, value in asdict(case.estimation).items() if name not in SPECIAL_SETTINGS}
    settings |= case.estimation.special_settings()
    if needs.tree:
        settings["openings"] = _one_or_each([stage.openings for stage in stages])
        settings["method"] = _one_or_each([stage.method for stage in stages]) if case.openings is None else "supplied"
        settings["tree_seed"] = case.tree_seed
        if case.moment_matching and case.openings is None:
            settings["moment_matching"] = True
        if case.covariance_matching:
            settings["covariance_matching"] = True
    if needs.phases:
        settings |= {
            "scenarios": source.scenarios,
            "scheme": source.schemes["inflow"],
            "load_scheme": source.schemes["load"],
            "ncs_scheme": source.schemes["ncs"],
            "seed": DEFAULT_SEED if source.seed is None else source.seed,
            "in_sample_seed": case.tree_seed if source.in_sample_seed is None else source.in_sample_seed,
            "historical_years": source.historical_years,
            "non_negativity": case.non_negativity,
            "residuals": case.residuals,
        }
        if source.in_order:
            settings["replay_in_order"] = True
    return settings


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else values
