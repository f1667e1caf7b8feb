"""Keeping Python's garbage collector out of our side threads, for the sake of Pywr.

GLPK aborts the process if a problem is freed in another thread than made it. A Pywr model that is no longer used is
freed by the collector, which runs in whichever thread happens to set it off.
"""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_collectors: list[int] = []
_hidden: list[bool] = []


def _at_collection(phase: str, _: object) -> None:
    """A collection cannot be refused, so every object is hidden from it."""
    if phase == "start" and _collectors and "pywr" in sys.modules and threading.get_ident() not in _collectors:
        gc.freeze()
        _hidden.append(True)
    elif _hidden:
        gc.unfreeze()
        _hidden.clear()


@contextmanager
def collected_here() -> Iterator[None]:
    """While this lasts and Pywr is loaded, let only this thread collect garbage."""
    if _at_collection not in gc.callbacks:
        gc.callbacks.append(_at_collection)
    _collectors.append(ident := threading.get_ident())
    try:
        yield
    finally:
        _collectors.remove(ident)
        if not _collectors and not _hidden:
            gc.callbacks.remove(_at_collection)
