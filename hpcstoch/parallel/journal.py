"""The results of finished blocks, on disk, so that a stopped study need not compute them again.

Each step of a study has a file, and each block a record in it: its items, its length, its CRC-32 and its pickle. The
CRC also covers which study and step the record is of. A record that fails is dropped, with those after it.
"""

import dataclasses
import io
import os
import pickle
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from zlib_ng.zlib_ng import crc32

_HEADER = struct.Struct("<QQQI")
_PLAIN = {"builtins": ("range", "slice"), "numpy": ("dtype", "ndarray", "scalar", "_reconstruct", "_frombuffer")}


class _DataOnly(pickle.Unpickler):
    """Others may be able to write to a checkpoint, so it can name only arrays, our own records and named tuples."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if name in _PLAIN.get(package, ()) and (module == package or module.startswith("numpy._core.")):
            return super().find_class(module, name)
        if package == "hpcstoch" and "." not in name and "__" not in module:
            found = super().find_class(module, name)
            if isinstance(found, type) and (issubclass(found, tuple) or dataclasses.is_dataclass(found)):
                return found
        # Nothing is imported for another package's named tuple, and making one runs none of its code.
        found = getattr(sys.modules.get(module), "__dict__", {}).get(name)
        if isinstance(found, type) and found.__bases__ == (tuple,) and hasattr(found, "_fields"):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not data")


class _Pieces(list[memoryview]):
    """What a pickler writes. It hands a large array over as it is, so none is copied."""

    def write(self, piece: Any) -> None:
        self.append(pickle.PickleBuffer(piece).raw())


class Entry(NamedTuple):
    """A block's record in its step's file."""

    items: range
    offset: int
    size: int


class Journal:
    """`key` names the study, and how it is cut into blocks."""

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key
        self.steps = self.damaged = 0

    def next_step(self, label: str, items: int) -> "StepJournal":
        self.steps += 1
        return StepJournal(
            self, self.folder / f"step-{self.steps:04}.blocks", f"{self.key} {self.steps} {label} {items}"
        )


class StepJournal:
    def __init__(self, journal: Journal, path: Path, name: str) -> None:
        self._journal, self._name = journal, name
        self._file = path.open("r+b" if path.exists() else "w+b")
        self._end = self._file.seek(0, os.SEEK_END)

    def saved(self) -> Iterator[tuple[Entry, Any]]:
        """Give each record and its outcome, up to one that is not whole. Exhaust this before calling `save`."""
        offset = 0
        while offset < self._end:
            try:
                entry, outcome = self._read(offset)
            except (pickle.UnpicklingError, struct.error):
                self._end = self._file.truncate(offset)
                self._journal.damaged += 1
                return
            offset += entry.size
            yield entry, outcome

    def read(self, entry: Entry) -> Any:
        return self._read(entry.offset)[1]

    def save(self, items: range, outcome: object) -> Entry:
        pickled = _Pieces()
        pickle.dump(outcome, pickled, protocol=5)
        entry = Entry(items, self._file.seek(self._end), _HEADER.size + (length := sum(map(len, pickled))))
        self._file.write(_HEADER.pack(items.start, items.stop, length, self._crc(items, *pickled)))
        self._file.writelines(pickled)
        # The system then has it, and it outlives this process. If the machine fails first, the CRC shows that.
        self._file.flush()
        self._end += entry.size
        return entry

    def close(self) -> None:
        self._file.close()

    def _read(self, offset: int) -> tuple[Entry, Any]:
        self._file.seek(offset)
        start, stop, length, crc = _HEADER.unpack(self._file.read(_HEADER.size))
        entry = Entry(range(start, stop), offset, _HEADER.size + length)
        if offset + entry.size > self._end or self._crc(entry.items, pickled := self._file.read(length)) != crc:
            raise pickle.UnpicklingError("damaged")
        return entry, _DataOnly(io.BytesIO(pickled)).load()

    def _crc(self, items: range, *pieces: bytes | memoryview) -> int:
        crc = crc32(f"{self._name} {items.start} {items.stop}".encode())
        for piece in pieces:
            crc = crc32(piece, crc)
        return crc
