"""The work that is measured."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import hpcstoch
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings
from hpcstoch.formats.cobre.needs import Needs
from hpcstoch.par.estimation import estimate
from hpcstoch.par.process import StochasticProcess
from hpcstoch.studies.cases import load_case
from tests.support.cases import Case, monthly_stages
from tests.support.monthly import write_monthly

STAGES, COUNT = 120, 2000
DELAWARE, MANITOBA = hpcstoch.example_path("delaware"), hpcstoch.example_path("manitoba")
LAKE = "--at", "USGS-01463500", "--capacity", "30%", "--yield", "70%", "--initial", "55%", "--below", "30%"
MODELS = Path(__file__).with_name("models.py")


@dataclass(frozen=True)
class Inputs:
    folder: Path
    table: Path | None
    rounds: int

    @property
    def long_rounds(self) -> int:
        return min(self.rounds, 3)

    @cached_property
    def flows(self) -> np.ndarray:
        return _synthetic_flows() if self.table is None else hpcstoch.read_record(self.table).flows

    def case(self, openings: int) -> Path:
        """A PAR(p)-A case around the flows, which both programs read."""
        root = self.folder / f"case-{openings}"
        if not root.exists():
            stages = monthly_stages(STAGES, 1945, 1 + len(self.flows))
            case = Case(root, flows=self.flows, stages=stages, openings=openings)
            case.edit("config.json", "estimation.order_selection", "pacf_annual")
            case.edit("config.json", "modeling.inflow_non_negativity.method", "truncation")
        return root

    @cached_property
    def flow_table(self) -> Path:
        return self.table or write_monthly(self.folder / "flows.csv", self.flows)

    def simulation(self, scenarios: int) -> list[object]:
        return ["simulate", self.flow_table, "--stages", STAGES, "--scenarios", scenarios]

    @cached_property
    def process(self) -> StochasticProcess:
        findings, alone = Findings(), BlockMap()
        options = {"scenarios": COUNT, "scheme": "out_of_sample", "non_negativity": "penalty"}
        case = load_case(self.case(COUNT), options, Needs(True), findings)
        return StochasticProcess(case, estimate(case, alone, findings), alone, findings)


def _synthetic_flows(sites: int = 162, years: int = 89) -> np.ndarray:
    random = np.random.default_rng(1)
    basins = random.normal(size=(12 * years, 8)) @ random.normal(size=(8, sites)) / 3
    anomalies = basins + 0.5 * random.normal(size=basins.shape)
    for t in range(1, len(anomalies)):
        anomalies[t] = 0.7 * anomalies[t - 1] + 0.7 * anomalies[t]
    return 100 * np.exp(0.3 * anomalies + np.sin(np.arange(12 * years) * np.pi / 6)[:, None])
