"""A model of jobs of ten core-hours on many ranks, from costs that are measured on one and two. It is no measurement.

Each step is replayed with the runner's own schedule. Rank 0 handles one message at a time, and a rank waits for it. The
file system is taken to keep up, and the network to be as quick as one node's memory.
"""

import heapq
import math
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, dropwhile
from operator import attrgetter
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from hpcstoch.cli.main import run
from hpcstoch.core.blocks import Span
from hpcstoch.core.choices import MAX_DROUGHT_YEARS
from hpcstoch.parallel.ledger import Ledger, timed
from hpcstoch.parallel.packing import packed, unpacked
from hpcstoch.parallel.runner import Runner
from hpcstoch.parallel.schedule import Schedule
from hpcstoch.parallel.world import launch_command
from scripts.benchmarks.inputs import MANITOBA, Inputs
from scripts.benchmarks.measure import heading, in_turn, processes, row, study, typical

_RANKS, _TARGET, _CORE_SECONDS = 1024, 0.7, 36_000
# The steps that have more items in a larger job. Those of "resampling" cost more instead.
_GROWING = ("scenarios", "copula", "MF-2.1", "ranking", "events", "predictive", "lives")
_WAKING = 0.002  # What a rank that has slept takes to notice a message.


class Link(NamedTuple):
    """Rank 0's seconds."""

    message: float
    byte: float


class Step(NamedTuple):
    label: str
    span: Span
    lanes: int
    broadcast: int  # Bytes of its function.
    pickling: float  # Seconds to pack that function, copy it and unpack it.
    costs: np.ndarray  # [(compute, rank 0's handling, bytes, questions), (a block, an item)]
    started: float
    ended: float

    @property
    def grows(self) -> bool:
        return self.label != "predictive" and self.label.split()[-1] in _GROWING

    def grown(self, times: float) -> "Step":
        if self.label == "resampling":
            span = Span(self.span.items)
            return self._replace(
                span=span,
                broadcast=int(times * self.broadcast),
                pickling=times * self.pickling,
                costs=self.costs * [[times], [1], [1], [1]],
            )
        if not self.grows:
            return self
        return self._replace(span=replace(self.span, items=(items := int(times * self.span.items))), lanes=items)

    @property
    def alone(self) -> float:
        return float(self.costs[0, 1] * self.span.items)

    def seconds(self, ranks: int, link: Link) -> float:
        if min(self.lanes, self.span.items) < 2:
            return self.alone
        clock = ranks * link.message + self.pickling + math.log2(ranks) * self.broadcast * link.byte
        schedule, idle, busy = Schedule(self.span, ranks), min(ranks - 1, self.lanes), list[tuple[Any, ...]]()

        def deal() -> None:
            nonlocal clock, idle
            while idle and schedule.left:
                block, idle, clock = schedule.cut(), idle - 1, clock + link.message / 2
                compute, handling, size, questions = self.costs @ [1, len(block)]
                done = clock + _WAKING * (1 + questions) + compute
                own = handling + questions * link.message + size * link.byte
                heapq.heappush(busy, (done, block.start, block, compute, own))

        deal()
        while busy:
            done, _, block, compute, own = heapq.heappop(busy)
            clock, idle = max(clock, done) + link.message / 2, idle + 1
            schedule.timed(block, compute)
            deal()
            clock += own
        return clock


class Measured(NamedTuple):
    steps: list[Step]
    ended: float

    @property
    def between(self) -> float:
        """Rank 0's own processor seconds from the first growing step to the end, without its waits for the disk."""
        steps = list(dropwhile(lambda step: not step.grows, self.steps))
        return self.ended - steps[0].started - sum(step.ended - step.started for step in steps)


def _pickled(*messages: object) -> tuple[int, float]:
    started = time.perf_counter()
    unpacked(parts := [memoryview(bytearray(part)) for part in packed(messages)])
    return sum(map(len, parts)), time.perf_counter() - started


def _costs(function: Callable[..., Any], ledger: Ledger) -> np.ndarray:
    """Run a step in small and large blocks by turns, which tells the cost of a block from that of an item."""
    sizes, rows = cycle([1, min(ledger.span.most, -(-ledger.span.items // 8))]), []
    ledger.start(1)
    while not ledger.is_finished:
        asked = list[object]()

        def ask(question: object, asked: list[object] = asked) -> object:
            asked.append(question)
            return ledger.booking and ledger.booking.answer(question)

        with patch.object(ledger.schedule, "_size", return_value=next(sizes)):
            items, seconds, outcome = timed(function, *ledger.next_block(), ledger.booking and ask)
        size, pickling = _pickled(outcome)
        started = time.perf_counter()
        ledger.finish(items, outcome)
        rows.append((len(items), seconds, time.perf_counter() - started + pickling / 2, size, len(asked)))
    counts, *costs = np.array(rows).T
    small = counts == 1
    each = np.zeros(4) if small.all() else np.median(np.array(costs)[:, small], axis=1)
    # An item's cost is the mean over large blocks. What a block of one item costs beyond that is the block's own.
    large = small if small.all() else ~small
    an_item = np.array(costs)[:, large].sum(axis=1) / counts[large].sum()
    a_block = np.maximum(each - an_item, 0.0)
    return np.column_stack([a_block, np.maximum(an_item - a_block * large.sum() / counts[large].sum(), 0.0)])


def _measured(arguments: Sequence[object]) -> Measured:
    """Run a job in this process, with the blocks that many ranks would be allowed."""
    steps = list[Step]()

    class Measuring(Runner):
        def __init__(self) -> None:
            super().__init__()
            self.ranks = _RANKS

        def stream(self, label: str, *more: Any, **named: Any) -> None:
            self.label = label
            super().stream(label, *more, **named)

        def _compute(self, function: Callable[..., Any], ledger: Ledger, *more: Any) -> None:
            started, sent, costs = time.process_time(), _pickled(function), _costs(function, ledger)
            steps.append(Step(self.label, ledger.span, ledger.lanes, *sent, costs, started, time.process_time()))

    # A large job has one design life for each sequence, and so must the small one that stands for it.
    lives, runner = (
        patch("hpcstoch.studies.drought.risks._LIVES", 0),
        patch("hpcstoch.parallel.runner.Runner", Measuring),
    )
    # The scorecard that follows the scenarios counts as fixed, since its noise would be scaled up with the job.
    unscored = patch("hpcstoch.studies.simulate.score_model")
    with tempfile.TemporaryDirectory() as out, lives, runner, unscored, patch("os.fsync"):
        if run([*map(str, arguments), "-o", out, "--quiet"]):
            raise SystemExit(f"failed: {arguments}")
        return Measured(steps, time.process_time())


def _fixed(tiny: Sequence[object], runs: list[Measured]) -> float:
    """Give what a tiny job's process takes outside its steps, and what a launcher and MPI add to that."""
    dealt = min(sum(step.alone for step in one.steps) for one in runs)
    hello = [launch_command(2, [])[0], "-n", 2, sys.executable, "-c", "from mpi4py import MPI"]
    works = processes(study(*tiny)), processes(hello), processes([sys.executable, "-c", "pass"])
    work, launched, bare = (typical(costs).seconds for costs in in_turn(5, *works))
    return work - dealt + launched - bare


def modelled(inputs: Inputs) -> None:
    mpiexec = launch_command(2, [])[0]
    said = processes([mpiexec, "-n", 2, sys.executable, "-m", "scripts.benchmarks.messages"])().output
    link = Link(*map(float, said.split()))
    print(f"\nA MODEL, not a measurement. A message: {1e6 * link.message:.0f} µs; a byte: {1e9 * link.byte:.2f} ns.")
    heading("job", "size", "one rank", "fixed", "between", "64 ranks", f"{_RANKS:,} ranks", "target")

    def drought(source: object, *flags: object) -> Callable[[int], list[object]]:
        return lambda count: ["drought", source, "--sequences", count, *flags]

    monthly = ("--framework", "copula", "--timestep", "monthly", "--refits", 0)
    for name, job, count, most in (
        ("scenarios of those plants", inputs.simulation, 20_000, math.inf),
        ("their monthly droughts by `copula`", drought(inputs.flow_table, *monthly), 500, MAX_DROUGHT_YEARS / 1000),
        ("droughts of `manitoba` by MF-2.1", drought(MANITOBA), 5000, MAX_DROUGHT_YEARS / 1000),
    ):
        runs = [_measured(tiny := job(10)) for _ in range(5)]
        # Scaling up multiplies the noise too, so the quietest run of each size counts.
        large = min((_measured(job(count)) for _ in range(3)), key=attrgetter("between"))
        times = min(_CORE_SECONDS / sum(step.alone for step in large.steps if step.grows), most / count)
        fixed, steps = _fixed(tiny, runs), [step.grown(times) for step in large.steps]
        between = times * max(large.between - min(one.between for one in runs), 0.0)
        one = fixed + between + sum(step.alone for step in steps)
        many = {n: fixed + between + sum(step.seconds(n, link) for step in steps) for n in (64, _RANKS)}
        verdict = "met" if one / many[_RANKS] / _RANKS >= _TARGET else "MISSED"
        row(
            name,
            f"{times * count:,.0f}",
            f"{one / 3600:.1f} h",
            *(f"{cost:.1f} s" for cost in (fixed, between)),
            *(f"{seconds:,.0f} s, {one / seconds / n:.0%}" for n, seconds in many.items()),
            f"≥ {_TARGET:.0%}, {verdict}" if one > _CORE_SECONDS / 2 else "",
        )
