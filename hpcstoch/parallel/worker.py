"""What every rank but 0 does during a study."""

import math
import socket
import time
import traceback
from collections import deque
from collections.abc import Callable
from typing import Any

from hpcstoch.core.blocks import Pending
from hpcstoch.core.errors import InputError, RankError, RankStoppedError, Stopped
from hpcstoch.parallel.channel import GRACE_SECONDS, Channel, Tag
from hpcstoch.parallel.packing import unpacked
from hpcstoch.parallel.signals import cause_of, check_signals, defer_signals, resume_hint


def portable(error: BaseException, rank: int) -> Exception:
    """An exception that is safe to send, and that says where it came from."""
    if isinstance(error, InputError | RankError):
        return error
    if isinstance(stop := cause_of(error), Stopped):
        return RankStoppedError(f"rank {rank} was {stop}; {resume_hint()}")
    failure = RankError(f"rank {rank} on {socket.gethostname()} failed: {type(error).__name__}: {error}")
    failure.errno = error.errno if isinstance(error, OSError) else None
    failure.add_note("".join(traceback.format_exception(error)))
    return failure


def serve(channel: Channel) -> Any:
    """Compute the blocks that rank 0 sends; then return the study's result, or raise its error."""
    parts: list[memoryview] = []
    function: Callable[[Any], Any] | None = None
    failure: Exception | None = None
    pending: deque[Callable[[Any], Any]] = deque()
    deadline = math.inf
    while True:
        try:
            if failure is None:
                check_signals()
            # A block that can be finished goes before a new one, while its values are still in the cache.
            message = (channel.poll(0, Tag.ANSWER) if pending else None) or channel.poll(0)
            if message is None:
                if failure is not None and time.monotonic() > deadline:
                    channel.abort(failure)
                channel.rest()
                continue
            tag, content = message
            if tag == Tag.END:
                defer_signals()
                break
            if tag == Tag.FUNCTION:
                parts, function = [], None  # The last one goes first, to make room.
                parts = [memoryview(bytearray(size)) for size in content]
                for part in parts:
                    channel.broadcast(part)
            elif failure is None and tag == Tag.ANSWER:
                channel.send(0, Tag.RESULT, pending.popleft()(content))
            elif failure is None:
                if function is None:
                    function, parts = unpacked(parts), []
                channel.release_sent()
                if isinstance(outcome := function(content), Pending):
                    pending.append(outcome.finish)
                    channel.send(0, Tag.CLAIM, outcome.claim)
                else:
                    channel.send(0, Tag.RESULT, outcome)
                del outcome
        except BaseException as error:
            if failure is None:
                failure = portable(error, channel.rank)
                channel.send(0, Tag.FAILURE, failure)
                # If rank 0 is too busy to answer, the lowest failed rank speaks, so that there is one message.
                deadline = time.monotonic() + GRACE_SECONDS + 0.5 * math.log2(1 + channel.rank)

    channel.send(0, Tag.GOODBYE, None)
    result, error_of_study = content
    channel.close(error_of_study)
    if error_of_study is not None:
        raise error_of_study
    return result
