"""One job to an output folder, also where `flock` fails or is local to a node, and where clients cache what they see.

The job that creates the lock's file has the folder. A dead job's file is never removed to take its place, since two
jobs could do that one after the other. It is succeeded: the job that creates the file named after the dead one has
the folder. So the files form a chain, whose last is the holder's, and every contest is one atomic creation.
"""

import errno
import hashlib
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from hpcstoch.core.errors import InputError
from hpcstoch.core.garbage import collected_here
from hpcstoch.formats.results import lock_file
from hpcstoch.formats.results.lock_file import LockBeat, Sighting

_BEAT_SECONDS, _WATCH_SECONDS, _POLL_SECONDS = 0.5, 4.0, 0.05
# A job that ends removes the lock's folder, and a client may be late to see that, or to see it made again.
_FOLDER_CHANGED = (errno.ENOENT, errno.ESTALE, errno.EEXIST)

# Each file of the lock, with the job that made it.
_Chain = list[tuple[Path, str]]


class _TakenError(Exception):
    """A living job has the lock."""


@contextmanager
def locked(path: Path, folder: Path) -> Iterator[None]:
    """Hold the lock at `path` for `folder`. Its files are `path`, and others whose names start with that and a dot."""
    try:
        chain = _acquire(path, lock_file.new_job_name())
    except _TakenError:
        raise InputError(f"{folder}: another hpcstoch job is writing there; wait, or choose another folder") from None
    with ExitStack() as stack:
        stack.callback(_release, chain)
        stack.enter_context(collected_here())
        heartbeat, released = LockBeat(*chain[-1]), threading.Event()
        stack.callback(heartbeat.close)

        def keep_beating() -> None:
            while not released.wait(_BEAT_SECONDS):
                heartbeat.beat()

        thread = threading.Thread(target=keep_beating, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(released.set)
        yield


def _acquire(first: Path, job: str) -> _Chain:
    """Tries again for as long as the files change under it, or this client's view of them lags, within a limit."""
    retries = round(_WATCH_SECONDS / _POLL_SECONDS)
    for left in range(retries, -1, -1):
        try:
            first.parent.mkdir(parents=True, exist_ok=True)
            if chain := _join_chain(first, job):
                return chain
        except OSError as error:
            if error.errno not in _FOLDER_CHANGED or not left:
                raise
        time.sleep(_POLL_SECONDS)
    raise _TakenError


def _join_chain(first: Path, job: str) -> _Chain | None:
    """None if the chain was released meanwhile."""
    chain, path = _Chain(), first
    while not lock_file.create(path, job):
        if (seen := lock_file.look_at(path)) is None:
            return None
        if seen.job == job:  # A lost reply hid that this job made it.
            break
        successor = _successor(path, seen.job)
        if lock_file.look_at(successor) is None and not _has_died(path, seen):
            return None
        chain.append((path, seen.job))
        path = successor
    # The name may have been free only because the whole chain is gone. Its first file is the first to go.
    if chain and not _stands(chain):
        path.unlink(missing_ok=True)
        return None
    return [*chain, (path, job)]


def _successor(path: Path, job: str) -> Path:
    return path.with_suffix("." + hashlib.sha256(f"{path.name} {job}".encode()).hexdigest()[:24])


def _stands(chain: _Chain) -> bool:
    first, job = chain[0]
    return (seen := lock_file.look_at(first)) is not None and seen.job == job


def _has_died(path: Path, first_seen: Sighting) -> bool:
    """False if its job has let the file go. No two clocks are compared, since those of two nodes may differ."""
    seen: Sighting | None = first_seen
    deadline, silent = time.monotonic() + _WATCH_SECONDS, False
    while seen is not None:
        # A held `flock` decides only at the end: a launcher returns before the ranks that it killed have let go.
        if seen.line != first_seen.line or (silent and seen.alive):
            raise _TakenError
        if seen.alive is False or silent:
            return True
        time.sleep(_POLL_SECONDS)
        silent = time.monotonic() > deadline
        seen = lock_file.look_at(path)
    return False


def _release(chain: _Chain) -> None:
    """The holder first succeeds itself. If it cannot, it was taken for dead, and the files are another's."""
    first, last = chain[0][0], _successor(*chain[-1])
    with suppress(OSError):  # A full disk must not keep the lock.
        if not _stands(chain) or not lock_file.create_exclusively(last, b""):
            return
    with suppress(OSError):
        # Jobs that were killed while they took or released the lock may have left other files.
        others = {*(path for path, _ in chain[1:]), last, *first.parent.glob(f"{first.name}.*")}
        for path in (first, *others):
            path.unlink(missing_ok=True)
