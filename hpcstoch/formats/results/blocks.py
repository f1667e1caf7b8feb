"""A block of a large output, written by the rank that computed it into the files that all ranks share."""

import errno
import json
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.formats.parquet import Columns
from hpcstoch.formats.results.manifest import HDF5_FILE
from hpcstoch.formats.row_groups import Buffer, RowGroup, Schema, bytes_of
from hpcstoch.formats.shared_file import Digested, Extent, write_at
from hpcstoch.numerics.digest import digest_sums

_OUT_OF_REACH = (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.EROFS, errno.ESTALE)
_MARGIN = 1.002  # A later piece may be a little larger than the one that room is reserved by.
# From the bytes that are wanted in some files, to the bytes that are given.
Reserve = Callable[[dict[str, int]], dict[str, range]]


class Content(NamedTuple):
    """What a block function gives: a part of each array, of each table, and of the spool if there is one."""

    first_row: int = 0
    arrays: Sequence[np.ndarray] = ()
    tables: Sequence[Columns] = ()
    spooled: Sequence[np.ndarray] = ()
    extra: Any = None  # Whatever else rank 0 must know of the block.


@dataclass
class TablePart:
    """Some row groups of a table, as its footer will list them."""

    schema: Schema = ()
    rows: int = 0
    groups: list[bytes] = field(default_factory=list)

    def add(self, later: "TablePart") -> None:
        self.schema, self.rows = later.schema, self.rows + later.rows
        self.groups += later.groups


class Receipt(NamedTuple):
    """What rank 0 keeps of a block, and a checkpoint too."""

    sums: list[list[int]]  # Its part of each array's digest.
    tables: list[TablePart]
    written: str  # Its `extents` as JSON, since rank 0 seldom needs them, and would spend long on so many objects.
    extras: list[Any]  # Of each piece, unless they have been joined.
    # A rank that cannot reach the folder names its host, and sends the bytes of these extents for rank 0 to write.
    host: str
    unwritten: list[tuple[Extent, bytes]]

    @property
    def extents(self) -> list[Extent]:
        return list(map(Extent._make, json.loads(self.written)))


@dataclass(frozen=True)
class Layout:
    """Where the blocks of one step go."""

    folder: Path
    offsets: tuple[int | None, ...]  # Of each array in the HDF5 file, if it is there.
    tables: tuple[str, ...]  # Empty if the result has no parquet files.
    spool: str | None = None

    def write(
        self,
        produce: Callable[[range], Content],
        join: Callable[[list[Any]], list[Any]],
        most: int,
        block: range,
        reserve: Reserve,
    ) -> Receipt:
        """Compute and write a block, in pieces of at `most` so many items.

        An array's place is known beforehand. Room in the other files is reserved for all the pieces at once, so that
        rank 0 hears from a rank twice a block. What is left over stays a hole, which no reader looks at.
        """
        sums, parts = [[0, 0] for _ in self.offsets], [TablePart() for _ in self.tables]
        receipt, room = Receipt(sums, parts, "", [], socket.gethostname(), []), dict[str, range]()
        extents = list[Extent]()
        for first in range(0, len(block), most):
            content = produce(piece := block[first : first + most])
            known = self._write_arrays(receipt, extents, content)
            groups = dict(zip(self.tables, map(RowGroup, content.tables), strict=False))
            appended = {name: group.buffers for name, group in groups.items()}
            if self.spool:
                appended[self.spool] = [bytes_of(np.concatenate(content.spooled))]
            sizes = {name: sum(map(len, buffers)) for name, buffers in appended.items()}
            if lacking := [name for name, size in sizes.items() if name not in room or len(room[name]) < size]:
                later = (block.stop - piece.stop) / len(piece)
                room |= reserve({name: sizes[name] + int(later * (_MARGIN * sizes[name] + 64)) for name in lacking})
            for name, buffers in appended.items():
                extents.append(self._put(receipt, known, name, room[name].start, buffers))
            for part, (name, group) in zip(parts, groups.items(), strict=True):
                part.add(
                    TablePart(group.schema, group.rows, [group.description(room[name].start)] if group.rows else [])
                )
            room = {name: left[sizes[name] :] for name, left in room.items()}
            receipt.extras.append(content.extra)
        return receipt._replace(written=json.dumps(extents), extras=join(receipt.extras))

    def is_whole(self, extents: Sequence[Extent]) -> bool | None:
        """Check that these extents are in the files. It gives None if this rank cannot tell."""
        try:
            return all(extent.is_in(self.folder) for extent in extents)
        except OSError:
            return None

    def _write_arrays(self, receipt: Receipt, extents: list[Extent], content: Content) -> list[Digested]:
        known = list[Digested]()
        for offset, array, sums in zip(self.offsets, content.arrays, receipt.sums, strict=True):
            first = content.first_row * array[:1].size
            known.append(part := Digested(bytes_of(array), first, digest_sums(array, first)))
            sums[:] = (sums[0] + part.sums[0], sums[1] + part.sums[1])
            if offset is not None:
                extents.append(self._put(receipt, known, HDF5_FILE, offset + first * array.itemsize, [part.content]))
        return known

    def _put(
        self, receipt: Receipt, known: list[Digested], file: str, offset: int, buffers: Sequence[Buffer]
    ) -> Extent:
        extent = Extent.of(file, offset, buffers, known)
        try:
            write_at(self.folder / file, offset, buffers, lasting=file != self.spool)
        except OSError as error:
            if error.errno not in _OUT_OF_REACH:
                raise
            receipt.unwritten.append((extent, b"".join(buffers)))
        return extent
