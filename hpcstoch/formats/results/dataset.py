"""A stored array, of which only the part that is asked for is read."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hpcstoch.core.errors import InputError
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.labelled import Labelling, optional
from hpcstoch.formats.results import stored
from hpcstoch.formats.results.coordinates import Coordinates
from hpcstoch.formats.results.manifest import (
    damaged,
    first_copy,
    manifest_bytes,
    parse_manifest,
    replaced,
    stored_values,
)
from hpcstoch.numerics.digest import Digest, digest_strings


@dataclass
class _Reading:
    """The digest of the rows that have been read in order from the first."""

    rows: int = 0
    digest: Digest | None = None


@dataclass(frozen=True)
class Dataset:
    """Index it like an array. Each axis takes a number, a slice or a list, independently of the others.

    Reading all its rows checks them against the manifest's digest, and raises InputError if they are damaged.
    """

    name: str
    shape: tuple[int, ...]
    axes: tuple[str, ...]
    units: str
    dtype: np.dtype = field(repr=False)
    _folder: Path = field(repr=False)
    _digest: str = field(repr=False)
    _coordinates: Coordinates = field(repr=False, compare=False)
    # Where the values are, under the manifest that was last seen.
    _located: dict[bytes, stored.StoredValues] = field(default_factory=dict, repr=False, compare=False)
    _reading: _Reading = field(default_factory=_Reading, repr=False, compare=False)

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

    def check(self) -> None:
        """Raise InputError if any value is damaged. This reads the rows that have not just been read in order."""
        height = max(stored.PIECE_VALUES // max(math.prod(self.shape[1:]), 1), 1)
        for start in range(self._reading.rows, len(self), height):
            self._rows(start, min(start + height, len(self)))

    def to_xarray(self) -> Any:
        """A DataArray with names and dates on its axes. Of a large one, only what is selected is ever read."""
        optional("xarray")
        from hpcstoch.formats.results.lazy import lazy_array

        small = math.prod(self.shape) <= stored.PIECE_VALUES
        return self._labelling().xarray(np.asarray(self) if small else lazy_array(self))

    def to_pandas(self) -> Any:
        """All of it, with the last axis as columns and the others as the index; or a Series, if it has one axis."""
        return self._labelling().pandas(np.asarray(self))

    def _labelling(self) -> Labelling:
        units = None if self.units == FLOW else self.units
        return Labelling(self.name.rpartition("/")[2], self._coordinates.of(self.name), units)

    def _batches(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The places in `rows`, in groups of ascending rows that lie within a bounded piece."""
        order, height = (
            np.argsort(rows, kind="stable"),
            max(stored.PIECE_VALUES // max(math.prod(self.shape[1:]), 1), 1),
        )
        yield from filter(len, np.split(order, np.flatnonzero(np.diff(rows[order] // height)) + 1))

    def _rows(self, start: int, stop: int) -> np.ndarray:
        width, manifest = math.prod(self.shape[1:]), manifest_bytes(self._folder)
        values, done = np.empty((stop - start) * width, self.dtype), 0
        try:
            for piece in self._locate(manifest).pieces(start * width, stop * width):
                values[done : done + len(piece)] = piece
                done += len(piece)
            if done < len(values):
                raise ValueError("it is cut short")
        except InputError:
            raise
        except stored.UNREADABLE as error:
            raise InputError(f"{self._folder}: {self.name} cannot be read: {error}") from None
        # A run that replaces a result takes the manifest away first, so this also catches one that began meanwhile.
        if manifest_bytes(self._folder) != manifest:
            raise replaced(self._folder)
        self._digest_rows(start, stop, values)
        return values.reshape((stop - start, *self.shape[1:]) if self.shape else ())

    def _digest_rows(self, start: int, stop: int, values: np.ndarray) -> None:
        reading = self._reading
        if start == 0:
            reading.rows, reading.digest = 0, Digest(self.shape, self.dtype)
        if start != reading.rows or reading.digest is None or (self.dtype == object and stop - start < len(self)):
            return
        if self.dtype != object:
            reading.digest.add(values, start * math.prod(self.shape[1:]))
        reading.rows = stop
        if stop == len(self) and self._digest != (
            digest_strings(values) if self.dtype == object else reading.digest.hex()
        ):
            reading.rows = 0
            raise damaged(self._folder, self.name)

    def _locate(self, content: bytes) -> stored.StoredValues:
        """A later run that gave the same values may have laid them out differently."""
        if (found := self._located.get(content)) is None:
            manifest = parse_manifest(self._folder, content)
            if manifest["digests"].get(self.name) != self._digest:
                raise replaced(self._folder)
            found = stored_values(self._folder, manifest, self.name, first_copy(self._folder, manifest, self.name))
            self._located.clear()
            self._located[content] = found
        return found
