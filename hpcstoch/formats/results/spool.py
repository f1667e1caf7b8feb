"""Columns that are too long to hold, on disk, to be read through more than once."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

_PIECE_ROWS = 2**16


class Spool:
    """What is appended comes back in order, in pieces that are whole appends. The file has no name, so none is left.

    `on_piece` gets each piece as it is stored. Call `flush` before reading.
    """

    def __init__(self, folder: Path, on_piece: Callable[[list[np.ndarray]], object]) -> None:
        self._file, self._on_piece = tempfile.TemporaryFile(dir=folder), on_piece  # noqa: SIM115, see close
        self._waiting: list[Sequence[np.ndarray]] = []
        self._pieces: list[tuple[int, list[np.dtype]]] = []
        self.rows = self._stored = 0

    def append(self, columns: Sequence[np.ndarray]) -> None:
        self._waiting.append(columns)
        self.rows += len(columns[0])
        if self.rows - self._stored >= _PIECE_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            piece = list(map(np.concatenate, zip(*self._waiting, strict=True)))
            self._file.writelines(column.data for column in piece)
            self._pieces.append((len(piece[0]), [column.dtype for column in piece]))
            self._waiting, self._stored = [], self.rows
            self._on_piece(piece)

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        self._file.seek(0)
        for rows, kinds in self._pieces:
            yield [np.frombuffer(self._file.read(rows * kind.itemsize), kind) for kind in kinds]

    def close(self) -> None:
        self._file.close()
