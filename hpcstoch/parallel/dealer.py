"""What rank 0 does with the other ranks: deal them blocks, take their outcomes, and dismiss them."""

import contextvars
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from hpcstoch.parallel.channel import GRACE_SECONDS, Channel, Message, Tag
from hpcstoch.parallel.helper import given_up_by
from hpcstoch.parallel.ledger import Ledger, timed
from hpcstoch.parallel.packing import packed
from hpcstoch.parallel.signals import check_signals
from hpcstoch.parallel.worker import portable

# Among more ranks than this, rank 0 only deals: its computing would add little, and would slow its answers.
MOST_RANKS_TO_COMPUTE = 16
_POLL_SECONDS = 0.002  # While rank 0 computes, since each look interrupts that.


class Dealer:
    """Deals one step. While rank 0 computes, another thread deals, so that no rank waits for a slow block to end."""

    def __init__(self, channel: Channel, function: Callable[..., Any], ledger: Ledger) -> None:
        self._channel, self._function, self._ledger = channel, function, ledger
        self._computes = channel.has_threads and channel.size <= MOST_RANKS_TO_COMPUTE
        self._idle = deque(range(not self._computes, channel.size))
        self._in_hand = [0] * channel.size
        self._own_blocks: SimpleQueue[tuple[range, Any] | None] = SimpleQueue()
        self._own_results: SimpleQueue[Message] = SimpleQueue()
        self._failure: BaseException | None = None
        self._abandoned = False

    def run(self) -> None:
        _share(self._channel, self._function)
        if not self._computes:
            self._deal()
            return
        thread = threading.Thread(target=contextvars.copy_context().run, args=[self._deal_aside], daemon=True)
        answer = self._ledger.booking and self._ledger.booking.answer
        try:
            thread.start()
            while (block := self._own_blocks.get()) and not self._failure:
                with given_up_by(self._raise_failure):
                    self._own_results.put(Message(0, Tag.RESULT, timed(self._function, *block, answer)))
                check_signals()
        finally:
            self._abandoned = True
            if thread.is_alive():
                thread.join()
        self._raise_failure()

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _deal_aside(self) -> None:
        try:
            self._deal()
        except BaseException as error:
            self._failure = error
        self._own_blocks.put(None)

    def _deal(self) -> None:
        ledger = self._ledger
        while not (ledger.is_finished or self._abandoned):
            check_signals()
            self._feed()
            if (message := self._receive()) is None:
                continue
            rank, tag, content = message
            if tag == Tag.FAILURE:
                raise content
            if tag == Tag.QUESTION and ledger.booking:
                self._channel.send(rank, Tag.ANSWER, ledger.booking.answer(content))
                continue
            items, outcome = ledger.arrived(*content)
            self._in_hand[rank] -= 1
            if not self._in_hand[rank]:
                self._idle.appendleft(rank)
            # The rank gets its next block first, since saving and taking this one may be slow.
            self._feed()
            if self._in_hand[rank] == 1 and ledger.lanes == ledger.span.items and ledger.schedule.allows_a_spare:
                self._give(rank)
            ledger.finish(items, outcome)

    def _feed(self) -> None:
        while self._idle and self._ledger.has_work:
            self._give(self._idle.popleft())

    def _give(self, rank: int) -> None:
        self._in_hand[rank] += 1
        if rank:
            self._channel.send(rank, Tag.BLOCK, (*self._ledger.next_block(), bool(self._ledger.booking)))
        else:
            self._own_blocks.put(self._ledger.next_block())

    def _receive(self) -> Message | None:
        """Give the next message, or wait a little for one."""
        self._channel.release_sent()
        if not self._own_results.empty():
            return self._own_results.get()
        if message := self._channel.poll():
            return message
        if not self._in_hand[0]:
            self._channel.rest()
            return None
        with suppress(Empty):
            return self._own_results.get(timeout=_POLL_SECONDS)
        return None


def ask_every_rank(channel: Channel, function: Callable[[Any], Any], block: object) -> list[Any]:
    """Give each rank's outcome for one block, in no order."""
    _share(channel, function)
    for rank in range(1, channel.size):
        channel.send(rank, Tag.BLOCK, (range(1), block, False))
    outcomes = [function(block)]
    while len(outcomes) < channel.size:
        check_signals()
        if (message := channel.poll()) is None:
            channel.rest()
        elif message.tag == Tag.FAILURE:
            raise message.content
        else:
            outcomes.append(message.content[2])
    return outcomes


def _share(channel: Channel, function: object) -> None:
    parts = packed(function)
    for rank in range(1, channel.size):
        channel.send(rank, Tag.FUNCTION, list(map(len, parts)))
    for part in parts:
        channel.broadcast(part)


def dismiss(channel: Channel, result: object, error: BaseException | None) -> None:
    """Tell every rank how the study ended. After a failure, a rank that is still busy is not waited for long."""
    failure = None if error is None else portable(error, 0)
    for rank in range(1, channel.size):
        channel.send(rank, Tag.END, (result, failure))
    deadline = math.inf if failure is None else time.monotonic() + GRACE_SECONDS
    present = channel.size - 1
    while present:
        if message := channel.poll():
            present -= message.tag == Tag.GOODBYE
        elif failure is not None and time.monotonic() > deadline:
            channel.abort(failure)
        else:
            channel.rest()
    channel.close(failure)
