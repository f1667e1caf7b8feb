"""A block function as bytes for a broadcast. Its large arrays, such as a posterior's draws, are not copied."""

import pickle
from collections.abc import Sequence
from typing import Any

_LARGE = 2**20


def packed(function: object) -> list[memoryview]:
    """The pickle, and then the memory of each large array."""
    arrays: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if (raw := buffer.raw()).nbytes >= _LARGE:
            arrays.append(raw)
        return raw.nbytes < _LARGE

    return [memoryview(pickle.dumps(function, 5, buffer_callback=stays_inside)), *arrays]


def unpacked(parts: Sequence[memoryview]) -> Any:
    return pickle.loads(parts[0], buffers=parts[1:])
