"""Columns that are too long to hold, on disk, to be read through more than once."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

_PIECE_ROWS = 2**17


class Spool:
    """What is appended comes back in order, in pieces that are whole appends. The file has no name, so none is left."""

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115, see close
        self._waiting: list[Sequence[np.ndarray]] = []
        self._pieces: list[tuple[int, list[np.dtype]]] = []
        self.rows = self._written = 0

    def append(self, columns: Sequence[np.ndarray]) -> None:
        self._waiting.append(columns)
        self.rows += len(columns[0])
        if self.rows - self._written >= _PIECE_ROWS:
            joined = self._joined()
            self._file.writelines(column.data for column in joined)
            self._pieces.append((len(joined[0]), [column.dtype for column in joined]))
            self._waiting, self._written = [], self.rows

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        self._file.seek(0)
        for rows, kinds in self._pieces:
            yield [np.frombuffer(self._file.read(rows * kind.itemsize), kind) for kind in kinds]
        if self._waiting:
            yield self._joined()

    def _joined(self) -> list[np.ndarray]:
        return list(map(np.concatenate, zip(*self._waiting, strict=True)))

    def close(self) -> None:
        self._file.close()
