"""A model of large jobs on many ranks, from costs that are measured on one and two. It is not a measurement.

    T(P) = fixed + chains / min(P, 4) + max((compute + handling) / P, handling + messages) + after + dismissal

Handling is rank 0's work on each result: the checkpoint, the digest and the files. After is its work once the last has
come. The file system is taken to keep up, and the network to be as quick as one node's memory.
"""

import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

from hpcstoch.cli.main import run
from hpcstoch.parallel.runner import Runner
from hpcstoch.parallel.world import launch_command
from scripts.benchmarks.inputs import COUNT, MANITOBA, Inputs
from scripts.benchmarks.measure import heading, processes, row, study

_RANKS, _CHAINS, _LEAST_SHARDS = (64, 1024), 4, 256


@dataclass
class Step:
    blocks: int = 0
    size: int = 0  # Bytes of its results.
    compute: float = 0.0
    handling: float = 0.0
    ended: float = 0.0


def _steps(arguments: Sequence[object]) -> tuple[dict[str, Step], float]:
    """Each step's costs by its label, and when the study ended, from a run in this process."""
    steps: dict[str, Step] = {}
    calls: list[Step] = []
    enter = Runner._step

    def labelled(runner: Runner, label: str, total: int) -> Any:
        calls.append(steps.setdefault(label, Step()))
        return enter(runner, label, total)

    def outcomes(runner: Runner, function: Callable[[Any], Any], blocks: Sequence[Any], lanes: int) -> Iterator[Any]:
        step = calls[-1]
        for block in blocks:
            started = time.perf_counter()
            outcome = function(block)
            step.compute += time.perf_counter() - started
            step.blocks, step.size = step.blocks + 1, step.size + len(pickle.dumps(outcome, 5))
            started = time.perf_counter()
            yield outcome
            step.ended = time.perf_counter()
            step.handling += step.ended - started

    with tempfile.TemporaryDirectory() as out, patch.multiple(Runner, _step=labelled, _outcomes=outcomes):
        if run([*map(str, arguments), "-o", out, "--quiet"]):
            raise SystemExit(f"failed: {arguments}")
        return steps, time.perf_counter()


def modelled(inputs: Inputs) -> None:
    mpiexec = launch_command(2, [])[0]
    said = processes([mpiexec, "-n", 2, sys.executable, "-m", "scripts.benchmarks.messages"])().output
    message, byte = map(float, said.split())
    print(
        f"\nA MODEL, not a measurement. A block costs rank 0 {1e6 * message:.0f} µs and {1e9 * byte:.2f} ns a byte in "
        "messages."
    )
    costs = ("fixed", "chains", "compute", "handling", "messages", "after")
    heading("job", *costs, *(f"{ranks:,} ranks" for ranks in _RANKS))
    drought = ["drought", MANITOBA, "--sequences", 2000, "--refits", 0, "--framework"]
    for name, arguments, label, times in (
        ("10⁶ scenarios", inputs.simulation(COUNT), "scenarios", 10**6 // COUNT),
        ("the same, `--sharded`", [*inputs.simulation(COUNT), "--sharded"], "scenarios", 10**6 // COUNT),
        ("MF-2.1, 10⁸ years", [*drought, "MF-2.1"], "MF-2.1", 50),
        ("MF-2.5, 10⁸ years", [*drought, "MF-2.5"], "MF-2.5", 50),
    ):
        _steps(arguments)
        steps, ended = _steps(arguments)
        main, sampler, resampling = steps[label], steps.get("chains", Step()), steps.get("resampling", Step())
        chains, compute = sampler.compute + sampler.handling, main.compute + resampling.compute
        serial = [main.handling, main.blocks * message + main.size * byte, ended - main.ended - resampling.compute]
        fixed = max(processes(study(*arguments))().seconds - chains - compute - serial[0] - serial[2], 0.0)

        parts, seconds = {}, {}
        for ranks in (1, *_RANKS):
            # Rank 0 handles a shard as a whole, and their number follows the ranks and not the size of the job.
            growth = max(_LEAST_SHARDS, 2 * ranks) / main.blocks if "--sharded" in arguments else times
            handling, messages, after = (growth * cost for cost in serial)
            parts[ranks] = (fixed, times * chains, times * compute, handling, messages, after)
            main_step = max((times * compute + handling) / ranks, (handling + messages) * (ranks > 1))
            dismissal = (len(steps) + 1) * (ranks - 1) * message
            seconds[ranks] = fixed + times * chains / min(ranks, _CHAINS) + main_step + after + dismissal
        speeds = (f"{seconds[ranks]:,.1f} s, {seconds[1] / seconds[ranks]:.1f} times" for ranks in _RANKS)
        row(name, *(f"{cost:,.{2 if cost < 10 else 0}f}" for cost in parts[_RANKS[-1]]), *speeds)
