"""One process compiles a kernel, while the others that need it wait and then load it. A warm cache takes no lock."""

import fcntl
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from hpcstoch.numerics.quick_load import quick_loader

# The lock, while this process has it. Compiling a kernel compiles its callees, under the same lock.
_held: list[IO[bytes]] = []


def compile_in_turn(dispatcher: Any, folder: Path) -> None:
    """Numba has no public hook between a miss and compiling. If this private one goes, each rank compiles."""
    cache, compile_signature = getattr(dispatcher, "_cache", None), dispatcher.compile
    if cache is None or not hasattr(cache, "load_overload"):
        return
    load, save = quick_loader(cache), cache.save_overload

    def load_or_lock(*arguments: Any) -> Any:
        found = load(*arguments)
        if found is None and not _held:
            # Without locks every process compiles, which is slower but safe: Numba renames its files into place.
            with suppress(OSError):
                _held.append((folder / "lock").open("ab"))
                fcntl.flock(_held[0], fcntl.LOCK_EX)
            return load(*arguments)
        return found

    def save_if_possible(*arguments: Any) -> None:
        # A full home folder must not end a study.
        with suppress(OSError):
            save(*arguments)

    def compile_and_release(signature: Any) -> Any:
        outermost = not _held
        try:
            return compile_signature(signature)
        finally:
            if outermost and _held:
                _held.pop().close()

    cache.load_overload, cache.save_overload, dispatcher.compile = load_or_lock, save_if_possible, compile_and_release
