"""Datasets that are written a block at a time, along their first axis."""

from collections.abc import Mapping
from dataclasses import dataclass

import h5py
import numpy as np

from hpcstoch.formats.parquet import Columns, TableWriter
from hpcstoch.numerics.digest import Digest

# Some rows' values, and the other columns of their parquet table, which broadcast against them.
Piece = tuple[np.ndarray, Columns]


@dataclass(frozen=True)
class DatasetSpec:
    """What a dataset will hold. If it has a `table`, that parquet file holds its values in `column`."""

    name: str
    axes: Mapping[str, int]
    units: str
    table: str | None = None
    column: str = "value"
    dtype: np.dtype = np.dtype(np.float64)  # noqa: RUF009, a dtype is immutable

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(size) for size in self.axes.values())


class Stream:
    """`first` is the place of its first value in the whole dataset, flattened."""

    def __init__(
        self, digest: Digest, dataset: h5py.Dataset | None, table: TableWriter | None, column: str, first: int = 0
    ) -> None:
        self._digest, self._dataset, self._table, self._column = digest, dataset, table, column
        self._rows, self._values = 0, first

    def append(self, values: np.ndarray, keys: Columns) -> None:
        self._digest.add(values, self._values)
        rows = len(values) if values.ndim else 1
        if self._dataset is not None and values.size:
            self._dataset[slice(self._rows, self._rows + rows) if values.ndim else ()] = values
        if self._table is not None:
            self._table.append({**keys, self._column: values})
        self._rows += rows
        self._values += values.size

    def close(self) -> None:
        if self._table is not None:
            self._table.close()
