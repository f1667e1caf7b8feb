"""Timing work in turns, and printing it."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

# A child's peak memory counts what its parent held when it was forked, so a small process starts it.
_STARTER = """
import os, sys, time
started = time.perf_counter()
silent = [(os.POSIX_SPAWN_DUP2, 2, 1)]
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=silent), 0)
print(time.perf_counter() - started, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0.0  # Of the largest process.
    output: str = ""


Work = Callable[[], Cost]


def timed(function: Callable[[], object]) -> Work:
    def work() -> Cost:
        started = time.perf_counter()
        function()
        return Cost(time.perf_counter() - started)

    return work


def floor(values: int) -> Work:
    """It fills one reused buffer, which is its fastest way."""
    generator, buffer = np.random.default_rng(0), np.empty(values // 100)
    return timed(lambda: [generator.standard_normal(out=buffer) for _ in range(100)])


def processes(*commands: Sequence[object]) -> Work:
    """Side by side, from start to exit. The word OUT stands for a new folder."""

    def work() -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            lines = [[f"{folder}/{k}" if w == "OUT" else str(w) for w in words] for k, words in enumerate(commands)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            running = [subprocess.Popen([sys.executable, "-S", "-c", _STARTER, *line], **pipes) for line in lines]
            outputs = [process.communicate() for process in running]
        for line, process, (_, said) in zip(lines, running, outputs, strict=True):
            if process.returncode:
                raise SystemExit(f"failed: {' '.join(line)}\n{said}")
        seconds, megabytes = np.max([list(map(float, figures.split())) for figures, _ in outputs], axis=0)
        return Cost(seconds, megabytes, outputs[0][1])

    return work


def study(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "hpcstoch", *arguments, "-o", "OUT"]


def in_turn(rounds: int, *works: Work) -> list[list[Cost]]:
    """Each work's costs. Every other round goes backward, so that none always follows the same one."""
    costs: list[list[Cost]] = [[] for _ in works]
    for turn in range(rounds):
        for k in range(len(works))[:: -1 if turn % 2 else 1]:
            costs[k].append(works[k]())
    return costs


def ratio(top: Sequence[Cost], bottom: Sequence[Cost]) -> float:
    return median(a.seconds / b.seconds for a, b in zip(top, bottom, strict=True))


def typical(costs: Sequence[Cost]) -> Cost:
    return Cost(median(cost.seconds for cost in costs), median(cost.megabytes for cost in costs))


def whole(costs: Sequence[Cost]) -> str:
    seconds, megabytes, _ = typical(costs)
    return f"{seconds:.{1 if seconds >= 3 else 2}f} s" + f", {megabytes:,.0f} MB" * bool(megabytes)


def each(costs: Sequence[Cost], count: int) -> str:
    nanoseconds = 1e9 * typical(costs).seconds / count
    return f"{nanoseconds:.1f} ns" if nanoseconds < 3000 else f"{nanoseconds / 1000:.1f} µs"


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def at_least(work: str, ours: str, peer: str, found: float, target: float) -> None:
    row(work, ours, peer, f"{found:.3g} times as fast", f"≥ {target:g}", "met" if found >= target else "MISSED")


def at_most(work: str, ours: str, peer: str, found: float, target: float) -> None:
    row(work, ours, peer, f"{found:.3g} times as long", f"≤ {target:g}", "met" if found <= target else "MISSED")
