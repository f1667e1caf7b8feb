"""What every rank but 0 does during a study."""

import math
import socket
import time
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from hpcstoch.core.errors import InputError, RankError, RankStoppedError, Stopped
from hpcstoch.parallel.channel import GRACE_SECONDS, Channel, Tag
from hpcstoch.parallel.helper import given_up_by
from hpcstoch.parallel.ledger import timed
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


class _Dismissed(BaseException):
    """The study has failed elsewhere, so the block in hand is no longer wanted."""


def _raise_if_dismissed(channel: Channel) -> None:
    if message := channel.poll(0, Tag.END):
        raise _Dismissed(message.content)


def _ask(channel: Channel, question: object) -> Any:
    channel.send(0, Tag.QUESTION, question)
    while not (message := channel.poll(0, Tag.ANSWER)):
        _raise_if_dismissed(channel)
        check_signals()
        channel.rest()
    return message.content


def serve(channel: Channel) -> Any:
    """Compute the blocks that rank 0 sends; then return the study's result, or raise its error."""
    parts: list[memoryview] = []
    function: Callable[..., Any] | None = None
    failure: Exception | None = None
    deadline = math.inf
    while True:
        try:
            if failure is None:
                check_signals()
            if (message := channel.poll(0)) is None:
                if failure is not None and time.monotonic() > deadline:
                    channel.abort(failure)
                channel.rest()
                continue
            _, tag, content = message
            if tag == Tag.END:
                defer_signals()
                break
            if tag == Tag.FUNCTION:
                parts, function = [], None  # The last one goes first, to make room.
                parts = [memoryview(bytearray(size)) for size in content]
                for part in parts:
                    channel.broadcast(part)
            elif failure is None:
                if function is None:
                    function, parts = unpacked(parts), []
                items, block, asks = content
                with given_up_by(partial(_raise_if_dismissed, channel)):
                    channel.send(0, Tag.RESULT, timed(function, items, block, partial(_ask, channel) if asks else None))
                # A large message moves only while its sender is in MPI.
                while not channel.release_sent():
                    check_signals()
                    channel.rest()
        except _Dismissed as dismissal:
            defer_signals()
            (content,) = dismissal.args
            break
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
