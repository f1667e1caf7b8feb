"""Columns that are too long to hold, on disk, to be read through more than once."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import IO

import numpy as np

_PIECE_ROWS = 2**16


class Spool:
    """What is appended comes back in order, in pieces that are whole appends. Call `flush` before reading.

    `on_piece` gets each piece as it is stored. A number of spools may be `sharing` one file, and their memory.
    """

    def __init__(self, file: IO[bytes], on_piece: Callable[[list[np.ndarray]], object] | None, sharing: int) -> None:
        self._file, self._on_piece, self._piece_rows = file, on_piece, max(_PIECE_ROWS // sharing, _PIECE_ROWS // 32)
        self._waiting: list[Sequence[np.ndarray]] = []
        self._pieces: list[tuple[int, int, list[np.dtype]]] = []
        self.rows = self._stored = 0

    def append(self, columns: Sequence[np.ndarray]) -> None:
        self._waiting.append(columns)
        self.rows += len(columns[0])
        if self.rows - self._stored >= self._piece_rows:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            piece = list(map(np.concatenate, zip(*self._waiting, strict=True)))
            self._pieces.append((self._file.seek(0, os.SEEK_END), len(piece[0]), [column.dtype for column in piece]))
            self._file.writelines(column.data for column in piece)
            self._waiting, self._stored = [], self.rows
            if self._on_piece:
                self._on_piece(piece)

    def __iter__(self) -> Iterator[list[np.ndarray]]:
        for start, rows, kinds in self._pieces:
            self._file.seek(start)
            yield [np.frombuffer(self._file.read(rows * kind.itemsize), kind) for kind in kinds]
