"""Writing a result: every dataset gets a digest, and goes to HDF5, to parquet or to both."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pydantic_core
from numpy.typing import ArrayLike

from hpcstoch.choices import Format
from hpcstoch.formats.output_folder import MANIFEST, staged
from hpcstoch.formats.parquet import Columns, TableWriter
from hpcstoch.formats.result import FORMAT_VERSION, HDF5_FILE
from hpcstoch.numerics.digest import Digest, digest_strings


class Stream:
    """A dataset that is written a block at a time, along its first axis."""

    def __init__(self, digest: Digest, dataset: h5py.Dataset | None, table: TableWriter | None, column: str) -> None:
        self._digest, self._dataset, self._table, self._column = digest, dataset, table, column
        self.rows = self._values = 0

    def append(self, values: np.ndarray, keys: Columns) -> None:
        """`keys` are the parquet table's other columns. They broadcast against `values`."""
        self._digest.add(values, self._values)
        rows = len(values) if values.ndim else 1
        if self._dataset is not None and values.size:
            self._dataset[slice(self.rows, self.rows + rows) if values.ndim else ()] = values
        if self._table is not None:
            self._table.append({**keys, self._column: values})
        self.rows += rows
        self._values += values.size


class ResultWriter:
    def __init__(self, folder: Path, output_format: Format, open_files: ExitStack) -> None:
        self._folder, self._open_files, self._parquet = folder, open_files, output_format != "hdf5"
        self._hdf5: h5py.File | None = None
        if output_format != "parquet":
            # The file has one writer and no reader yet, and many shared file systems have no locks.
            self._hdf5 = open_files.enter_context(h5py.File(folder / HDF5_FILE, "w", locking=False))
            self._hdf5.attrs["format_version"] = FORMAT_VERSION
        self._digests: dict[str, Digest | str] = {}
        self._tables: dict[str, TableWriter] = {}
        self._datasets: dict[str, dict[str, Any]] = {}

    def stream(
        self,
        name: str,
        axes: Mapping[str, int],
        units: str,
        *,
        dtype: np.dtype | type = np.float64,
        table: str | None = None,
        column: str = "value",
    ) -> Stream:
        """Start the dataset `name`. If it has a `table`, that parquet file holds its values in `column`."""
        shape, dtype = tuple(int(size) for size in axes.values()), np.dtype(dtype)
        digest = self._digests[name] = Digest(shape, dtype)
        dataset = self._declare(name, list(axes), shape, dtype, units)
        if table is None or not self._parquet:
            return Stream(digest, dataset, None, column)
        self._datasets[name]["parquet"] = {"file": table, "column": column}
        return Stream(
            digest, dataset, self._open_files.enter_context(closing(TableWriter(self._folder / table))), column
        )

    def array(
        self, name: str, values: ArrayLike, axes: Sequence[str], units: str = "1", table: str | None = None
    ) -> None:
        """A small dataset. In its `table`, if it has one, there is a column of indices for each axis."""
        array = np.asarray(values)
        stream = self.stream(name, dict(zip(axes, array.shape, strict=True)), units, dtype=array.dtype, table=table)
        stream.append(array, dict(zip(axes, np.indices(array.shape, sparse=True), strict=True)))

    def labels(self, name: str, labels: Sequence[str], axis: str) -> None:
        self._digests[name] = digest_strings(labels)
        dataset = self._declare(name, [axis], (len(labels),), h5py.string_dtype(), "")
        if dataset is not None and labels:
            dataset[:] = list(labels)

    def table(self, path: str, columns: Columns) -> None:
        """Add rows to a parquet file that is not a dataset's."""
        if self._parquet:
            if path not in self._tables:
                self._tables[path] = self._open_files.enter_context(closing(TableWriter(self._folder / path)))
            self._tables[path].append(columns)

    def document(self, path: str, content: object, *, always: bool = False) -> None:
        """A JSON file. It goes with the parquet files, unless `always`."""
        if self._parquet or always:
            (self._folder / path).parent.mkdir(parents=True, exist_ok=True)
            # Ten times as fast as the json module on a large correlation matrix.
            (self._folder / path).write_bytes(pydantic_core.to_json(content, indent=1, inf_nan_mode="null") + b"\n")

    def finish(self, description: Mapping[str, Any]) -> dict[str, Any]:
        """Close every file, and write the manifest that marks the result as whole."""
        self._open_files.close()
        manifest = {
            "format_version": FORMAT_VERSION,
            **description,
            "files": sorted(p.relative_to(self._folder).as_posix() for p in self._folder.rglob("*") if p.is_file()),
            "datasets": self._datasets,
            "digests": {name: d if isinstance(d, str) else d.hex() for name, d in self._digests.items()},
        }
        text = json.dumps(manifest, indent=1)
        (self._folder / MANIFEST).write_text(text + "\n")
        return json.loads(text)

    def _declare(
        self, name: str, axes: list[str], shape: tuple[int, ...], dtype: np.dtype, units: str
    ) -> h5py.Dataset | None:
        kind = "text" if dtype.kind == "O" else dtype.name
        self._datasets[name] = {"shape": shape, "axes": axes, "dtype": kind, "units": units}
        if self._hdf5 is None:
            return None
        dataset = self._hdf5.create_dataset(name, shape, dtype)
        dataset.attrs["units"], dataset.attrs["axes"] = units, np.array(axes, h5py.string_dtype())
        for dimension, axis in zip(dataset.dims, axes, strict=True):
            dimension.label = axis
        return dataset


@contextmanager
def writing(folder: Path, output_format: Format, overwrite: bool) -> Iterator[ResultWriter]:
    """The block must end with `finish`. Only then does the result appear in `folder`."""
    with staged(folder, overwrite) as place, ExitStack() as open_files:
        yield ResultWriter(place, output_format, open_files)
