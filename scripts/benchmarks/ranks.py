"""More ranks against one, and against two separate processes that each do half: the most that the machine can give."""

import os
import sys
import tempfile
from collections.abc import Callable
from io import FileIO
from pathlib import Path
from statistics import mean, median

import numpy as np

import hpcstoch
from hpcstoch.parallel.world import launch_command
from scripts.benchmarks.inputs import DELAWARE, MANITOBA, STAGES, Inputs
from scripts.benchmarks.measure import (
    Cost,
    Work,
    at_least,
    at_most,
    floor,
    in_turn,
    processes,
    ratio,
    row,
    study,
    timed,
    typical,
    whole,
)

_LEAST_SECONDS, _SCENARIOS = 20.0, 6000
_COUNTED = """
import os, sys, time
from hpcstoch.cli.main import main
from hpcstoch.parallel.world import launched_rank
status = main()
os.write(1, f"processor {launched_rank()} {time.process_time()}\\n".encode())
sys.exit(status)
"""


def scenarios(inputs: Inputs) -> None:
    job, mpiexec = inputs.simulation(_SCENARIOS), launch_command(2, [])[0]
    processes(study(*job))()
    with tempfile.TemporaryDirectory() as out:
        processes([*study(*job)[:-1], out])()
        size = sum(path.stat().st_size for path in Path(out).rglob("*"))
        values = hpcstoch.open_result(out).summary["inflow_values"]
    half = study(*inputs.simulation(_SCENARIOS // 2))
    works = processes(study(*job)), processes([mpiexec, "-n", 2, *study(*job)]), processes(half, half)
    with tempfile.TemporaryFile(buffering=0) as holes:
        writing = [_with_no_free_memory(holes, work) for work in (*works, _plain_write(size))]
        one, two, halves, writes, normals = in_turn(2 * inputs.rounds + 1, *writing, floor(values))
    floors = [Cost(a.seconds + b.seconds) for a, b in zip(normals, writes, strict=True)]
    label = f"{inputs.flows.shape[1]} × {STAGES} × {_SCENARIOS:,} scenarios, {size / 1e9:.1f} GB"
    at_most(label, whole(one), f"floor: {whole(normals)} + {whole(writes)}", ratio(one, floors), 2)
    at_least("the same on two ranks", whole(two), f"one rank: {whole(one)}", ratio(one, two), 1.7)
    row("two processes that each do half", whole(halves), "the same", f"{ratio(one, halves):.3g} times as fast", "", "")

    six, seconds = processes([mpiexec, "-n", 6, sys.executable, "-c", _COUNTED, *job, "-o", "OUT"]), []
    for cost in in_turn(inputs.long_rounds, six)[0]:
        lines = sorted(line.split() for line in cost.output.splitlines() if line.startswith("processor"))
        seconds.append((float(lines[0][2]), mean(float(line[2]) for line in lines[1:])))
    first, others = np.median(seconds, axis=0)
    share = median(a / b for a, b in seconds)
    at_most("rank 0's processor time among six", f"{first:.2f} s", f"the others' mean: {others:.2f} s", share, 1.3)


def stress(inputs: Inputs) -> None:
    job, half = (
        study("stress", DELAWARE, "--no-predictive"),
        study("stress", DELAWARE, "--no-predictive", "--sequences", 50),
    )
    processes(job)()
    works = processes(job), processes([launch_command(2, [])[0], "-n", 2, *job]), processes(half, half)
    one, two, halves = in_turn(inputs.long_rounds, *works)
    verdict = "met" if typical(one).seconds < 30 else "MISSED"
    row("`stress` on `delaware`, 9 × 7 climates of 100,000 years", whole(one), "", "", "< 30 s", verdict)
    at_least("the same on two ranks", whole(two), f"one rank: {whole(one)}", ratio(one, two), 1.8)
    row("two processes that each do half", whole(halves), "the same", f"{ratio(one, halves):.3g} times as fast", "", "")
    larger = study("stress", DELAWARE, "--no-predictive", "--sequences", 400)
    one, two = in_turn(inputs.long_rounds, processes(larger), processes([launch_command(2, [])[0], "-n", 2, *larger]))
    at_least("400,000 years a climate, on two ranks", whole(two), f"one rank: {whole(one)}", ratio(one, two), 1.8)


def many_sites(inputs: Inputs) -> None:
    flags = "--framework", "copula", "--timestep", "monthly", "--refits", 0, "--sequences"
    job, half = (study("drought", inputs.flow_table, *flags, count) for count in (300, 150))
    processes(job)()
    works = processes(job), processes([launch_command(2, [])[0], "-n", 2, *job]), processes(half, half)
    one, two, halves = in_turn(inputs.rounds, *works)
    work = f"monthly droughts of {inputs.flows.shape[1]} sites by `copula`, on two ranks"
    at_least(work, whole(two), f"one rank: {whole(one)}", ratio(one, two), 1.75)
    row("two processes that each do half", whole(halves), "the same", f"{ratio(one, halves):.3g} times as fast", "", "")


def _with_no_free_memory(holes: FileIO, work: Work) -> Work:
    """First fills the page cache from an empty file, as it is on a node that has been busy for a while.

    A virtual machine hands free memory back to its host, and then writes up to ten times as slowly, by chance.
    """

    def filled() -> Cost:
        size = os.sysconf("SC_AVPHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if sys.platform == "linux" else 0
        holes.truncate(holes.tell() + size)
        buffer = bytearray(2**23)
        while holes.readinto(buffer):
            pass
        return work()

    return filled


def _plain_write(size: int) -> Work:
    """To a new file, from one reused buffer. Like a study, it waits for the disk."""
    buffer = np.random.default_rng(0).bytes(2**23)

    def work() -> Cost:
        with tempfile.TemporaryFile(buffering=0) as file:
            return timed(lambda: [*map(file.write, [buffer] * (size // len(buffer))), os.fsync(file.fileno())])()

    return work


def two_ranks(inputs: Inputs) -> None:
    def chains(size: int, share: int) -> list[object]:
        return ["regimes", DELAWARE, "--chains", 4 // share, "--thin", size]

    jobs: dict[str, tuple[int, Callable[[int, int], list[object]]]] = {
        "drought": (2000, lambda size, share: ["drought", MANITOBA, "--refits", 0, "--sequences", size // share]),
        "Gibbs chains": (200, chains),
        "sharded simulation": (4000, lambda size, share: [*inputs.simulation(size // share), "--sharded"]),
    }
    for name, (size, job) in jobs.items():
        while (alone := processes(study(*job(size, 1)))()).seconds < _LEAST_SECONDS:
            size = 2 * round(size * 0.65 * _LEAST_SECONDS / alone.seconds)
        half = study(*job(size, 2))
        ours, halves = in_turn(inputs.long_rounds, processes(study(*job(size, 1), "-n", 2)), processes(half, half))
        work = f"two ranks: {name} of {alone.seconds:.0f} s on one"
        at_least(work, whole(ours), f"two halves: {whole(halves)}", ratio(halves, ours), 0.9)
