"""The one way to distribute work: some blocks, and a pure function from a block to its outcome."""

import itertools
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from hpcstoch.core.blocks import Block, BlockMap, Outcome, Partition, Span, State
from hpcstoch.core.garbage import collected_here
from hpcstoch.parallel.helper import ending_the_helper
from hpcstoch.parallel.journal import Entry, Journal, StepJournal
from hpcstoch.parallel.ledger import Booking, Ledger, timed
from hpcstoch.parallel.progress import Progress
from hpcstoch.parallel.signals import check_signals, defer_signals
from hpcstoch.parallel.world import Communicator, check_launcher

if TYPE_CHECKING:
    from hpcstoch.parallel.channel import Channel


class Audit(NamedTuple):
    """Whether a saved outcome still holds, as one that names bytes in files may not. The ranks share the checks."""

    evidence: Callable[[Any], Any]  # The part of an outcome that `check` needs.
    check: Callable[[Any], bool | None]  # None if that rank cannot tell.
    keep: Callable[[Any], object] = lambda evidence: None  # Of each that holds, before anything is computed.


@dataclass(frozen=True)
class _Relayed(Sequence[Any]):
    """The blocks of a relay, leg by leg. Each is made when it is asked for, from its state as that is by then."""

    states: list[Any]
    legs: Sequence[Any]

    def __len__(self) -> int:
        return len(self.states) * len(self.legs)

    def __getitem__(self, index: Any) -> Any:
        leg, turn = divmod(index, len(self.states))
        return self.states[turn], self.legs[leg]


class Runner(BlockMap):
    """Rank 0's handle on all the ranks. `seconds` sums, by label, the time that each step took.

    With a `journal`, every block's outcome is saved, and those that are there already are not computed.
    """

    def __init__(self, channel: "Channel | None" = None, quiet: bool = True) -> None:
        self._channel, self.quiet = channel, quiet
        self.ranks = 1 if channel is None else channel.size
        self.partition = Partition(self.ranks)
        self.journal: Journal | None = None
        self.seconds: dict[str, float] = {}
        self.computed = self.reused = 0

    def give_up_after(self, seconds: int) -> None:
        """Set how long a rank may be silent before the job stops."""
        if self._channel is not None:
            self._channel.heartbeat.set_timeout(seconds)

    def stream(
        self,
        label: str,
        function: Callable[..., Any],
        blocks: Sequence[Any],
        take: Callable[[Any], object],
        audit: Audit | None = None,
        booking: Booking | None = None,
        *,
        lanes: int | None = None,
        alone: bool = False,
    ) -> None:
        """Call take(function(block)) in block order. `function` must pickle; it is sent to each rank once.

        A Span is cut as it goes, so nothing may depend on where its blocks end. If `alone`, rank 0 does all the work.
        """
        started, items = time.perf_counter(), blocks.items if isinstance(blocks, Span) else len(blocks)
        with ExitStack() as stack:
            progress = stack.enter_context(closing(Progress(label, items, self.quiet)))
            journal = stack.enter_context(closing(self.journal.next_step(label, items))) if self.journal else None
            saved = self._sound(label, journal, audit) if journal else []
            self.reused += len(saved)
            ledger = Ledger(blocks, take, progress, journal, booking, lanes)
            try:
                self._compute(function, ledger, saved, alone)
            finally:
                self.computed += ledger.computed
        self.seconds[label] = self.seconds.get(label, 0.0) + time.perf_counter() - started

    def __call__(self, label: str, function: Callable[[Block], Outcome], blocks: Sequence[Block]) -> list[Outcome]:
        """Give all the outcomes, for work whose outcomes are small."""
        outcomes: list[Outcome] = []
        self.stream(label, function, blocks, outcomes.append)
        return outcomes

    def on_every_rank(self, function: Callable[[Block], Outcome], block: Block) -> list[Outcome]:
        """Ask each rank something whose answer depends on who is asked, and so is never saved."""
        if self._channel is None:
            return [function(block)]
        from hpcstoch.parallel.dealer import ask_every_rank

        return ask_every_rank(self._channel, function, block)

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
        self.stream(label, function, _Relayed(current, legs), take, lanes=len(states))
        return outcomes

    def _sound(self, label: str, journal: StepJournal, audit: Audit | None) -> list[Entry]:
        """Give the saved blocks that still hold, in order."""
        saved = [(entry, audit and audit.evidence(outcome)) for entry, outcome in journal.saved()]
        if audit and saved and self.journal:
            verdicts: list[bool | None] = []
            with closing(Progress(f"{label}, checking what is there", len(saved), self.quiet)) as progress:
                self._compute(audit.check, Ledger([evidence for _, evidence in saved], verdicts.append, progress))
            each = zip(saved, verdicts, strict=True)
            saved = [one for one, holds in each if (audit.check(one[1]) if holds is None else holds)]
            self.journal.damaged += len(verdicts) - len(saved)
        entries: list[Entry] = []
        for entry, evidence in sorted(saved, key=lambda one: one[0].items.start):
            # A damaged block holds again once it is rewritten, and by then it may have been cut otherwise.
            if not entries or entries[-1].items.stop <= entry.items.start:
                entries.append(entry)
                if audit:
                    audit.keep(evidence)
        return entries

    def _compute(
        self, function: Callable[..., Any], ledger: Ledger, saved: Sequence[Entry] = (), alone: bool = False
    ) -> None:
        channel = None if alone or ledger.lanes < 2 else self._channel
        ledger.start(channel.size if channel else 1, saved)
        if channel and ledger.schedule.left > 1:
            from hpcstoch.parallel.dealer import Dealer

            Dealer(channel, function, ledger).run()
        while not ledger.is_finished:
            computed = timed(function, *ledger.next_block(), ledger.booking and ledger.booking.answer)
            ledger.finish(*ledger.arrived(*computed))


@collected_here()
@ending_the_helper()
def run_on(comm: "Communicator | None", study: Callable[[Runner], Outcome]) -> Outcome:
    """Run `study` on rank 0 while the other ranks serve it. Every rank returns its result, or raises its error."""
    if comm is not None:
        from hpcstoch.parallel.channel import check_communicator

        check_communicator(comm)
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
