"""The one way to distribute work: a list of blocks, and a pure function from a block to its result."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, TypeVar

from hpcstoch.parallel.progress import Progress
from hpcstoch.parallel.signals import check_signals
from hpcstoch.parallel.world import Communicator

if TYPE_CHECKING:
    from hpcstoch.parallel.channel import Channel

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")


def ranges(count: int, size: int) -> list[range]:
    """0..count in blocks of `size`, which is taken as 1 if it is less."""
    size = max(size, 1)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


class Runner:
    """Rank 0's handle on all the ranks. `seconds` sums, by label, the time that each step took."""

    def __init__(self, channel: "Channel | None" = None, quiet: bool = True) -> None:
        self._channel, self.quiet = channel, quiet
        self.ranks = 1 if channel is None else channel.size
        self.seconds: dict[str, float] = {}

    def stream(
        self,
        label: str,
        function: Callable[[Block], Outcome],
        blocks: Sequence[Block],
        take: Callable[[Outcome], object],
    ) -> None:
        """Call take(function(block)) in block order. `function` must pickle; it is sent to each rank once."""
        started = time.perf_counter()
        with closing(Progress(label, len(blocks), self.quiet)) as progress:
            for outcome in self._outcomes(function, blocks):
                check_signals()
                take(outcome)
                progress.advance()
        self.seconds[label] = self.seconds.get(label, 0.0) + time.perf_counter() - started

    def gather(self, label: str, function: Callable[[Block], Outcome], blocks: Sequence[Block]) -> list[Outcome]:
        """All the results, for work whose results are small."""
        outcomes: list[Outcome] = []
        self.stream(label, function, blocks, outcomes.append)
        return outcomes

    def _outcomes(self, function: Callable[[Block], Outcome], blocks: Sequence[Block]) -> Iterator[Outcome]:
        if self._channel is None or len(blocks) < 2:
            return map(function, blocks)
        from hpcstoch.parallel.dealer import deal

        return deal(self._channel, function, blocks)


def run_on(comm: "Communicator | None", study: Callable[[Runner], Outcome]) -> Outcome:
    """Run `study` on rank 0 while the other ranks serve it. Every rank returns its result, or raises its error."""
    if comm is None or comm.size == 1:
        return study(Runner())
    from hpcstoch.parallel.channel import Channel
    from hpcstoch.parallel.dealer import dismiss
    from hpcstoch.parallel.worker import serve

    channel = Channel(comm)
    if channel.rank != 0:
        return serve(channel)
    try:
        result = study(Runner(channel))
    except BaseException as error:
        dismiss(channel, None, error)
        raise
    dismiss(channel, result, None)
    return result
