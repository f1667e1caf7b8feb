"""Reading a result."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pyarrow.parquet as pq

from hpcstoch.errors import InputError, some
from hpcstoch.formats.dataset import Dataset, table_parts
from hpcstoch.formats.output_folder import MANIFEST
from hpcstoch.formats.text import decode, read_bytes
from hpcstoch.formats.validation import nearest, parse_json

FORMAT_VERSION = 1
HDF5_FILE = "results.h5"
_PIECE_VALUES = 2**20


@dataclass(frozen=True)
class Result:
    """A finished study in the folder `path`. Nothing but the manifest is in memory."""

    path: Path
    manifest: dict[str, Any] = field(repr=False)

    @property
    def digests(self) -> dict[str, str]:
        return self.manifest["digests"]

    @property
    def warnings(self) -> list[str]:
        return self.manifest["warnings"]

    @property
    def summary(self) -> dict[str, Any]:
        return self.manifest["summary"]

    def __getitem__(self, name: str) -> Dataset:
        """A dataset, such as "/scenarios/inflow", from HDF5 or else from parquet. Indexing it reads that part."""
        name, datasets = "/" + name.lstrip("/"), self.manifest["datasets"]
        if name not in datasets:
            raise InputError(
                f"{self.path}: has no dataset {name!r}" + (nearest(name, datasets) or f"; it has {some(datasets)}")
            )
        if not (files := copies(self, name)):
            raise InputError(f"{self.path}: {name} is kept only in {HDF5_FILE}, which this result was written without")
        about = datasets[name]
        return Dataset(name, tuple(about["shape"]), tuple(about["axes"]), about["units"], self.path / files[0], about)

    def __contains__(self, name: str) -> bool:
        return "/" + name.lstrip("/") in self.manifest["datasets"]

    def __iter__(self) -> Iterator[str]:
        return iter(self.manifest["datasets"])

    def read(self, name: str) -> np.ndarray:
        """A whole dataset."""
        return self[name][...]


def open_result(folder: str | PathLike[str]) -> Result:
    """The result in a study's output folder."""
    path = Path(folder) / MANIFEST
    if not path.exists():
        raise InputError(f"{folder}: has no {MANIFEST}, so it is not a whole hpcstoch result")
    manifest = parse_json(path, decode(path, read_bytes(path)))
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version}; this hpcstoch reads up to {FORMAT_VERSION}, so upgrade it"
        )
    if version != FORMAT_VERSION or not {"files", "datasets", "digests"} <= manifest.keys():
        raise InputError(f"{path}: is not the manifest of an hpcstoch result")
    return Result(Path(folder), manifest)


def copies(result: Result, name: str) -> list[str]:
    """The files that hold a dataset's values."""
    table = result.manifest["datasets"][name].get("parquet")
    return [HDF5_FILE] * (HDF5_FILE in result.manifest["files"]) + ([table["file"]] if table else [])


def pieces(result: Result, name: str, file: str) -> Iterator[np.ndarray]:
    """A dataset's values from one of its `copies`, flattened, a bounded piece at a time."""
    described = result.manifest["datasets"][name]
    if file != HDF5_FILE:
        for piece in column_pieces(result.path / file, described["parquet"]["column"]):
            yield piece.astype(result[name].dtype, copy=False)
        return
    # Not through the virtual dataset, which would hide a missing shard.
    for part in described.get("shards", [file]):
        with h5py.File(result.path / part, locking=False) as hdf5:
            dataset = hdf5[name]
            if not dataset.shape:
                yield dataset[...].reshape(1)
                return
            rows = max(_PIECE_VALUES * len(dataset) // max(dataset.size, 1), 1)
            for start in range(0, len(dataset), rows):
                yield (dataset.asstr() if described["dtype"] == "text" else dataset)[start : start + rows].reshape(-1)


def tables(result: Result) -> list[str]:
    """The parquet files, and the folders of sharded tables."""
    names = (name.partition(".parquet")[0] + ".parquet" for name in result.manifest["files"] if ".parquet" in name)
    return list(dict.fromkeys(names))


def column_names(table: Path) -> list[str]:
    return pq.read_schema(table_parts(table)[0]).names


def column_pieces(table: Path, column: str) -> Iterator[np.ndarray]:
    for path in table_parts(table):
        with pq.ParquetFile(path) as file:
            for group in range(file.num_row_groups):
                values = file.read_row_group(group, [column], use_threads=False)[column]
                yield values.combine_chunks().to_numpy(zero_copy_only=False)


def read_document(path: Path) -> Any:
    return json.loads(path.read_bytes())
