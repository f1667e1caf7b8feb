"""A finished study, as its user holds it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from hpcstoch.core.errors import InputError, some
from hpcstoch.core.loading import load
from hpcstoch.core.names import nearest
from hpcstoch.formats.results.coordinates import Coordinates
from hpcstoch.formats.results.dataset import Dataset
from hpcstoch.formats.results.manifest import damaged, dtype_of, first_copy, manifest_bytes, parse_manifest, replaced
from hpcstoch.formats.text import Location, checksum, read_bytes


@dataclass(frozen=True)
class Result:
    """A finished study in the folder `path`. Nothing but the manifest is in memory.

    It gives its own values or none: once another run has replaced them, reading raises InputError.
    """

    path: Path
    manifest: dict[str, Any] = field(repr=False)

    def __post_init__(self) -> None:
        # The working directory may change, or go.
        path = Path(self.path)
        object.__setattr__(self, "path", path.resolve() if ".." in path.parts else path.absolute())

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
        first_copy(self.path, self.manifest, name)
        about = datasets[name]
        shape, axes, dtype = tuple(about["shape"]), tuple(about["axes"]), np.dtype(dtype_of(about))
        return Dataset(name, shape, axes, about["units"], dtype, self.path, self.digests[name], coordinates_of(self))

    def __contains__(self, name: str) -> bool:
        return "/" + name.lstrip("/") in self.manifest["datasets"]

    def __iter__(self) -> Iterator[str]:
        return iter(self.manifest["datasets"])

    def plot(self, *, sites: Sequence[str | int] | None = None) -> Any:
        """The report's matplotlib Figures, in a list that also takes their names. `sites` is as in `write_report`."""
        return load("hpcstoch.report.plots:plot_result")(self, sites)

    def _repr_html_(self) -> str:
        return load("hpcstoch.report.notebook:result_html")(self)

    def read(self, name: str) -> np.ndarray:
        """A whole dataset."""
        return self[name][...]


def coordinates_of(result: Result) -> Coordinates:
    return Coordinates(result.path, result.manifest, result.read)


def open_result(folder: Result | Location) -> Result:
    """The result in a study's output folder. Given a Result, it checks that the folder still holds those values."""
    if isinstance(folder, Result):
        if (current := open_result(folder.path)).digests != folder.digests:
            raise replaced(folder.path)
        return current
    if not isinstance(folder, str | PathLike):
        raise InputError(f"the result is a {type(folder).__name__}; give a Result, or the path of its folder")
    return Result(Path(folder), parse_manifest(Path(folder), manifest_bytes(Path(folder))))


def document_of(result: Result, name: str) -> Any:
    """Read one of a result's JSON files. Older results have no checksum of these, but zeros are no JSON."""
    content = read_bytes(result.path / name)
    with suppress(ValueError):
        if result.manifest.get("documents", {}).get(name) in (None, checksum(content)):
            return json.loads(content)
    raise damaged(result.path, name)


def read_document(path: Path) -> Any:
    return json.loads(path.read_bytes())
