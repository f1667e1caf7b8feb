"""`validate`: every problem of an input, in one pass."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

from hpcstoch.errors import Findings
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.studies.context import Context
from hpcstoch.studies.estimation import estimate
from hpcstoch.studies.frame import Location
from hpcstoch.studies.inputs import load_case
from hpcstoch.studies.options import SimulateInputs, checked
from hpcstoch.studies.process import Process


@dataclass(frozen=True)
class Validation:
    """`description` says what was understood, and is empty if the files could not be read."""

    errors: tuple[str, ...]
    warnings: tuple[str, ...]
    description: str

    @property
    def ok(self) -> bool:
        return not self.errors


def validate(source: Location, **options: Unpack[SimulateInputs]) -> Validation:
    """Check a Cobre case or a flow table as `simulate` would use it. Once its files are sound, check its model too."""
    findings, description = Findings(silent=True), ""
    with findings.collecting():
        case = load_case(
            Path(source), checked(options, SimulateInputs), Needs(True, ("training", "simulation")), findings
        )
        context, stages = Context(case=case, findings=findings), case.horizon.stages
        description = f"{case.layout}: {len(case.hydros)} hydros, {len(stages)} stages from {stages[0].start}"
        process = Process(context, estimate(context))
        description += f", estimation path {process.model.path.number} ({process.model.path.name})"
        for phase in (case.training, case.simulation):
            with findings.collecting():
                process.scenarios(phase)
    return Validation(tuple(findings.errors), tuple(findings.warnings), description)
