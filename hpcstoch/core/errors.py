"""What can go wrong, and a collector that lets one pass find all of it."""

import errno
import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("hpcstoch")


class InputError(ValueError):
    """The input or a setting cannot be used. `problems` holds one message for each cause."""

    @property
    def problems(self) -> tuple[str, ...]:
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UserCodeError(InputError):
    """A user's own function raised an exception, or returned what it must not."""


class RankError(RuntimeError):
    """A study failed on another rank. The message names the rank and the cause."""

    errno: int | None = None  # If the cause was an OSError.


class RankStoppedError(RankError):
    """A signal stopped a rank."""


class Stopped(BaseException):
    """A signal stopped this process. It is no Exception, so that no library's handler takes it for its own error."""


class Findings:
    """The errors and warnings of one study. Unless `silent`, a warning is logged as soon as it is found."""

    def __init__(self, *, silent: bool = False) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self.details: list[str] = []  # Those of the warnings that change no conclusion. They are not logged.
        self.told: list[str] = []
        self._silent = silent

    def error(self, message: str) -> None:
        if message not in self.errors:
            self.errors.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if not self._silent:
                log.warning("%s", message)

    def detail(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.details.append(message)

    def tell(self, message: str) -> None:
        """What the user should know, though nothing is wrong."""
        self.told.append(message)
        if not self._silent:
            log.info("%s", message)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError of ours, and carry on after the block."""
        try:
            yield
        except UserCodeError:  # It keeps its traceback.
            raise
        except InputError as error:
            for problem in error.problems:
                self.error(problem)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


def flush_warnings() -> None:
    """Show now those that the command line holds back until the answer."""
    for handler in log.handlers:
        handler.flush()


def exit_status(error: BaseException) -> int:
    """75 is EX_TEMPFAIL, which tells a batch script to try again."""
    return 2 if isinstance(error, InputError) else 75 if isinstance(error, RankStoppedError | Stopped) else 1


NO_ROOM = {
    errno.ENOSPC: "the disk or the quota is full",
    errno.EDQUOT: "the disk or the quota is full",
    errno.EFBIG: "a file has reached the largest size that `ulimit -f` or the file system allows",
}


def cause_in_words(error: OSError) -> str:
    """Say why a file could not be used, without the details that a library adds."""
    return NO_ROOM.get(error.errno, os.strerror(error.errno)) if error.errno else str(error)


def in_bytes(size: float) -> str:
    power = min(max((int(size).bit_length() - 1) // 10, 1), 5)
    return f"{size / 1024**power:,.1f} {' KMGTP'[power]}iB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items for a message, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
