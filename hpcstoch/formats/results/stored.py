"""The one reader of stored values: a dataset in HDF5 or a column in parquet, whole or in shards, as one flat run."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import pyarrow.parquet as pq

# What the libraries raise on a missing or damaged file.
UNREADABLE = (OSError, KeyError, ValueError, RuntimeError)
PIECE_VALUES = 2**20


class _Extent(NamedTuple):
    """An HDF5 file, or a row group of a parquet file, and the places of the values that it holds."""

    path: Path
    group: int | None
    values: range


@dataclass(frozen=True)
class StoredValues:
    name: str  # Of the dataset or the column.
    extents: tuple[_Extent, ...]
    row: int = 1  # HDF5 is read in whole rows of this many values.

    @classmethod
    def in_hdf5(cls, paths: Sequence[Path], name: str, row: int) -> "StoredValues":
        sizes: list[tuple[Path, int | None, int]] = []
        for path in paths:
            with h5py.File(path, locking=False) as file:
                sizes.append((path, None, file[name].size))
        return cls(name, _end_to_end(sizes), max(row, 1))

    @classmethod
    def in_parquet(cls, table: Path, column: str) -> "StoredValues":
        sizes: list[tuple[Path, int | None, int]] = []
        for path in _parts(table):
            about = pq.read_metadata(path)
            sizes += [(path, group, about.row_group(group).num_rows) for group in range(about.num_row_groups)]
        return cls(column, _end_to_end(sizes))

    @property
    def size(self) -> int:
        return self.extents[-1].values.stop if self.extents else 0

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """The values from `start` up to `stop`, both at the edge of a row, a bounded piece at a time."""
        for path, group, held in self.extents:
            low, high = max(start - held.start, 0), min(self.size if stop is None else stop, held.stop) - held.start
            if low < high:
                yield from self._from_hdf5(path, low, high) if group is None else [self._group(path, group)[low:high]]

    def _group(self, path: Path, group: int) -> np.ndarray:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            column = file.read_row_group(group, [self.name], use_threads=False)[self.name]
        return column.combine_chunks().to_numpy(zero_copy_only=False)

    def _from_hdf5(self, path: Path, low: int, high: int) -> Iterator[np.ndarray]:
        with h5py.File(path, locking=False) as file:
            dataset = file[self.name]
            if math.prod(dataset.shape[1:]) != self.row:
                raise ValueError(f"it has the shape {dataset.shape}, which is not the manifest's")
            values = dataset.asstr() if dataset.dtype.kind == "O" else dataset
            height, end = max(PIECE_VALUES // self.row, 1), high // self.row
            for first in range(low // self.row, end, height):
                yield values[slice(first, min(first + height, end)) if dataset.shape else ...].reshape(-1)


def column_names(table: Path) -> list[str]:
    return pq.read_schema(_parts(table)[0]).names


def _parts(table: Path) -> list[Path]:
    """A sharded table is a folder."""
    return sorted(table.glob("part-*.parquet")) or [table]


def _end_to_end(sizes: Sequence[tuple[Path, int | None, int]]) -> tuple[_Extent, ...]:
    edges = np.cumsum([0, *(size for *_, size in sizes)]).tolist()
    return tuple(_Extent(path, group, range(*edges[k : k + 2])) for k, (path, group, _) in enumerate(sizes))
