"""A block of a large output, written by the rank that computed it into the files that all ranks share."""

import errno
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.core.blocks import Pending
from hpcstoch.formats.parquet import Columns
from hpcstoch.formats.results.manifest import HDF5_FILE
from hpcstoch.formats.row_groups import Buffer, RowGroup, Schema, bytes_of
from hpcstoch.formats.shared_file import Digested, Extent, write_at
from hpcstoch.numerics.digest import digest_sums

_OUT_OF_REACH = (errno.ENOENT, errno.ENOTDIR, errno.EACCES, errno.EROFS, errno.ESTALE)


class Content(NamedTuple):
    """What a block function gives: a part of each array, of each table, and of the spool if there is one."""

    first_row: int = 0
    arrays: Sequence[np.ndarray] = ()
    tables: Sequence[Columns] = ()
    spooled: Sequence[np.ndarray] = ()
    extra: Any = None  # Whatever else rank 0 must know of the block.


class Receipt(NamedTuple):
    """What rank 0 keeps of a block, and a checkpoint too."""

    sums: list[tuple[int, int]]  # Its part of each array's digest.
    groups: list[tuple[Schema, int, bytes]]  # For each table: its number of rows, and its entry in the footer.
    extents: list[Extent]
    extra: Any
    # A rank that cannot reach the folder names its host, and sends the bytes of these extents for rank 0 to write.
    host: str
    unwritten: list[tuple[Extent, bytes]]


@dataclass(frozen=True)
class Places:
    """Where the blocks of one step go."""

    folder: Path
    offsets: tuple[int | None, ...]  # Of each array in the HDF5 file, if it is there.
    tables: tuple[str, ...]  # Empty if the result has no parquet files.
    spool: str | None = None

    def write(self, produce: Callable[[Any], Content], block: object) -> Pending[Receipt]:
        """The block function. An array's place is known beforehand, but a row group's follows those before it."""
        content, receipt = produce(block), Receipt([], [], [], None, socket.gethostname(), [])
        known = list[Digested]()
        for offset, array in zip(self.offsets, content.arrays, strict=True):
            first = content.first_row * array[:1].size
            known.append(part := Digested(bytes_of(array), first, digest_sums(array, first)))
            receipt.sums.append(part.sums)
            if offset is not None:
                self._put(receipt, known, HDF5_FILE, offset + first * array.itemsize, [part.content])
        groups = [RowGroup(columns) for columns in content.tables] if self.tables else []
        appended = {name: group.buffers for name, group in zip(self.tables, groups, strict=True)}
        if self.spool:
            appended[self.spool] = [bytes_of(np.concatenate(content.spooled))]
        sizes = {name: sum(map(len, buffers)) for name, buffers in appended.items()}
        return Pending(sizes, partial(self._append, receipt._replace(extra=content.extra), known, groups, appended))

    def is_whole(self, extents: Sequence[Extent]) -> bool | None:
        """None if this rank cannot tell."""
        try:
            return all(extent.is_in(self.folder) for extent in extents)
        except OSError:
            return None

    def _append(
        self,
        receipt: Receipt,
        known: list[Digested],
        groups: list[RowGroup],
        appended: dict[str, list[Buffer]],
        offsets: dict[str, int],
    ) -> Receipt:
        for name, buffers in appended.items():
            self._put(receipt, known, name, offsets[name], buffers)
        for name, group in zip(self.tables, groups, strict=True):
            receipt.groups.append((group.schema, group.rows, group.description(offsets[name]) if group.rows else b""))
        return receipt

    def _put(self, receipt: Receipt, known: list[Digested], file: str, offset: int, buffers: Sequence[Buffer]) -> None:
        receipt.extents.append(Extent.of(file, offset, buffers, known))
        try:
            write_at(self.folder / file, offset, buffers, lasting=file != self.spool)
        except OSError as error:
            if error.errno not in _OUT_OF_REACH:
                raise
            receipt.unwritten.append((receipt.extents[-1], b"".join(buffers)))
