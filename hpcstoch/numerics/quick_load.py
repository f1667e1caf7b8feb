"""Loading a cached kernel without first setting up the compiler, which takes a quarter of a small study's time."""

from collections.abc import Callable
from typing import Any

import numba

# This leans on Numba's internals, so other versions take the usual way until the tests have passed on them.
_TESTED = ((0, 68),)


def quick_loader(cache: Any) -> Callable[[Any, Any], Any]:
    """A stand-in for the cache's `load_overload`. Our compiled code needs nothing of Numba but its memory manager."""
    usual = cache.load_overload
    if tuple(numba.version_info.short) not in _TESTED:
        return usual
    from numba.core.runtime import rtsys

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        found = cache._load_overload(signature, context)
        return usual(signature, context) if found is None else found

    return load
