"""What rank 0 does with the other ranks: deal them blocks, take their results in order, and dismiss them."""

import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from hpcstoch.parallel.channel import GRACE_SECONDS, Channel, Tag
from hpcstoch.parallel.signals import check_signals
from hpcstoch.parallel.worker import portable

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")

# How many unwritten blocks a rank may hold. Three keep it busy while rank 0 computes one, and bound its memory.
_IN_HAND = 3


def deal(
    channel: Channel, function: Callable[[Block], Outcome], blocks: Sequence[Block], ahead: int
) -> Iterator[Outcome]:
    """function(block) for each block, in order. Rank 0 computes whenever it has nothing to hand on.

    A block is not looked at until the one `ahead` places before it has been handed on, so it may depend on that one.
    """
    _share(channel, function)
    owners: deque[int] = deque()  # Of the blocks that are dealt and not yet handed on.
    own: deque[Outcome] = deque()
    held, dealt, handed = [0] * channel.size, 0, 0
    in_hand = min(_IN_HAND, -(-ahead // channel.size))

    def offer(rank: int) -> bool:
        nonlocal dealt
        # Near the end, a further block would wait in one rank's hand while another rank has none.
        reserved = held[rank] * (channel.size - 1) * (rank > 0)
        if held[rank] == in_hand or len(blocks) - dealt <= reserved or dealt == handed + ahead:
            return False
        owners.append(rank)
        held[rank] += 1
        dealt += 1
        if rank == 0:
            own.append(function(blocks[dealt - 1]))
        else:
            channel.send(rank, Tag.BLOCK, blocks[dealt - 1])
        return True

    for turn in range(in_hand):
        # Each turn leaves a block for rank 0, which cannot take its own until the others have theirs.
        for rank in range(1, channel.size):
            if turn == 0 or dealt + turn < ahead:
                offer(rank)
    offer(0)
    while owners or offer(0):
        check_signals()
        if failure := channel.poll(tag=Tag.FAILURE):
            raise failure[1]
        owner = owners[0]
        if message := (Tag.RESULT, own.popleft()) if owner == 0 else channel.poll(owner, Tag.RESULT):
            held[owners.popleft()] -= 1
            served = owner == 0 or offer(owner)
            channel.release_sent()
            yield message[1]
            handed += 1
            if not served:
                offer(owner)
        elif not offer(0):
            channel.rest()


def _share(channel: Channel, function: object) -> None:
    pickled = pickle.dumps(function, protocol=5)
    for rank in range(1, channel.size):
        channel.send(rank, Tag.FUNCTION, len(pickled))
    channel.broadcast(pickled)


def dismiss(channel: Channel, result: object, error: BaseException | None) -> None:
    """Tell every rank how the study ended. After a failure, a rank that is still busy is not waited for long."""
    failure = None if error is None else portable(error, 0)
    for rank in range(1, channel.size):
        channel.send(rank, Tag.END, (result, failure))
    deadline = math.inf if failure is None else time.monotonic() + GRACE_SECONDS
    present = channel.size - 1
    while present:
        if message := channel.poll():
            present -= message[0] == Tag.GOODBYE
        elif failure is not None and time.monotonic() > deadline:
            channel.abort(failure)
        else:
            channel.rest()
    channel.close(failure)
