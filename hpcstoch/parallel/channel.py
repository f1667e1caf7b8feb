"""The messages between rank 0 and the other ranks."""

import os
import sys
import time
from enum import IntEnum
from typing import Any, NoReturn

from mpi4py import MPI
from mpi4py.util import pkl5

from hpcstoch.core.errors import exit_status

# How long a failed job waits for ranks that are busy, before it ends them all by force.
GRACE_SECONDS = 4.0
_PIECE_BYTES = 2**28


class Tag(IntEnum):
    FUNCTION = 1  # From rank 0: the length of the pickled block function, whose broadcast follows.
    BLOCK = 2  # From rank 0: a block to compute.
    END = 3  # From rank 0: the study's (result, error).
    RESULT = 4
    FAILURE = 5
    GOODBYE = 6


class Channel:
    """Sends without blocking and waits by sleeping, since MPI's own waits spin and would starve shared cores."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        # A duplicate keeps our messages apart from the caller's.
        self._comm = pkl5.Intracomm(comm.Dup())
        self._sending: list[pkl5.Request] = []
        self._active_at = time.monotonic()
        self.rank, self.size = comm.rank, comm.size

    def send(self, rank: int, tag: Tag, content: object) -> None:
        self._sending.append(self._comm.isend(content, rank, tag))
        self._active_at = time.monotonic()

    def poll(self, rank: int = MPI.ANY_SOURCE, tag: int = MPI.ANY_TAG) -> tuple[Tag, Any] | None:
        """The first matching message, if one has come."""
        status = MPI.Status()
        # One probe may only set the library to work, and the next find the message.
        if not (self._comm.Iprobe(rank, tag, status) or self._comm.Iprobe(rank, tag, status)):
            return None
        content = self._comm.recv(None, status.source, status.tag)
        self._active_at = time.monotonic()
        return Tag(status.tag), content

    def release_sent(self) -> bool:
        """Let go of the messages that have left, and say whether all have."""
        self._sending = [request for request in self._sending if not request.test()[0]]
        return not self._sending

    def rest(self) -> None:
        self.release_sent()
        time.sleep(min((time.monotonic() - self._active_at) / 50, 0.005))

    def broadcast(self, buffer: bytes | bytearray) -> None:
        for start in range(0, len(buffer), _PIECE_BYTES):
            self._comm.Bcast(memoryview(buffer)[start : start + _PIECE_BYTES], root=0)

    def close(self, failure: Exception | None) -> None:
        """A failure may have cut a receive short, and then its send never ends."""
        deadline = time.monotonic() + GRACE_SECONDS
        while not self.release_sent():
            if failure is not None and time.monotonic() > deadline:
                self.abort(failure)
            self.rest()
        self._comm.Free()

    def abort(self, error: BaseException) -> NoReturn:
        print(f"error: {str(error) or type(error).__name__}", file=sys.stderr, flush=True)
        status = exit_status(error)
        time.sleep(0.2)  # A launcher drops the output that it has not yet passed on.
        # Aborting only our duplicate leaves MPICH to kill the rest, and to report their signal as the status.
        MPI.COMM_WORLD.Abort(status)
        # MPICH's Abort can return before the launcher has acted.
        time.sleep(GRACE_SECONDS)
        os._exit(status)
