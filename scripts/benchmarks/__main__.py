"""Speed and memory beside the peers, as Markdown tables. Ours and theirs take turns, and a ratio is the median of the
rounds' own ratios. The floor is NumPy's `standard_normal` for as many values.
"""

import argparse
import logging
import os
import platform
import tempfile
from pathlib import Path

from scripts.benchmarks import (
    annual,
    days,
    evaluation,
    growth,
    processes,
    ranks,
    reading,
    realism,
    reservoirs,
    scaling,
    trees,
)
from scripts.benchmarks.inputs import Inputs
from scripts.benchmarks.measure import heading

PARTS = {
    "cobre": trees.beside_cobre,
    "quantised": trees.few_openings,
    "keep": trees.reduction,
    "synhydro": annual.beside_synhydro,
    "days": days.beside_kirsch_nowak,
    "drought": processes.drought,
    "stress": ranks.stress,
    "functions": evaluation.functions,
    "pywr": evaluation.beside_pywr,
    "sleepers": evaluation.sleepers,
    "reservoir": reservoirs.beside_pywr,
    "outlook": reservoirs.outlook,
    "realism": realism.costs,
    "predictive": realism.predictive,
    "hmmlearn": annual.beside_hmmlearn,
    "reading": reading.beside_pandas,
    "start": processes.start_up,
    "scenarios": ranks.scenarios,
    "sites": ranks.many_sites,
    "ranks": ranks.two_ranks,
    "growth": growth.ten_times,
    "model": scaling.modelled,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("flows", nargs="?", type=Path, help="a monthly table; by default, 162 synthetic sites")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--rounds", type=int, default=5, help="Cobre and SynHydro have at most 3, and growth has 1")
    arguments = parser.parse_args()
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(Path(folder), arguments.flows, arguments.rounds)
        name = arguments.flows.name if arguments.flows else "a synthetic record"
        print(f"{name}; {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
        heading("work", "ours", "peer", "ratio", "target", "verdict")
        for part, measure in PARTS.items():
            if part in arguments.only:
                measure(inputs)


main()
