"""A stored array, of which only the part that is asked for is read."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import pyarrow.parquet as pq

from hpcstoch.errors import InputError

_PIECE_VALUES = 2**20


class _Extent(NamedTuple):
    """An HDF5 file, or a row group of a parquet file, and the values of the flattened dataset that it holds."""

    path: Path
    group: int | None
    values: range


def table_parts(table: Path) -> list[Path]:
    return sorted(table.glob("part-*.parquet")) or [table]


@dataclass(frozen=True)
class Dataset:
    """Index it like an array. Each axis takes a number, a slice or a list, independently of the others."""

    name: str
    shape: tuple[int, ...]
    axes: tuple[str, ...]
    units: str
    _file: Path = field(repr=False)
    _described: Mapping[str, Any] = field(repr=False)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(object if self._described["dtype"] == "text" else self._described["dtype"])

    def __len__(self) -> int:
        return self.shape[0] if self.shape else 1

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __getitem__(self, key: Any) -> Any:
        keys = list(key) if isinstance(key, tuple) else [key]
        dots = next((k for k, one in enumerate(keys) if one is Ellipsis), len(keys))
        keys[dots : dots + 1] = [slice(None)] * (len(self.shape) - len(keys) + (dots < len(keys)))
        if len(keys) != len(self.shape) or any(one is None for one in keys):
            raise IndexError(f"{self.name} has the {len(self.shape)} axes {', '.join(self.axes)}")
        if not self.shape:
            return self._rows(0, 1)
        first, *rest = keys
        rows = np.asarray(
            range(len(self))[first] if isinstance(first, slice) else np.arange(len(self))[first], np.int64
        )

        def narrowed(values: np.ndarray) -> np.ndarray:
            for axis in range(len(rest), 0, -1):
                values = values[(slice(None),) * axis + (rest[axis - 1],)]
            return values

        found = np.empty((rows.size, *narrowed(np.empty((0, *self.shape[1:]))).shape[1:]), self.dtype)
        for places in self._batches(rows.ravel()):
            wanted = rows.ravel()[places]
            found[places] = narrowed(self._rows(wanted[0], wanted[-1] + 1))[wanted - wanted[0]]
        return found if rows.ndim else found[0]

    def _batches(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The places in `rows`, in groups of ascending rows that lie within a bounded piece."""
        order, height = np.argsort(rows, kind="stable"), max(_PIECE_VALUES // max(math.prod(self.shape[1:]), 1), 1)
        yield from filter(len, np.split(order, np.flatnonzero(np.diff(rows[order] // height)) + 1))

    def _rows(self, start: int, stop: int) -> np.ndarray:
        width = math.prod(self.shape[1:])
        values, offset = np.empty((stop - start) * width, self.dtype), start * width
        try:
            for path, group, held in self._extents:
                low, high = max(held.start, offset), min(held.stop, stop * width)
                if low < high:
                    values[low - offset : high - offset] = self._read(path, group, low - held.start, high - held.start)
        except (OSError, KeyError, ValueError) as error:
            raise InputError(f"{self._file}: {self.name} cannot be read: {error}") from None
        return values.reshape((stop - start, *self.shape[1:]) if self.shape else ())

    def _read(self, path: Path, group: int | None, low: int, high: int) -> np.ndarray:
        if group is not None:
            with pq.ParquetFile(path) as file:
                column = file.read_row_group(group, [self._described["parquet"]["column"]], use_threads=False)[0]
            return column.combine_chunks().to_numpy(zero_copy_only=False)[low:high]
        with h5py.File(path, locking=False) as hdf5:
            stored, width = hdf5[self.name], math.prod(self.shape[1:])
            rows = slice(low // width, high // width) if self.shape else Ellipsis
            return (stored.asstr() if self.dtype.kind == "O" else stored)[rows].reshape(-1)

    @cached_property
    def _extents(self) -> list[_Extent]:
        sizes: list[tuple[Path, int | None, int]] = []
        if self._file.suffix == ".parquet":
            for path in table_parts(self._file):
                about = pq.read_metadata(path)
                sizes += [(path, group, about.row_group(group).num_rows) for group in range(about.num_row_groups)]
        else:
            # Not through the virtual dataset, which would hide a missing shard.
            for name in self._described.get("shards", [self._file.name]):
                with h5py.File(self._file.parent / name, locking=False) as hdf5:
                    sizes.append((self._file.parent / name, None, hdf5[self.name].size))
        edges = np.cumsum([0, *(size for *_, size in sizes)]).tolist()
        if edges[-1] != math.prod(self.shape):
            raise ValueError(f"it holds {edges[-1]} values, and the manifest says {math.prod(self.shape)}")
        return [_Extent(path, group, range(*edges[k : k + 2])) for k, (path, group, _) in enumerate(sizes)]
