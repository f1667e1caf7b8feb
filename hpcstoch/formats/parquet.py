"""Long parquet tables as Cobre reads them: zstd, no nulls, 32-bit keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from inspect import signature
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

# Newer Arrow ends a page after 20,000 rows unless told otherwise, which nearly doubles the time to write one.
_LONG_PAGES = {"max_rows_per_page": 2**18} if "max_rows_per_page" in signature(pq.ParquetWriter).parameters else {}
_FEW_ROWS = 2**14
_UNSIGNED_KEYS = ("opening_index", "entity_index")


@dataclass(frozen=True)
class Labels:
    """A long column of a few texts: each row's index into `names`."""

    codes: ArrayLike
    names: Sequence[str]


Columns = Mapping[str, ArrayLike | Labels]


def typed(name: str, values: ArrayLike | Labels) -> np.ndarray:
    array = np.asarray(values.codes if isinstance(values, Labels) else values)
    if array.dtype.kind in "iu":
        return array.astype(np.uint32 if name in _UNSIGNED_KEYS else np.int32)
    return array


def arrow_array(values: np.ndarray, given: ArrayLike | Labels = ()) -> pa.Array:
    flat = np.ascontiguousarray(values).reshape(-1)
    if flat.dtype.kind in "OU":
        return _strings(flat.tolist())
    if isinstance(given, Labels) and len(flat) < _FEW_ROWS:  # Arrow's `take` would first import all its functions.
        return _strings([given.names[code] for code in flat.tolist()])
    if flat.dtype.kind == "M":
        days = flat.astype("datetime64[D]").astype(np.int32)
        return pa.Array.from_buffers(pa.date32(), len(flat), [None, pa.py_buffer(days)])
    # Not pa.array(), which imports pandas wherever that is installed.
    data = np.packbits(flat, bitorder="little") if flat.dtype.kind == "b" else flat
    known = np.broadcast_to(~given.mask, values.shape).reshape(-1) if hasattr(given, "mask") else None
    valid = None if known is None else pa.py_buffer(np.packbits(known, bitorder="little"))
    array = pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [valid, pa.py_buffer(data)])
    return _strings(given.names).take(array) if isinstance(given, Labels) else array


def _strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(
        pa.string(), len(texts), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    )


class TableWriter:
    """Appends row groups. The columns of one call broadcast against each other, and are flattened in C order.

    A column that is a masked array may have nulls.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: pq.ParquetWriter | None = None

    def append(self, columns: Columns) -> None:
        spread = np.broadcast_arrays(*(typed(*column) for column in columns.items()))
        arrays = [arrow_array(values, given) for values, given in zip(spread, columns.values(), strict=True)]
        schema = pa.schema(
            pa.field(name, array.type, nullable=hasattr(given, "mask"))
            for (name, given), array in zip(columns.items(), arrays, strict=True)
        )
        if self._writer is None:
            keys = [field.name for field in schema if not pa.types.is_floating(field.type)]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            # Dictionaries only waste time on random floats, and zstd takes the keys to almost nothing without them.
            # Its positive levels would spend as long again on the floats, to save 4 %.
            self._writer = pq.ParquetWriter(
                self._path,
                schema,
                compression="zstd",
                compression_level=-1,
                use_dictionary=[field.name for field in schema if pa.types.is_string(field.type)],
                write_statistics=keys,
                write_page_checksum=True,
                write_batch_size=2**16,
                **_LONG_PAGES,
            )
        self._writer.write_table(pa.Table.from_arrays(arrays, schema=schema))

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
