"""A model of large jobs on many ranks, from costs that are measured on one and two. It is not a measurement.

    T(P) = fixed + between + Σ over the steps of
           broadcast + max((compute + handling) / P, compute / lanes, handling + messages)

Fixed is what a tiny job takes outside its steps. Between is what the large job's rank 0 does outside them, beyond that.
Handling is its work on each block: offsets, digests and the checkpoint. The lanes are the blocks that can run side by
side. The file system is taken to keep up, and the network to be as quick as one node's memory.
"""

import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile
from operator import methodcaller
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

from hpcstoch.cli.main import run
from hpcstoch.core.blocks import Partition
from hpcstoch.parallel.packing import packed, unpacked
from hpcstoch.parallel.runner import Booking, Runner
from hpcstoch.parallel.world import launch_command
from scripts.benchmarks.inputs import MANITOBA, Inputs
from scripts.benchmarks.measure import heading, in_turn, processes, row, study, typical

_RANKS, _TARGET = 64, 0.8
# The steps whose blocks multiply with a job that is measured at a smaller size.
_GROWING = ("scenarios", "copula", "ranking", "events", "resampling")


@dataclass
class Step:
    label: str
    lanes: int
    broadcast: int  # Bytes of its function.
    pickling: float  # Seconds to pack that function, copy it and unpack it.
    started: float
    ended: float = 0.0
    messages: int = 0  # Pairs of them.
    size: int = 0  # Their bytes.
    compute: float = 0.0
    handling: float = 0.0


class Link(NamedTuple):
    """Rank 0's seconds."""

    message: float
    byte: float


class Measured(NamedTuple):
    steps: list[Step]
    ended: float

    def outside_steps(self, labels: Sequence[str] | None = None) -> float:
        """Rank 0's own seconds, from the first step with one of these labels, or the first of all, to the end."""
        steps = list(dropwhile(lambda step: labels and step.label not in labels, self.steps))
        return self.ended - steps[0].started - sum(step.ended - step.started for step in steps)


def _measured(arguments: Sequence[object]) -> Measured:
    """From a run in this process, whose work is cut into blocks as it would be for many ranks."""
    steps, enter, unmeasured = list[Step](), Runner._step, 0.0

    def now() -> float:
        return time.perf_counter() - unmeasured

    def pickled(*messages: object) -> tuple[int, float]:
        nonlocal unmeasured
        started = time.perf_counter()
        unpacked(parts := [memoryview(bytearray(part)) for part in packed(messages)])
        unmeasured += (seconds := time.perf_counter() - started)
        return sum(map(len, parts)), seconds

    def step(runner: Runner, label: str, function: Any, blocks: Any, take: Any, lanes: int, *more: Any) -> None:
        steps.append(own := Step(label, lanes, *pickled(function), now()))
        enter(runner, label, function, blocks, take, lanes, *more)
        own.ended = now()
        own.handling = own.ended - own.started - own.compute

    def computed(function: Callable[[Any], Any], given: Any) -> Any:
        started, found = now(), function(given)
        steps[-1].compute += now() - started
        steps[-1].messages += 1
        steps[-1].size += pickled(given, getattr(found, "claim", found))[0]
        return found

    def outcomes(
        runner: Runner, function: Any, blocks: Any, lanes: int, booking: Booking | None = None
    ) -> Iterator[Any]:
        for block in blocks:
            found = computed(function, block)
            yield computed(found.finish, booking.answer(found.claim)) if booking else found

    with (
        tempfile.TemporaryDirectory() as out,
        patch.multiple(Runner, _step=step, _outcomes=outcomes),
        patch("hpcstoch.engine.run.Partition", lambda ranks, values: Partition(_RANKS, values)),
    ):
        if run([*map(str, arguments), "-o", out, "--quiet"]):
            raise SystemExit(f"failed: {arguments}")
        return Measured(steps, now())


def _fixed(tiny: Sequence[object], runs: list[Measured]) -> float:
    """What a tiny job's process takes outside its steps, and what a launcher and MPI add to that."""
    dealt = min(sum(step.ended - step.started for step in one.steps) for one in runs)
    hello = [launch_command(2, [])[0], "-n", 2, sys.executable, "-c", "from mpi4py import MPI"]
    works = processes(study(*tiny)), processes(hello), processes([sys.executable, "-c", "pass"])
    work, launched, bare = (typical(costs).seconds for costs in in_turn(5, *works))
    return work - dealt + launched - bare


def _seconds(steps: list[Step], times: int, ranks: int, link: Link) -> float:
    total = 0.0
    for step in steps:
        growth = times if step.label in _GROWING else 1
        compute, handling, lanes = growth * step.compute, growth * step.handling, growth * step.lanes
        if ranks == 1 or lanes <= 1:
            total += compute + handling
            continue
        # Its function holds something of each sequence.
        size = growth if step.label == "resampling" else 1
        total += ranks * link.message + size * (step.pickling + math.log2(ranks) * step.broadcast * link.byte)
        messages = growth * (step.messages * link.message + step.size * link.byte)
        total += max((compute + handling) / ranks, compute / lanes, handling + messages)
    return total


def modelled(inputs: Inputs) -> None:
    mpiexec = launch_command(2, [])[0]
    said = processes([mpiexec, "-n", 2, sys.executable, "-m", "scripts.benchmarks.messages"])().output
    link = Link(*map(float, said.split()))
    print(f"\nA MODEL, not a measurement. A message: {1e6 * link.message:.0f} µs; a byte: {1e9 * link.byte:.2f} ns.")
    heading("job", "fixed", "between", "compute", "handling", f"{_RANKS} ranks", "efficiency", "target", "1,024 ranks")

    def drought(source: object, *flags: object) -> Callable[[int], list[object]]:
        return lambda count: ["drought", source, "--sequences", count, *flags]

    monthly = ("--framework", "copula", "--timestep", "monthly", "--refits", 0)
    uncertain = partial(drought, MANITOBA, "--framework", "MF-2.5")
    for name, job, count, times in (
        ("10⁶ scenarios", inputs.simulation, 10_000, 100),
        ("`copula` on those plants, 10⁸ years, no refits", drought(inputs.flow_table, *monthly), 1000, 100),
        ("MF-2.1 on `manitoba`, 10⁸ years", drought(MANITOBA, "--framework", "MF-2.1"), 100_000, 1),
        ("MF-2.5 on `manitoba`, 10⁸ years", uncertain(), 100_000, 1),
        (f"the same with `--chains {_RANKS}`", uncertain("--chains", _RANKS), 100_000, 1),
    ):
        tiny = [*job(10), *["--refits", 0] * (job(1)[0] == "drought")]
        runs = [_measured(tiny) for _ in range(5)]
        fixed, outside = _fixed(tiny, runs), methodcaller("outside_steps", _GROWING if times > 1 else None)
        # Scaling up multiplies the noise too, so such a job counts by its middle run.
        repeats = sorted((_measured(job(count)) for _ in range(5 if times > 1 else 1)), key=outside)
        large = repeats[len(repeats) // 2]
        between = times * max(outside(large) - median(map(outside, runs)), 0.0)
        compute, handling = (
            sum(getattr(step, cost) * (times if step.label in _GROWING else 1) for step in large.steps)
            for cost in ("compute", "handling")
        )
        one, many, most = (fixed + between + _seconds(large.steps, times, n, link) for n in (1, _RANKS, 1024))
        efficiency = one / many / _RANKS
        row(
            name,
            *(f"{cost:,.{2 if cost < 10 else 0}f}" for cost in (fixed, between, compute, handling)),
            f"{many:,.1f} s, {one / many:.0f} times",
            f"{efficiency:.0%}",
            f"≥ {_TARGET:.0%}, {'met' if efficiency >= _TARGET else 'MISSED'}",
            f"{most:,.1f} s, {one / most:.0f} times",
        )
