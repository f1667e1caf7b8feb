"""One job to an output folder, also where file locks do not work, or do not reach other hosts."""

import errno
import fcntl
import itertools
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcstoch.core.errors import InputError

_BEAT_SECONDS, _WATCH_SECONDS = 0.5, 4.0


@contextmanager
def locked(path: Path, folder: Path) -> Iterator[None]:
    """The holder keeps rewriting the file, so that a job which cannot trust the lock can see whether it lives."""
    refusal = InputError(f"{folder}: another hpcstoch job is writing there; wait, or choose another folder")
    host, released = socket.gethostname(), threading.Event()
    with path.open("a+b") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            trusted = True
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise refusal from None
            trusted = False
        last = path.read_bytes()
        if last and not (trusted and last.startswith(f"{host} ".encode())) and _changes(path, last):
            raise refusal

        def write(beat: int) -> None:
            # Opened afresh, since a network file system may show others a file only when it is closed.
            with suppress(OSError), path.open("r+b") as file:
                file.write(f"{host} {os.getpid()} {beat}".ljust(300).encode())

        def keep_writing() -> None:
            for beat in itertools.count(1):
                if released.wait(_BEAT_SECONDS):
                    return
                write(beat)

        write(0)
        if not trusted:
            # Two jobs may have found no holder at the same moment. The last to write stays.
            time.sleep(_BEAT_SECONDS / 2)
            if not path.read_bytes().startswith(f"{host} {os.getpid()} ".encode()):
                raise refusal
        thread = threading.Thread(target=keep_writing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            released.set()
            thread.join()


def _changes(path: Path, content: bytes) -> bool:
    deadline = time.monotonic() + _WATCH_SECONDS
    while time.monotonic() < deadline:
        time.sleep(_BEAT_SECONDS / 2)
        if not path.exists() or path.read_bytes() != content:
            return True
    return False
