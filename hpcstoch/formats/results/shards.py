"""Parts of large datasets, each written by the rank that computes it."""

import math
import zlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hpcstoch.core.choices import Format
from hpcstoch.core.spelling import setting
from hpcstoch.formats.durable import write_back
from hpcstoch.formats.hdf5 import created
from hpcstoch.formats.parquet import TableWriter
from hpcstoch.formats.results.streams import DatasetSpec, Piece, Stream
from hpcstoch.numerics.digest import Digest

# From a range of rows: a piece of each spec, and whatever else rank 0 must know of them.
Produce = Callable[[range], tuple[Sequence[Piece], Any]]


class Shard(NamedTuple):
    number: int
    rows: range
    sums: list[list[int]]  # Its part of each spec's digest.
    checksums: dict[str, int]  # Of its files.
    extras: list[Any]


@dataclass(frozen=True)
class ShardSet:
    """Sheets with the same rows. Their files lie under `folder` as they will in the result."""

    folder: Path
    label: str
    specs: Sequence[DatasetSpec]
    format: Format

    def hdf5_file(self, number: int) -> str:
        return f"shards/{self.label}-{number:06}.h5"

    def files(self, number: int) -> list[str]:
        parts = [f"{spec.table}/part-{number:06}.parquet" for spec in self.specs]
        return parts * (self.format != "hdf5") + [self.hdf5_file(number)] * (self.format != "parquet")

    def make_folders(self) -> None:
        for name in self.files(0):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)

    def write(self, produce: Produce, job: tuple[int, list[range]]) -> Shard:
        """The block function, for a shard's number and its blocks of rows."""
        number, blocks = job
        rows, paths = range(blocks[0].start, blocks[-1].stop), [self.folder / name for name in self.files(number)]
        if not paths[0].parent.is_dir():
            raise FileNotFoundError(
                f"{self.folder} is not on this host; {setting('sharded')} needs a folder that all ranks share"
            )
        for path in paths:
            path.unlink(missing_ok=True)
        digests, streams, extras = [Digest(spec.shape, spec.dtype) for spec in self.specs], [], []
        with ExitStack() as files:
            hdf5 = None if self.format == "parquet" else files.enter_context(created(paths[-1]))
            for k, spec in enumerate(self.specs):
                shape = (len(rows), *spec.shape[1:])
                dataset = None if hdf5 is None else hdf5.create_dataset(spec.name, shape, spec.dtype)
                table = None if self.format == "hdf5" else files.enter_context(closing(TableWriter(paths[k])))
                streams.append(Stream(digests[k], dataset, table, spec.column, rows.start * math.prod(shape[1:])))
            for block in blocks:
                pieces, extra = produce(block)
                extras.append(extra)
                for stream, piece in zip(streams, pieces, strict=True):
                    stream.append(*piece)
        checksums = {name: _checksum(self.folder / name) for name in self.files(number)}
        return Shard(number, rows, [digest.sums for digest in digests], checksums, extras)

    def is_whole(self, shard: Shard) -> bool:
        try:
            return shard.checksums == {name: _checksum(self.folder / name) for name in self.files(shard.number)}
        except OSError:
            return False


def _checksum(path: Path) -> int:
    crc = 0
    with path.open("rb") as file:
        write_back(path, file.fileno())
        while piece := file.read(2**22):
            crc = zlib.crc32(piece, crc)
    return crc
