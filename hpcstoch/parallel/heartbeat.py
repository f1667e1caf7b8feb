"""Telling a rank that is busy from one that is lost. MPI itself waits for ever on a cut link or a frozen node."""

import socket
import threading
import time
from collections.abc import Iterable
from typing import NoReturn, Protocol

from hpcstoch.core.choices import RANK_TIMEOUT
from hpcstoch.core.errors import RankStoppedError, flush_warnings, log, some
from hpcstoch.core.spelling import setting
from hpcstoch.parallel.signals import resume_hint

_TICK_SECONDS, _BEAT_SECONDS, _NOTICE_SECONDS = 0.2, 5.0, 60.0
# The other ranks wait this much longer, so that rank 0, which can tell who is lost, speaks first.
_MARGIN_SECONDS = 10.0


class Link(Protocol):
    """What a heartbeat needs of the channel that it watches."""

    rank: int
    receiving_from: int | None

    def exchange_beats(self, ranks: Iterable[int]) -> bool: ...

    def abort(self, error: BaseException) -> NoReturn: ...


class Heartbeat:
    """A thread that tells the `peers` that this rank lives, however busy, and ends the job if one falls silent."""

    def __init__(self, channel: Link, peers: Iterable[int]) -> None:
        self._channel, self._timeout, self._hosts = channel, RANK_TIMEOUT, dict[int, str]()
        # Our clock leaves out the time for which this process was itself suspended.
        self._clock = self._due = 0.0
        self._heard = dict.fromkeys(peers, 0.0)
        self._noticed: set[int] = set()
        self._advice = f"{resume_hint()}, or allow a longer {setting('rank_timeout')}"
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def end(self) -> None:
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join()

    @property
    def beat(self) -> tuple[str, int]:
        return socket.gethostname(), self._timeout

    def set_timeout(self, seconds: int) -> None:
        """For rank 0. It tells the others at once, since it may be lost before its next beat."""
        self._timeout, self._due = seconds, 0.0
        if self._thread.is_alive():
            self._channel.exchange_beats(self._heard)

    def hear(self, rank: int, beat: tuple[str, int] | None = None) -> None:
        """Any message shows that its sender lives. A `beat` has its host, and from rank 0 the timeout."""
        self._heard[rank] = self._clock
        if beat:
            self._hosts[rank] = beat[0]
            if rank == 0 and beat[1] != self._timeout:
                self._timeout, self._due = beat[1], 0.0

    def forget(self, rank: int) -> None:
        self._heard[rank] = float("inf")

    def _keep(self) -> None:
        last = time.monotonic()
        while not self._ended.wait(_TICK_SECONDS):
            self._clock, last = self._clock + min(time.monotonic() - last, 5 * _TICK_SECONDS), time.monotonic()
            due = self._clock >= self._due
            if self._channel.exchange_beats(self._heard if due else ()):
                self._due = self._clock + min(_BEAT_SECONDS, self._timeout / 10) if due else self._due
                self._judge(list(self._heard))
            elif (sender := self._channel.receiving_from) is not None:
                # Nobody else can be heard while a message is half here.
                self._judge([sender])

    def _judge(self, ranks: list[int]) -> None:
        def silent(seconds: float) -> list[int]:
            return [rank for rank in ranks if self._clock - self._heard[rank] > seconds]

        notice, leads = min(_NOTICE_SECONDS, self._timeout / 2), self._channel.rank == 0
        if silent(self._timeout + _MARGIN_SECONDS * (not leads)):
            said = f"{self._named(silent(notice))} not been heard from for {self._timeout} s, so the job stops"
            self._channel.abort(RankStoppedError(f"{said}; {self._advice}"))
        if leads and set(silent(notice)) - self._noticed:
            # Their beats are not in step, so those that are only nearly as late were most likely lost together.
            self._noticed = set(late := silent(0.7 * notice))
            log.warning(
                "%s not been heard from for %g s; the job stops at %d s", self._named(late), notice, self._timeout
            )
            flush_warnings()
        self._noticed &= set(silent(0.7 * notice))

    def _named(self, ranks: list[int]) -> str:
        names = some(f"rank {rank}" + (f" on {self._hosts[rank]}" if rank in self._hosts else "") for rank in ranks)
        return f"{names} {'has' if len(ranks) == 1 else 'have'}"
