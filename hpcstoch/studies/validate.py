"""`validate`: every problem of an input, in one pass."""

from dataclasses import dataclass
from typing import Any, Unpack

from hpcstoch.errors import Findings
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.studies.context import Context
from hpcstoch.studies.drought import prepare_drought
from hpcstoch.studies.estimation import estimate
from hpcstoch.studies.frame import Run
from hpcstoch.studies.generate import prepare_generate
from hpcstoch.studies.inputs import load_case
from hpcstoch.studies.options import SharedInputs, SimulateInputs, checked
from hpcstoch.studies.process import Process
from hpcstoch.studies.records import Source, input_of
from hpcstoch.studies.regimes import prepare_regimes
from hpcstoch.studies.study_file import study_file_at

_PREPARE: dict[str, Any] = {"regimes": prepare_regimes, "generate": prepare_generate, "drought": prepare_drought}


@dataclass(frozen=True)
class Validation:
    """`description` says what was understood, and is empty if the files could not be read."""

    errors: tuple[str, ...]
    warnings: tuple[str, ...]
    description: str

    @property
    def ok(self) -> bool:
        return not self.errors


def validate(source: Source, **options: Unpack[SimulateInputs]) -> Validation:
    """Check a Cobre case or a flow table as `simulate` would use it, or a study file as its own study would.

    Once the files of a PAR study are sound, its model is checked too.
    """
    findings, description = Findings(silent=True), ""
    with findings.collecting():
        file = study_file_at(origin := input_of(source))
        if file and file.study in _PREPARE:
            plan = _PREPARE[file.study](
                file.input, file.options | checked(options, SharedInputs), Run(findings=findings)
            )
            description = f"a {file.study} study of {', '.join(plan.checksums)}"
        else:
            given: Any = (file.options if file else {}) | checked(options, SimulateInputs)
            case = load_case(file.input if file else origin, given, Needs(True, ("training", "simulation")), findings)
            context, stages = Context(case=case, findings=findings), case.horizon.stages
            description = f"{case.layout}: {len(case.hydros)} hydros, {len(stages)} stages from {stages[0].start}"
            process = Process(context, estimate(context))
            description += f", estimation path {process.model.path.number} ({process.model.path.name})"
            for phase in (case.training, case.simulation):
                with findings.collecting():
                    process.scenarios(phase)
    return Validation(
        tuple(findings.errors), tuple(findings.warnings), "\n".join([description, *findings.told]).strip()
    )
