"""What can go wrong, and a collector that lets one pass find all of it."""

import logging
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


class RankError(RuntimeError):
    """A study failed on another rank. The message names the rank and the cause."""


class Findings:
    """The errors and warnings of one study. Unless `silent`, a warning is logged as soon as it is found."""

    def __init__(self, *, silent: bool = False) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self._silent = silent

    def error(self, message: str) -> None:
        if message not in self.errors:
            self.errors.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            if not self._silent:
                log.warning("%s", message)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError and carry on after the block."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.error(problem)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*self.errors)


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items for a message, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
