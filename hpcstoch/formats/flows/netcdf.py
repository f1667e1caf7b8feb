"""The variables of a NetCDF file, the same for NetCDF-4, which is HDF5, and for the classic format."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import MAX_NETCDF_VALUES
from hpcstoch.core.errors import InputError

SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_DAMAGE = (OSError, LookupError, AttributeError, ValueError, TypeError, RuntimeError, OverflowError, SyntaxError)
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")
# What the NetCDF library leaves in a cell that was never written.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


@dataclass(frozen=True)
class Variable:
    label: str  # Of its file.
    name: str
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]
    stored: Any  # An array, or an HDF5 dataset that is not yet read.

    @property
    def is_numeric(self) -> bool:
        return self.stored.dtype.kind in "iuf"

    def text(self, attribute: str) -> str:
        return _text(self.attributes.get(attribute, ""))

    def check_size(self) -> None:
        """A compressed variable, or one chunk of it, may be far larger than its file."""
        shapes = (self.stored.shape, getattr(self.stored, "chunks", None) or ())
        count = max(map(math.prod, shapes)) * math.ceil(self.stored.dtype.itemsize / 8)
        if count > MAX_NETCDF_VALUES:
            raise InputError(
                f"{self.label}: its variable {self.name!r} has {count:,} values, and the limit is "
                f"{MAX_NETCDF_VALUES:,}; save fewer sites or years"
            )

    def _read(self) -> np.ndarray:
        self.check_size()
        return np.asarray(self.stored[...])

    def numbers(self) -> Floats:
        """Unpacked, with NaN for a gap. Gaps and valid ranges are stated in the packed numbers."""
        packed = self._read()
        marks = self._packed("_FillValue", packed) or [_DEFAULT_FILLS.get(packed.dtype.str[1:], np.nan)]
        gaps = np.isin(packed, marks + self._packed("missing_value", packed))
        if self.text("_Unsigned").lower() == "true" and packed.dtype.kind == "i":
            packed = packed.view(packed.dtype.str.replace("i", "u"))
        else:
            valid = self._packed("valid_range", packed)
            for low in valid[:1] or self._packed("valid_min", packed):
                gaps |= packed < low
            for high in valid[1:] or self._packed("valid_max", packed):
                gaps |= packed > high
        scale, offset = self.attributes.get("scale_factor", 1), self.attributes.get("add_offset", 0)
        return np.where(gaps, np.nan, packed.astype(np.float64)) * float(np.ravel(scale)[0]) + float(
            np.ravel(offset)[0]
        )

    def _packed(self, attribute: str, like: np.ndarray) -> list[float]:
        """Writers also give these as text, or with more precision than the variable has."""
        found = []
        for value in np.ravel(self.attributes.get(attribute, ())):
            try:
                number = float(value)
            except (TypeError, ValueError):
                continue
            with np.errstate(over="ignore"):
                found.append(float(like.dtype.type(number)) if like.dtype.kind == "f" else number)
        return found

    @property
    def label_dimensions(self) -> tuple[str, ...]:
        """The classic format spells out text along a last dimension."""
        return self.dimensions[:-1] if self.stored.dtype == "S1" else self.dimensions

    def labels(self) -> list[str]:
        values = self._read()
        if values.dtype == "S1" and values.ndim:
            return [_text(row.tobytes().split(b"\0")[0]) for row in values.reshape(-1, values.shape[-1])]
        return [str(value).removesuffix(".0") if self.is_numeric else _text(value) for value in values.ravel().tolist()]


def _text(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, str):
        value = value.encode(errors="surrogateescape")
    if not isinstance(value, bytes):
        return ""
    try:
        return value.decode().strip("\0 ")
    except UnicodeDecodeError:
        return value.decode("latin-1").strip("\0 ")


def is_netcdf(path: Path) -> bool:
    """Of an HDF5 file. One that is too damaged to show it is judged by its name."""
    try:
        with h5py.File(path, locking=False) as file:
            return "_NCProperties" in file.attrs or any(
                re.search(r"\ssince\s", _text(dataset.attrs.get("units")), re.I) for _, dataset in _datasets(file)
            )
    except _DAMAGE:
        return path.suffix.lower() in (".nc", ".nc4")


@contextmanager
def opened(label: str, stream: BinaryIO) -> Iterator[tuple[dict[str, Variable], dict[str, str]]]:
    """The variables, and the file's own attributes that are text. Damage may show only when a variable is read."""
    signature = stream.read(4)
    stream.seek(0)
    if signature == b"CDF\x05":
        raise InputError(f"{label}: is NetCDF in the CDF-5 format, which is not read; convert it with nccopy -k nc4")
    try:
        if signature.startswith(b"CDF"):
            from scipy.io import netcdf_file

            with netcdf_file(stream, mmap=False) as file:
                found = [Variable(label, k, v.dimensions, v._attributes, v.data) for k, v in file.variables.items()]
                yield {one.name: one for one in found}, {k: _text(v) for k, v in file._attributes.items()}
        else:
            with h5py.File(stream) as file:
                found = [_variable(label, name, dataset) for name, dataset in _datasets(file)]
                found = [one for one in found if not one.text("NAME").startswith("This is a netCDF dimension but not")]
                yield {one.name: one for one in found}, {k: _text(v) for k, v in file.attrs.items()}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{label}: cannot be read as NetCDF, so it may be cut short or damaged ({error})") from None


def _datasets(file: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    """Those at the top whose values are in this file. HDF5 can also point to other files."""
    for name in file:
        one = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
        if isinstance(one, h5py.Dataset) and one.shape is not None and not (one.external or one.is_virtual):
            yield name, one


def _variable(label: str, name: str, dataset: h5py.Dataset) -> Variable:
    """An axis with no scale is the variable's own, as a coordinate's is."""
    scales = dataset.attrs.get("DIMENSION_LIST", [()] * dataset.ndim)
    dimensions = tuple(
        dataset.file[found[0]].name.rpartition("/")[2] if len(found) else f"{name} {axis}" if axis else name
        for axis, found in enumerate(scales)
    )
    attributes = {key: dataset.attrs[key] for key in dataset.attrs if key not in _BOOKKEEPING}
    return Variable(label, name.removeprefix("_nc4_non_coord_"), dimensions, attributes, dataset)
