"""One step of a study, as rank 0 keeps it: blocks are saved as they come, and handed on in order."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hpcstoch.core.blocks import CutShort, Span
from hpcstoch.parallel.journal import Entry, StepJournal
from hpcstoch.parallel.progress import Progress
from hpcstoch.parallel.schedule import Schedule
from hpcstoch.parallel.signals import check_signals

# Outcomes that wait for an earlier block are held up to so many bytes. The rest are read back from the journal.
_HELD_BYTES = 2**25


class Booking(NamedTuple):
    """Rank 0's side of a block function that takes a second argument: a function that asks rank 0 a question."""

    answer: Callable[[Any], Any]  # Any thread may call it.
    settle: Callable[[Any], Any]  # From a new outcome to what is saved and taken.


def timed(
    function: Callable[..., Any], items: range, block: object, ask: Callable[[Any], Any] | None
) -> tuple[range, float, Any]:
    """Compute a block, and give its items, its seconds and its outcome."""
    started = time.perf_counter()
    outcome = function(block, ask) if ask else function(block)
    return items, time.perf_counter() - started, outcome


class Ledger:
    """If there are `lanes`, an item depends on the one so many before it, and is not looked at until that is taken."""

    def __init__(
        self,
        blocks: Sequence[Any],
        take: Callable[[Any], object],
        progress: Progress | None = None,
        journal: StepJournal | None = None,
        booking: Booking | None = None,
        lanes: int | None = None,
    ) -> None:
        self.span = blocks if isinstance(blocks, Span) else Span(len(blocks))
        self.booking, self.lanes, self.computed = booking, lanes or self.span.items, 0
        self._blocks, self._take, self._progress, self._journal = blocks, take, progress, journal
        self._taken = self._held_bytes = 0
        self._held: dict[int, tuple[int, Any, int]] = {}  # By their first items: their ends, outcomes and sizes.
        self._saved: dict[int, Entry] = {}

    def start(self, ranks: int, saved: Sequence[Entry] = ()) -> None:
        """Take the blocks that an earlier run has `saved`, as far as they follow on, and schedule the rest."""
        self.schedule = Schedule(self.span, ranks, [entry.items for entry in saved])
        self._saved = {entry.items.start: entry for entry in saved}
        if self._progress:
            self._progress.skip(self.span.items - self.schedule.left)
        self._hand_on()

    @property
    def is_finished(self) -> bool:
        return self._taken == self.span.items

    @property
    def has_work(self) -> bool:
        return self.schedule.left > 0 and self.schedule.first < self._taken + self.lanes

    def next_block(self) -> tuple[range, Any]:
        """Give some items, and the block function's argument for them."""
        items = self.schedule.cut()
        return items, items if self._blocks is self.span else self._blocks[items.start]

    def arrived(self, items: range, seconds: float, outcome: Any) -> tuple[range, Any]:
        """Note a block's time, and give the items that are done with their outcome, which are then to be finished."""
        if isinstance(outcome, CutShort):
            items, (_, outcome, error) = items[: outcome.done], outcome
            if error and items:
                self.finish(items, outcome)
            if error:
                raise error
        self.schedule.timed(items, seconds)
        return items, outcome

    def finish(self, items: range, outcome: Any) -> None:
        outcome = self.booking.settle(outcome) if self.booking else outcome
        entry = self._journal.save(items, outcome) if self._journal else None
        if entry and items.start > self._taken and self._held_bytes + entry.size > _HELD_BYTES:
            self._saved[items.start] = entry
        else:
            self._held[items.start] = items.stop, outcome, entry.size if entry else 0
            self._held_bytes += entry.size if entry else 0
        self.computed += 1
        self._hand_on()
        if self._progress:
            self._progress.advance(len(items))

    def _hand_on(self) -> None:
        while self._taken in self._held or self._taken in self._saved:
            check_signals()
            if self._journal and (entry := self._saved.pop(self._taken, None)):
                stop, outcome = entry.items.stop, self._journal.read(entry)
            else:
                stop, outcome, size = self._held.pop(self._taken)
                self._held_bytes -= size
            self._take(outcome)
            self._taken = stop
