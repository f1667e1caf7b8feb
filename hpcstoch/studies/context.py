"""The part of the frame that `fit`, `tree` and `simulate` share: each works on a Case."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hpcstoch.case import DEFAULT_SEED, Case
from hpcstoch.choices import ENTITY_CLASSES
from hpcstoch.errors import InputError
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.frame import Plan, Run, conduct
from hpcstoch.studies.inputs import load_case
from hpcstoch.studies.options import SimulateOptions
from hpcstoch.studies.records import Input, Location, Source, case_at


@dataclass(frozen=True, kw_only=True)
class Context(Run):
    case: Case


@dataclass(frozen=True)
class Study:
    name: str
    options: type
    needs: Needs
    body: Callable[[Context, ResultWriter], object]

    def run(self, source: Source, out: Location, comm: "Communicator | None", given: Mapping[str, Any]) -> Result:
        def prepare(given: Input, options: SimulateOptions, run: Run) -> Plan:
            case = load_case(given, options, self.needs, run.findings)
            if (folder := case_at(given)) and Path(out).resolve() == folder.resolve():
                raise InputError(
                    f"{out}: is the case itself, and results could replace its files; choose another folder"
                )
            carry_out = partial(self.body, Context(**vars(run), case=case))
            return Plan(case.layout, case.checksums, self._settings(case), carry_out, self._values(case), case.table)

        return conduct(self.name, self.options, prepare, source, out, comm, given)

    def _values(self, case: Case) -> int:
        stages, entities = case.horizon.stages, sum(len(case.entities(name).ids) for name in ENTITY_CLASSES)
        tree = sum(stage.openings for stage in stages) * entities
        each_stage = entities + len(case.hydros) * case.non_negativity.endswith("penalty")
        return tree * self.needs.tree + case.simulation.scenarios * len(stages) * each_stage * bool(self.needs.phases)

    def _settings(self, case: Case) -> dict[str, Any]:
        stages, source = case.horizon.stages, case.simulation
        settings = {"sites": case.hydros.names, "start": stages[0].start.isoformat(), "stages": len(stages)}
        settings |= asdict(case.estimation)
        if self.needs.tree:
            settings["openings"] = _one_or_each([stage.openings for stage in stages])
            settings["method"] = (
                _one_or_each([stage.method for stage in stages]) if case.openings is None else "supplied"
            )
            settings["tree_seed"] = case.tree_seed
        if self.needs.phases:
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
        return settings


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else values
