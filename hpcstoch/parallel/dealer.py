"""What rank 0 does with the other ranks: deal them blocks, take their results in order, and dismiss them."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hpcstoch.core.blocks import Block, Outcome
from hpcstoch.parallel.channel import GRACE_SECONDS, Channel, Tag
from hpcstoch.parallel.packing import packed
from hpcstoch.parallel.signals import check_signals
from hpcstoch.parallel.worker import portable

# How many unwritten blocks a rank may hold. Three keep it busy while rank 0 computes one, and bound its memory.
_IN_HAND = 3


def deal(
    channel: Channel,
    function: Callable[[Block], Any],
    blocks: Sequence[Block],
    answer: Callable[[Any], Any] | None = None,
) -> Iterator[Any]:
    """function(block) for each block, in order. Rank 0 computes whenever it has nothing to hand on.

    With `answer`, the function returns a Pending. The claims are answered in order, and each rank finishes its own.
    """
    _share(channel, function)
    owners: deque[int] = deque()  # Of the blocks that are dealt, and not yet handed on or answered.
    finishing: deque[int] = deque()  # Of those that are answered.
    own: deque[Any] = deque()
    finished: deque[Any] = deque()
    held, dealt = [0] * channel.size, 0

    def give(rank: int) -> None:
        nonlocal dealt
        owners.append(rank)
        held[rank] += 1
        dealt += 1
        if rank == 0:
            own.append(function(blocks[dealt - 1]))
        else:
            channel.send(rank, Tag.BLOCK, blocks[dealt - 1])

    def arrived(ranks: deque[int], tag: Tag, here: deque[Any]) -> tuple[Tag, Any] | None:
        if not ranks:
            return None
        return channel.poll(ranks[0], tag) if ranks[0] else (tag, here.popleft())

    def may_take(rank: int) -> bool:
        # Near the end, a further block would wait in one rank's hand while another rank has none.
        return held[rank] < _IN_HAND and len(blocks) - dealt > held[rank] * (channel.size - 1) * (rank > 0)

    for rank in range(1, min(channel.size, len(blocks))):
        give(rank)
    for rank in [*range(1, channel.size)] * (_IN_HAND - 1):
        if may_take(rank):
            give(rank)
    if may_take(0):
        give(0)

    while owners or finishing:
        _check_ranks(channel)
        if message := arrived(finishing, Tag.RESULT, finished):
            finishing.popleft()
            yield message[1]
        elif message := arrived(owners, Tag.CLAIM if answer else Tag.RESULT, own):
            held[owner := owners.popleft()] -= 1
            if answer and owner:
                channel.send(owner, Tag.ANSWER, answer(message[1]))
            if owner and may_take(owner):
                give(owner)
            channel.release_sent()
            if not answer:
                yield message[1]
                continue
            finishing.append(owner)
            if not owner:
                finished.append(message[1].finish(answer(message[1].claim)))
        elif may_take(0):
            give(0)
        else:
            channel.rest()


def deal_in_lanes(
    channel: Channel, function: Callable[[Block], Outcome], blocks: Sequence[Block], lanes: int
) -> Iterator[Outcome]:
    """The same, where a block depends on the one `lanes` places before it, and is not looked at before that is done.

    A lane stays on its rank. Rank 0 has the last, so that the others have their next blocks before it starts its own.
    """
    _share(channel, function)
    used = min(channel.size, lanes)
    owners = [(lane * used // lanes + 1) % channel.size for lane in range(lanes)]
    waiting: deque[Block] = deque()
    own: deque[Outcome] = deque()

    def give(place: int) -> None:
        if place < len(blocks) and owners[place % lanes]:
            channel.send(owners[place % lanes], Tag.BLOCK, blocks[place])
        elif place < len(blocks):
            waiting.append(blocks[place])

    def arrived(owner: int) -> tuple[Tag, Outcome] | None:
        _check_ranks(channel)
        return channel.poll(owner, Tag.RESULT) if owner else (Tag.RESULT, own.popleft()) if own else None

    for place in range(lanes):
        give(place)
    for place in range(len(blocks)):
        while not (message := arrived(owners[place % lanes])):
            if waiting:
                own.append(function(waiting.popleft()))
            else:
                channel.rest()
        channel.release_sent()
        yield message[1]
        give(place + lanes)


def _check_ranks(channel: Channel) -> None:
    check_signals()
    if failure := channel.poll(tag=Tag.FAILURE):
        raise failure[1]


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
            present -= message[0] == Tag.GOODBYE
        elif failure is not None and time.monotonic() > deadline:
            channel.abort(failure)
        else:
            channel.rest()
    channel.close(failure)
