"""Long parquet tables as Cobre reads them: zstd, no nulls, 32-bit keys."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

_UNSIGNED_KEYS = ("opening_index", "entity_index")


def _type_of(name: str, values: ArrayLike) -> np.dtype:
    if np.asarray(values).dtype.kind == "f":
        return np.dtype(np.float64)
    return np.dtype(np.uint32 if name in _UNSIGNED_KEYS else np.int32)


class TableWriter:
    """Appends row groups. The columns of one call broadcast against each other, and are flattened in C order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: pq.ParquetWriter | None = None

    def append(self, columns: Mapping[str, ArrayLike]) -> None:
        types = {name: _type_of(name, values) for name, values in columns.items()}
        schema = pa.schema(
            [pa.field(name, pa.from_numpy_dtype(dtype), nullable=False) for name, dtype in types.items()]
        )
        if self._writer is None:
            keys = [name for name, dtype in types.items() if dtype.kind != "f"]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            # Dictionaries only waste time on random floats, and zstd takes the keys to almost nothing without them.
            self._writer = pq.ParquetWriter(
                self._path, schema, compression="zstd", compression_level=1, use_dictionary=False, write_statistics=keys
            )
        typed = np.broadcast_arrays(*(np.asarray(values, types[name]) for name, values in columns.items()))
        flat = [np.ascontiguousarray(values).reshape(-1) for values in typed]
        # Not pa.array(), which imports pandas wherever that is installed.
        arrays = [
            pa.Array.from_buffers(field.type, len(values), [None, pa.py_buffer(values)])
            for field, values in zip(schema, flat, strict=True)
        ]
        self._writer.write_table(pa.Table.from_arrays(arrays, schema=schema))

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()
