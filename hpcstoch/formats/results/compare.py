"""Whether two results hold the same bits, and if not, where they first differ.

The values themselves are read, from every file that has them, so damage since the run is found too.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.formats.results.manifest import copies, dtype_of, stored_values
from hpcstoch.formats.results.result import Result, open_result, read_document
from hpcstoch.formats.results.stored import UNREADABLE, StoredValues, column_names
from hpcstoch.formats.text import Location
from hpcstoch.formats.validation import key_path
from hpcstoch.numerics.digest import Digest, digest_strings


@dataclass(frozen=True)
class Comparison:
    """One line for each dataset or file that differs."""

    differences: tuple[str, ...]
    datasets: int

    @property
    def identical(self) -> bool:
        return not self.differences


class _Mismatch(NamedTuple):
    place: int
    a: Any
    b: Any
    total: int

    def describe(self, where: str, a: object, b: object) -> str:
        others = f"; {self.total} values differ in all" if self.total > 1 else ""
        return f"{where}: {self.a!r} in {a}, {self.b!r} in {b}{others}"


def compare(a: Result | Location, b: Result | Location) -> Comparison:
    """Compare two results, or those in two folders. Ranks, timings, versions and the choice of formats do not count.

    Nor do the datasets, columns and keys that a later release adds to the same study.
    """
    first, second = open_result(a), open_result(b)
    names = list(first.digests | second.digests)
    if older := _older(first, second):
        names = list(older.digests)
    files = dict.fromkeys(result.path / name for result in (first, second) for name in result.manifest["files"])
    if missing := [f"{path}: is missing" for path in files if not path.is_file()]:
        return Comparison(tuple(missing), len(names))
    found = [line for name in names for line in _guarded(name, _dataset, first, second)]
    shared = [name for name in first.manifest["files"] if name in second.manifest["files"]]
    found += [
        line for name in _tables(first) if name in _tables(second) for line in _guarded(name, _table, first, second)
    ]
    found += [line for name in shared if name.endswith(".json") for line in _guarded(name, _document, first, second)]
    return Comparison(tuple(found), len(names))


def _older(a: Result, b: Result) -> Result | None:
    """The one from an earlier release, if they are of one kind of study and from two."""

    def release(result: Result) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", result.manifest["versions"]["hpcstoch"])[:3]]

    return min(a, b, key=release) if a.manifest["study"] == b.manifest["study"] and release(a) != release(b) else None


def _guarded(name: str, check: Callable[[str, Result, Result], Iterator[str]], a: Result, b: Result) -> Iterator[str]:
    try:
        yield from check(name, a, b)
    except UNREADABLE as error:
        yield f"{name}: cannot be read from both results: {error}"


def _dataset(name: str, a: Result, b: Result) -> Iterator[str]:
    if name not in a.digests or name not in b.digests:
        yield f"{name}: only in {(a if name in a.digests else b).path}"
        return
    described, other_shape = a.manifest["datasets"][name], b.manifest["datasets"][name]["shape"]
    if described["shape"] != other_shape:
        yield f"{name}: shape {described['shape']} in {a.path}, {other_shape} in {b.path}"
        return

    stored = [(result, file) for result in ([a] if a == b else [a, b]) for file in copies(result.manifest, name)]
    damaged = [(result, file) for result, file in stored if _digest(result, name, file) != result.digests[name]]
    for result, file in damaged:
        yield f"{name}: {result.path / file} does not match its manifest's digest"
    if not damaged and a.digests[name] == b.digests[name]:
        return
    # Set a damaged copy against a sound one if there is such a pair, and else one result against the other.
    pairs = sorted(
        itertools.combinations(stored, 2), key=lambda p: (sum(c in damaged for c in p) != 1, p[0][0] is p[1][0])
    )
    for (one, one_file), (other, other_file) in pairs:
        if mismatch := _first_mismatch(_pieces(one, name, one_file), _pieces(other, name, other_file)):
            index = np.unravel_index(min(mismatch.place, math.prod(described["shape"]) - 1), described["shape"])
            where = ", ".join(f"{axis} {i}" for axis, i in zip(described["axes"], index, strict=True))
            yield mismatch.describe(f"{name} [{where}]", one.path / one_file, other.path / other_file)
            return
    if a.digests[name] != b.digests[name]:
        yield f"{name}: digest {a.digests[name]} in {a.path}, {b.digests[name]} in {b.path}"


def _pieces(result: Result, name: str, file: str) -> Iterator[np.ndarray]:
    dtype = dtype_of(result.manifest["datasets"][name])
    return (
        piece.astype(dtype, copy=False) for piece in stored_values(result.path, result.manifest, name, file).pieces()
    )


def _tables(result: Result) -> list[str]:
    """The parquet files, and the folders of sharded tables."""
    names = (name.partition(".parquet")[0] + ".parquet" for name in result.manifest["files"] if ".parquet" in name)
    return list(dict.fromkeys(names))


def _digest(result: Result, name: str, file: str) -> str:
    described = result.manifest["datasets"][name]
    if described["dtype"] == "text":
        return digest_strings(itertools.chain.from_iterable(_pieces(result, name, file)))
    digest, start = Digest(described["shape"], np.dtype(described["dtype"])), 0
    for piece in _pieces(result, name, file):
        digest.add(piece, start)
        start += len(piece)
    return digest.hex()


def _table(name: str, a: Result, b: Result) -> Iterator[str]:
    """The columns that are not a dataset's values. The first difference is enough."""
    columns, others = column_names(a.path / name), column_names(b.path / name)
    if (older := _older(a, b)) and set(own := columns if older is a else others) <= {*columns} & {*others}:
        columns = others = own
    if columns != others:
        yield f"{name}: columns {columns} in {a.path}, {others} in {b.path}"
        return
    datasets = [described.get("parquet") for described in a.manifest["datasets"].values()]
    for column in columns:
        if {"file": name, "column": column} in datasets:
            continue
        if mismatch := _first_mismatch(*(StoredValues.in_parquet(one.path / name, column).pieces() for one in (a, b))):
            yield mismatch.describe(f"{name} [row {mismatch.place}, column {column}]", a.path, b.path)
            return


def _first_mismatch(left: Iterator[np.ndarray], right: Iterator[np.ndarray]) -> _Mismatch | None:
    """Of two streams of values, which may be cut into different pieces."""
    left, right = (piece for piece in left if len(piece)), (piece for piece in right if len(piece))
    first: _Mismatch | None = None
    x, y, place, count = next(left, None), next(right, None), 0, 0
    while x is not None and y is not None:
        size = min(len(x), len(y))
        different = np.flatnonzero(_bits(x[:size]) != _bits(y[:size]))
        if len(different) and first is None:
            first = _Mismatch(place + int(different[0]), x.item(different[0]), y.item(different[0]), 0)
        place, count = place + size, count + len(different)
        x, y = x[size:] if size < len(x) else next(left, None), y[size:] if size < len(y) else next(right, None)
    if first is None and (x is not None or y is not None):
        return _Mismatch(place, None if x is None else x.item(0), None if y is None else y.item(0), 1)
    return first and first._replace(total=count)


def _bits(values: np.ndarray) -> np.ndarray:
    """So that −0 differs from 0, and NaN equals NaN."""
    return np.ascontiguousarray(values).view(np.uint64) if values.dtype == np.float64 else values


def _document(name: str, a: Result, b: Result) -> Iterator[str]:
    x, y = read_document(a.path / name), read_document(b.path / name)
    if (older := _older(a, b)) and isinstance(x, dict) and isinstance(y, dict):
        x, y = ({key: one.get(key) for key in (x if older is a else y)} for one in (x, y))
    location: list[int | str] = []
    while x != y and (keys := _keys(x)) and keys == _keys(y):
        location.append(next(key for key in keys if x[key] != y[key]))
        x, y = x[location[-1]], y[location[-1]]
    if x != y:
        yield f"{name} [{key_path(location)}]: {repr(x)[:60]} in {a.path}, {repr(y)[:60]} in {b.path}"


def _keys(node: object) -> list[int | str]:
    return list(node) if isinstance(node, dict) else list(range(len(node))) if isinstance(node, list) else []
