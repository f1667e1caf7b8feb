"""Cobre's parquet tables as checked columns, and their rows as arrays indexed by id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.errors import Findings, InputError, some

Kind = Literal["integer", "number", "date"]

_ORDINAL_OF_1970 = 719_163


class Key(NamedTuple):
    """A column of ids, the ids that it may hold in the order of an array's axis, and where those come from."""

    column: str
    ids: Sequence[int]
    origin: str
    optional: Sequence[int] = ()  # The ids that need have no rows.


@dataclass(frozen=True)
class CaseTable:
    """Columns of int64 (integers, and dates as ordinals) or finite float64. Messages count rows from 0."""

    path: Path
    columns: Mapping[str, np.ndarray]
    row_numbers: Ints | None = None  # In the file, if some rows have been left out.

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def where(self, wrong: Flags) -> str:
        """The file and the first of the wrong rows."""
        row, more = wrong.argmax() if self.row_numbers is None else self.row_numbers[wrong][0], int(wrong.sum()) - 1
        return f"{self.path}, row {row}" + (f" (and {more} more)" if more else "")

    def without(self, rows: Flags) -> "CaseTable":
        return CaseTable(
            self.path, {name: values[~rows] for name, values in self.columns.items()}, np.flatnonzero(~rows)
        )

    def complaint(self, column: str, wrong: Flags, allowed: str) -> str:
        return f"{self.where(wrong)}: {column} is {self[column][wrong.argmax()]}; it must be {allowed}"

    def check(self, column: str, right: Flags, allowed: str, findings: Findings) -> None:
        if not right.all():
            findings.error(self.complaint(column, ~right, allowed))

    def indices(self, *keys: Key) -> list[Ints]:
        """Each row's place along each key."""
        places, problems = [], []
        for column, ids, origin, _ in keys:
            known = np.array(ids, np.int64)
            unknown = ~np.isin(self[column], known)
            if unknown.any():
                problems.append(self.complaint(column, unknown, f"{origin} ({some(sorted(ids)) or 'there are none'})"))
            else:
                order = np.argsort(known)
                places.append(order[np.searchsorted(known, self[column], sorter=order)])
        if problems:
            raise InputError(*problems)
        return places

    def grid(self, keys: Sequence[Key], *columns: str) -> Floats:
        """The columns as one array [key, …, column], with NaN where there is no row. No two rows may share a cell."""
        shape = tuple(len(key.ids) for key in keys)
        grid = np.full((*shape, len(columns)), np.nan)
        places = self.indices(*keys)
        if not grid.size:
            return grid
        cells = np.ravel_multi_index(places, shape)
        for k, column in enumerate(columns):
            grid.reshape(-1, len(columns))[cells, k] = self[column]
        if np.count_nonzero(~np.isnan(grid[..., 0])) < len(cells):
            self.refuse_repeats(cells, [key.column for key in keys])
        return grid

    def refuse_repeats(self, cells: Ints, columns: Sequence[str]) -> None:
        repeated = np.ones(len(cells), bool)
        repeated[np.unique(cells, return_index=True)[1]] = False
        if repeated.any():
            named = ", ".join(f"{column} {self[column][repeated.argmax()]}" for column in columns)
            raise InputError(f"{self.where(repeated)}: repeats {named}; each must have one row")

    def require(self, missing: Flags, keys: Sequence[Key]) -> None:
        """Refuse the table if any cell of missing [key, …] is set, optional ids aside."""
        for axis, key in enumerate(keys):
            if key.optional:
                missing = missing & ~np.isin(key.ids, key.optional).reshape(-1, *[1] * (missing.ndim - 1 - axis))
        if missing.any():
            cell = np.unravel_index(missing.argmax(), missing.shape)
            named = ", ".join(f"{key.column} {key.ids[int(i)]}" for key, i in zip(keys, cell, strict=True))
            more = f" (nor for {missing.sum() - 1} more)" if missing.sum() > 1 else ""
            raise InputError(f"{self.path}: has no row for {named}{more}; each must have one")


def read_table(path: Path, content: bytes, required: Mapping[str, Kind], optional: Mapping[str, Kind]) -> CaseTable:
    try:
        table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is not a readable parquet file ({str(error).splitlines()[0]})") from None
    findings, columns = Findings(), {}
    for name, kind in {**required, **optional}.items():
        if table.column_names.count(name) == 1:
            with findings.collecting():
                columns[name] = _column(path, name, table[name], kind)
        elif name in required:
            findings.error(f"{path}: needs one column {name!r}; its columns are {', '.join(table.column_names)}")
    findings.raise_errors()
    return CaseTable(path, columns)


def _column(path: Path, name: str, column: pa.ChunkedArray, kind: Kind) -> np.ndarray:
    types = pa.types
    suitable = {
        "integer": types.is_integer(column.type),
        "number": types.is_integer(column.type) or types.is_floating(column.type),
        "date": types.is_date(column.type) or types.is_timestamp(column.type),
    }
    if not suitable[kind] and len(column):
        raise InputError(f"{path}: column {name!r} has the type {column.type}; it must hold {kind}s")
    if types.is_timestamp(column.type) and column.type.tz:
        import pyarrow.compute

        column = pyarrow.compute.local_timestamp(column)  # Local midnight may be the day before in UTC.
    values = column.to_numpy()
    place = CaseTable(path, {name: values})
    if column.null_count:
        nulls = column.is_null().to_numpy()
        raise InputError(f"{place.where(nulls)}: {name} is null; give a value, or leave the row out")
    if kind == "date":
        ordinals = values.astype("datetime64[D]").astype(np.int64) + _ORDINAL_OF_1970
        if (wrong := (ordinals < 36_160) | (ordinals > 3_615_900)).any():
            raise InputError(place.complaint(name, wrong, "in the years 100 to 9900"))
        return ordinals
    values = values.astype(np.int64 if kind == "integer" else np.float64)
    if kind == "number" and (wrong := ~(np.abs(values) < 1e100)).any():
        raise InputError(place.complaint(name, wrong, "finite, and below 1e100 in size"))
    return values
