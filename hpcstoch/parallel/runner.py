"""The one way to distribute work: a list of blocks, and a pure function from a block to its result."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from hpcstoch.core.blocks import Block, BlockMap, Outcome, Partition, State
from hpcstoch.parallel.journal import Journal
from hpcstoch.parallel.progress import Progress
from hpcstoch.parallel.signals import check_signals, defer_signals
from hpcstoch.parallel.world import Communicator, check_launcher

if TYPE_CHECKING:
    from hpcstoch.parallel.channel import Channel


def _always(outcome: object) -> bool:
    return True


@dataclass(frozen=True)
class _Relayed(Sequence[Any]):
    """The blocks of a relay, leg by leg. Each is made when it is asked for, from its state as that is by then."""

    states: list[Any]
    legs: Sequence[Any]
    places: range

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, places=self.places[index])
        leg, turn = divmod(self.places[index], len(self.states))
        return self.states[turn], self.legs[leg]


class Runner(BlockMap):
    """Rank 0's handle on all the ranks. `seconds` sums, by label, the time that each step took.

    With a `journal`, every block's result is saved, and those that are there already are not computed.
    """

    def __init__(self, channel: "Channel | None" = None, quiet: bool = True) -> None:
        self._channel, self.quiet = channel, quiet
        self.ranks = 1 if channel is None else channel.size
        self.partition = Partition(self.ranks)
        self.journal: Journal | None = None
        self.seconds: dict[str, float] = {}
        self.computed = 0

    def stream(
        self,
        label: str,
        function: Callable[[Block], Outcome],
        blocks: Sequence[Block],
        take: Callable[[Outcome], object],
        sound: Callable[[Outcome], bool] = _always,
    ) -> None:
        """Call take(function(block)) in block order. `function` must pickle; it is sent to each rank once.

        `sound` says whether a saved result still holds, as one that names files may not.
        """
        with self._step(label, len(blocks)) as run:
            run(function, blocks, take, sound, len(blocks))

    def __call__(self, label: str, function: Callable[[Block], Outcome], blocks: Sequence[Block]) -> list[Outcome]:
        """All the results, for work whose results are small."""
        outcomes: list[Outcome] = []
        self.stream(label, function, blocks, outcomes.append)
        return outcomes

    def relay(
        self,
        label: str,
        function: Callable[[tuple[State, Block]], tuple[State, Outcome]],
        states: Sequence[State],
        legs: Sequence[Block],
    ) -> list[list[Outcome]]:
        outcomes: list[list[Outcome]] = [[] for _ in states]
        current, turns = list(states), itertools.cycle(range(len(states)))

        def take(end: tuple[State, Outcome]) -> None:
            turn = next(turns)
            current[turn] = end[0]
            outcomes[turn].append(end[1])

        # No state waits for the others to end a leg, unless it gets a whole leg ahead of them.
        blocks = _Relayed(current, legs, range(len(states) * len(legs)))
        with self._step(label, len(blocks)) as run:
            run(function, blocks, take, _always, len(states))
        return outcomes

    @contextmanager
    def _step(self, label: str, total: int) -> Iterator[Callable[..., None]]:
        started = time.perf_counter()
        with ExitStack() as stack:
            progress = stack.enter_context(closing(Progress(label, total, self.quiet)))
            step = self.journal and stack.enter_context(closing(self.journal.next_step(label, total)))

            def run(function: Any, blocks: Sequence[Any], take: Any, sound: Any, lanes: int) -> None:
                done = 0
                for outcome in step.saved(len(blocks), sound) if step else ():
                    check_signals()
                    take(outcome)
                    progress.skip()
                    done += 1
                for outcome in self._outcomes(function, blocks[done:], lanes):
                    if step:
                        step.save(outcome)
                    check_signals()
                    take(outcome)
                    progress.advance()
                    self.computed += 1

            yield run
        self.seconds[label] = self.seconds.get(label, 0.0) + time.perf_counter() - started

    def _outcomes(self, function: Callable[[Block], Outcome], blocks: Sequence[Block], lanes: int) -> Iterator[Outcome]:
        if self._channel is None or min(len(blocks), lanes) < 2:
            return map(function, blocks)
        from hpcstoch.parallel.dealer import deal, deal_in_lanes

        if lanes < len(blocks):
            return deal_in_lanes(self._channel, function, blocks, lanes)
        return deal(self._channel, function, blocks)


def run_on(comm: "Communicator | None", study: Callable[[Runner], Outcome]) -> Outcome:
    """Run `study` on rank 0 while the other ranks serve it. Every rank returns its result, or raises its error."""
    if comm is not None:
        check_launcher()
    if comm is None or comm.size == 1:
        check_signals()
        return study(Runner())
    from hpcstoch.parallel.channel import Channel
    from hpcstoch.parallel.dealer import dismiss
    from hpcstoch.parallel.worker import serve

    channel = Channel(comm)
    if channel.rank != 0:
        return serve(channel)
    try:
        check_signals()
        result = study(Runner(channel))
        defer_signals()
    except BaseException as error:
        defer_signals()
        dismiss(channel, None, error)
        raise
    dismiss(channel, result, None)
    return result
