"""Whole processes: a drought study, and starting up."""

import sys

from scripts.benchmarks.inputs import DELAWARE, MANITOBA, Inputs
from scripts.benchmarks.measure import at_most, floor, in_turn, processes, ratio, row, study, whole


def drought(inputs: Inputs) -> None:
    work = processes(
        study("drought", MANITOBA, "--framework", "MF-2.5", "--sequences", 1000, "--refits", 0, "--no-predictive")
    )
    work()
    ours, floors = in_turn(inputs.rounds, work, floor(10**8))
    at_most(
        "MF-2.5 on `manitoba`, a million years", whole(ours), f"floor of 10⁸: {whole(floors)}", ratio(ours, floors), 4
    )


def start_up(inputs: Inputs) -> None:
    for label, command, modules in (
        ("`hpcstoch --help`", [sys.executable, "-m", "hpcstoch", "--help"], "numpy"),
        ("`hpcstoch tree` on `delaware`", study("tree", DELAWARE), "numba, scipy.linalg, h5py, pyarrow.parquet"),
    ):
        works = processes(command), processes([sys.executable, "-c", f"import {modules}"])
        in_turn(1, *works)
        ours, peer = in_turn(2 * inputs.rounds, *works)
        at_most(label, whole(ours), f"import {modules}: {whole(peer)}", ratio(ours, peer), 2)

    empty = inputs.folder / "cold"
    cold = processes(["env", f"NUMBA_CACHE_DIR={empty}", f"MPLCONFIGDIR={empty}", *study("demo")])()
    said = "compiling" in cold.output
    verdict = "met" if said and cold.seconds < 60 else "MISSED"
    row("`demo` with a cold cache", whole([cold]) + ", and it says so" * said, "", "", "< 60 s", verdict)
