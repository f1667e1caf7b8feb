"""The digest of a dataset's values. It is a sum over (position, value), so pieces may come in any size or order."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hpcstoch.core.arrays import Words
from hpcstoch.numerics.bits import GOLDEN, mix, u64
from hpcstoch.numerics.jit import kernel

_STRETCH = 512  # Words that are worked on together, in the processor's first cache.


@kernel
def _sums(words: Words, first: int) -> tuple[np.uint64, np.uint64]:
    """Σ m and Σ mix(m + key), where m = mix(mix(key) ^ word) and key = GOLDEN · (position + 1).

    Each mix has a loop of its own, since short loops overlap their iterations far better than one long one.
    """
    a = b = u64(0)
    held = np.empty(_STRETCH, np.uint64)
    for start in range(0, words.size, _STRETCH):
        stretch = words[start : start + _STRETCH]
        key = first_key = u64(first + start + 1) * GOLDEN
        for i in range(stretch.size):
            held[i], key = mix(key) ^ stretch[i], key + GOLDEN
        key = first_key
        for i in range(stretch.size):
            mixed = mix(held[i])
            a, held[i], key = a + mixed, mixed + key, key + GOLDEN
        for i in range(stretch.size):
            b += mix(held[i])
    return a, b


def digest_sums(values: NDArray, first: int) -> tuple[int, int]:
    """The part that 8-byte values have in a digest, if they start at position `first` of the flattened dataset."""
    words = np.ascontiguousarray(values).reshape(-1).view(np.uint64)
    words.flags.writeable = False  # One type, so one compilation.
    a, b = _sums(words, first)
    return int(a), int(b)


@kernel
def running_sums(words: Words) -> tuple[np.uint64, np.uint64]:
    """Fletcher's checksum, modulo 2⁶⁴. It is weaker than a digest, and as quick as memory."""
    a = b = u64(0)
    for i in range(words.size):
        a += words[i] + GOLDEN
        b += a
    return a, b


class Digest:
    """Finds accidents, not forgeries. A change to any one value always changes it."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._header = f"{dtype.name} {'x'.join(map(str, shape))}"
        self.sums = [0, 0]

    def add(self, values: NDArray, first: int) -> None:
        self.merge(digest_sums(values, first))

    def merge(self, sums: Iterable[int]) -> None:
        """Take in the `sums` of another part of the same dataset."""
        self.sums = [(old + new) % 2**64 for old, new in zip(self.sums, sums, strict=True)]

    def hex(self) -> str:
        return _short_hash(f"{self._header} {self.sums[0]} {self.sums[1]}")


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def digest_strings(strings: Iterable[str]) -> str:
    return _short_hash(json.dumps(list(strings)))
