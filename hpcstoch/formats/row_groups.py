"""Parquet row groups that are encoded apart, and laid end to end in one file under one footer.

Arrow cannot move a row group, and spends longer on the keys of a long table than a model does on its values. So these
few encodings are written here, after the format's parquet.thrift, whose field numbers appear below. Each column of a
group is one page. Floats stay as they are in memory, and keys are never spread out to the table's length.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from zlib_ng.zlib_ng import crc32

from hpcstoch.core.arrays import Words
from hpcstoch.core.version import __version__
from hpcstoch.formats.parquet import Columns, Labels, typed
from hpcstoch.formats.thrift import FALSE, STRUCT, Value, binary, i8, i32, i64, list_of, struct, varint
from hpcstoch.numerics.jit import kernel

MAGIC = b"PAR1"
Buffer = bytes | memoryview
Schema = tuple[tuple[str, str], ...]  # Each column's name and type.

_TYPES = {"bool": 0, "int32": 1, "uint32": 1, "float64": 5, "text": 6}
_ANNOTATIONS = {
    "uint32": {6: i32(13), 10: struct({10: struct({1: i8(32), 2: FALSE})})},
    "text": {6: i32(0), 10: struct({1: struct({})})},
}
_PLAIN, _RLE, _DICTIONARY = 0, 3, 8
_UNCOMPRESSED, _ZSTD = 0, 6
_ZSTD_CODEC = pa.Codec("zstd", -1)
_SAMPLE_BYTES, _SHORTEST_RUN, _LONG = 2**14, 8, 2**12
_MOST_ENTRIES = 2**24  # Of a dictionary. fastparquet reads indices of 32 bits as zeros.


class _Chunk(NamedTuple):
    """A column of a row group."""

    buffers: list[Buffer]
    compressed: bool
    unpacked: int  # Its size when it is not compressed.
    dictionary: int  # The size of the page that comes before its values, or 0.
    limits: tuple[bytes, bytes] | None

    @property
    def size(self) -> int:
        return sum(map(len, self.buffers))


class RowGroup:
    """The columns broadcast against each other, and are flattened in C order."""

    def __init__(self, columns: Columns) -> None:
        arrays = {name: typed(name, given) for name, given in columns.items()}
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        names = {name: tuple(given.names) for name, given in columns.items() if isinstance(given, Labels)}
        self.rows = math.prod(shape)
        self.schema: Schema = tuple((name, "text" if name in names else a.dtype.name) for name, a in arrays.items())
        self._chunks = [_chunk(array, shape, names.get(name)) for name, array in arrays.items() if self.rows]
        self.buffers = [buffer for chunk in self._chunks for buffer in chunk.buffers]

    def description(self, offset: int) -> bytes:
        """Its entry in the footer, once it is known to start at this byte of the file."""
        start, columns = offset, []
        for (name, kind), chunk in zip(self.schema, self._chunks, strict=True):
            encodings = [_PLAIN, _RLE, *[_DICTIONARY] * bool(chunk.dictionary)]
            limits = {5: binary(chunk.limits[1]), 6: binary(chunk.limits[0])} if chunk.limits else {}
            about = {
                1: i32(_TYPES[kind]),
                2: list_of([*map(i32, encodings)]),
                3: list_of([binary(name.encode())]),
                4: i32(_ZSTD if chunk.compressed else _UNCOMPRESSED),
                5: i64(self.rows),
                6: i64(chunk.unpacked),
                7: i64(chunk.size),
                9: i64(start + chunk.dictionary),
                11: i64(start) if chunk.dictionary else None,
                12: struct({3: i64(0), **limits}),
            }
            columns.append(struct({2: i64(0), 3: struct(about)}))
            start += chunk.size
        unpacked = sum(chunk.unpacked for chunk in self._chunks)
        fields = {1: list_of(columns), 2: i64(unpacked), 3: i64(self.rows), 5: i64(offset), 6: i64(start - offset)}
        return struct(fields)[1]


def footer(schema: Schema, rows: int, descriptions: Sequence[bytes]) -> bytes:
    root = struct({4: binary(b"schema"), 5: i32(len(schema))})
    leaves = [
        struct({1: i32(_TYPES[kind]), 3: i32(0), 4: binary(name.encode()), **_ANNOTATIONS.get(kind, {})})
        for name, kind in schema
    ]
    fields = {
        1: i32(2),
        2: list_of([root, *leaves]),
        3: i64(rows),
        4: list_of([(STRUCT, description) for description in descriptions]),
        6: binary(f"hpcstoch version {__version__}".encode()),
        7: list_of([struct({1: struct({})})] * len(schema)),
    }
    content = struct(fields)[1]
    return content + len(content).to_bytes(4, "little") + MAGIC


def bytes_of(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def _chunk(values: np.ndarray, shape: tuple[int, ...], names: tuple[str, ...] | None) -> _Chunk:
    if names is not None or (values.dtype.kind in "iu" and values.size < min(math.prod(shape), _MOST_ENTRIES)):
        return _keys(values.tobytes(), values.dtype, values.shape, shape, names)
    flat = np.ascontiguousarray(np.broadcast_to(values, shape)).reshape(-1)
    if flat.dtype.kind == "f" and _LONG <= len(flat) < _MOST_ENTRIES and (sparse := _mostly_zero(flat.view(np.uint64))):
        return sparse
    content = bytes_of(np.packbits(flat, bitorder="little") if flat.dtype.kind == "b" else flat)
    # Compression saves next to nothing on random floats.
    sample = content[max(len(content) - _SAMPLE_BYTES, 0) // 16 * 8 :][:_SAMPLE_BYTES]
    compressed = len(content) < _SAMPLE_BYTES or len(_ZSTD_CODEC.compress(sample)) < 0.7 * len(sample)
    limits = (flat.min().tobytes(), flat.max().tobytes()) if flat.dtype.kind in "iu" else None
    buffers, unpacked = _values_page(content, len(flat), _PLAIN, compressed)
    return _Chunk(buffers, compressed, unpacked, 0, limits)


@lru_cache(maxsize=32)
def _keys(
    content: bytes, dtype: np.dtype, own: tuple[int, ...], shape: tuple[int, ...], names: tuple[str, ...] | None
) -> _Chunk:
    """A dictionary and indices into it. Most keys are the same from block to block, and so are encoded once."""
    distinct, codes = np.unique(np.frombuffer(content, dtype), return_inverse=True)
    if names is None:
        entries, limits = distinct.tobytes(), (distinct[0].tobytes(), distinct[-1].tobytes())
    else:
        texts = [names[k].encode() for k in distinct.tolist()]
        entries, limits = b"".join(len(text).to_bytes(4, "little") + text for text in texts), (min(texts), max(texts))
    narrow = codes.astype(np.min_scalar_type(len(distinct) - 1)).reshape((1,) * (len(shape) - len(own)) + own)
    return _with_dictionary(entries, len(distinct), _indices(narrow, shape), math.prod(shape), limits, True)


def _mostly_zero(words: Words) -> _Chunk | None:
    """Such as a slack. Its other values are its dictionary, which is several times as quick as compressing it all."""
    if np.count_nonzero(sample := words[:: len(words) // 1000 | 1]) > len(sample) // 5:
        return None
    words.flags.writeable = False  # One type, so one compilation.
    entries, indices = _runs_of_zeros(words)
    return _with_dictionary(bytes_of(entries), len(entries), bytes_of(indices), len(words), None, False)


@kernel
def _runs_of_zeros(words: Words) -> tuple[Words, np.ndarray]:
    """A dictionary that starts with 0, and the runs of indices into it, as `_indices` has them."""
    places, count = np.empty(words.size + 1, np.int32), 0
    for i in range(words.size):
        places[count] = i
        count += words[i] != 0
    places[count] = words.size
    entries, indices, end, done = np.zeros(count + 1, np.uint64), np.zeros(14 * count + 10, np.uint8), 1, 0
    width = 1 if count < 2**8 else 2 if count < 2**16 else 3
    indices[0] = 8 * width
    for k in range(count + 1):
        header = 2 * (places[k] - done)
        while header:
            indices[end] = header & 127 | (128 if header > 127 else 0)
            header >>= 7
            end += 1 if header else 1 + width
        if k < count:
            entries[k + 1], indices[end], done = words[places[k]], 2, places[k] + 1
            for byte in range(width):
                indices[end + 1 + byte] = (k + 1) >> 8 * byte & 255
            end += 1 + width
    return entries, indices[:end]


def _with_dictionary(
    entries: Buffer, distinct: int, indices: Buffer, count: int, limits: tuple[bytes, bytes] | None, compressed: bool
) -> _Chunk:
    first, first_size = _page(entries, {1: i32(2)}, {7: struct({1: i32(distinct), 2: i32(_PLAIN)})}, compressed)
    second, second_size = _values_page(indices, count, _DICTIONARY, compressed)
    return _Chunk([*first, *second], compressed, first_size + second_size, sum(map(len, first)), limits)


def _indices(codes: np.ndarray, shape: tuple[int, ...]) -> bytes:
    """Their width in bits; then each with its number of repeats or, if those are few, all of them in eights."""
    varied = max((axis + 1 for axis, size in enumerate(codes.shape) if size > 1), default=0)
    size, repeats = min(codes.itemsize, 3), math.prod(shape[varied:])

    def as_bytes(spread: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(spread).reshape(-1, 1).view(np.uint8)[:, :size]

    if repeats < _SHORTEST_RUN:
        count = math.prod(shape)
        eights, padding = varint(2 * -(-count // 8) + 1), bytes(-count % 8 * size)
        return b"".join([bytes([8 * size]), eights, as_bytes(np.broadcast_to(codes, shape)).tobytes(), padding])
    firsts = as_bytes(np.broadcast_to(codes.reshape(codes.shape[:varied]), shape[:varied]))
    length = np.tile(np.frombuffer(varint(2 * repeats), np.uint8), (len(firsts), 1))
    return bytes([8 * size]) + np.hstack([length, firsts]).tobytes()


def _values_page(content: Buffer, count: int, encoding: int, compressed: bool) -> tuple[list[Buffer], int]:
    about = struct({1: i32(count), 2: i32(encoding), 3: i32(_RLE), 4: i32(_RLE)})
    return _page(content, {1: i32(0)}, {5: about}, compressed)


def _page(
    content: Buffer, kind: dict[int, Value], about: dict[int, Value], compressed: bool
) -> tuple[list[Buffer], int]:
    """Give its header and its body, and their size when that is not compressed. The header has a signed CRC."""
    body = _ZSTD_CODEC.compress(content, asbytes=True) if compressed else content
    header = struct(kind | {2: i32(len(content)), 3: i32(len(body)), 4: i32((crc32(body) ^ 2**31) - 2**31)} | about)[1]
    return [header, body], len(header) + len(content)
