"""Writing the large datasets. Each rank writes the blocks that it computes: into the same files, or into shards."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from hpcstoch.core.blocks import Span, ranges
from hpcstoch.engine.run import Run
from hpcstoch.formats.results.blocks import Content, Layout, Receipt
from hpcstoch.formats.results.shards import Produce, Shard, ShardSet
from hpcstoch.formats.results.streams import DatasetSpec
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.numerics.digest import Digest
from hpcstoch.parallel.ledger import Booking
from hpcstoch.parallel.runner import Audit

# Enough that a stop loses little, and few enough for HDF5 to hold them all open under the usual limit of 1,024 files.
_SHARDS, _SHARDS_A_RANK = 256, 2
# For every so many ranks a block may have one more piece, so that rank 0 has no more blocks a second to handle.
_RANKS_A_PIECE = 8


def write_bulk(
    run: Run,
    writer: ResultWriter,
    label: str,
    specs: Sequence[DatasetSpec],
    produce: Produce,
    rows: Span,
    note: Callable[[Any], object] = lambda extra: None,
    join: Callable[[list[Any]], list[Any]] = list,
) -> None:
    """Write datasets with the same rows, each with a table of its own. `note` gets each piece's extra, in order.

    `join` may make fewer of a block's extras on the rank that has them, to spare rank 0.
    """
    if writer.sharded:
        _write_shards(run, writer, ShardSet(writer.checkpoint, label, specs, writer.format), produce, rows, note)
    else:
        layout, digests = writer.lay_out(specs, [spec.table for spec in specs if spec.table])
        content = partial(_content, produce, [spec.column for spec in specs])
        write_blocks(
            run, writer, label, layout, digests, content, rows, lambda receipt: [*map(note, receipt.extras)], join=join
        )


def _content(produce: Produce, columns: list[str], block: range) -> Content:
    pieces, extra = produce(block)
    tables = [{**keys, column: values} for (values, keys), column in zip(pieces, columns, strict=True)]
    return Content(block.start, [values for values, _ in pieces], tables, extra=extra)


def write_blocks(
    run: Run,
    writer: ResultWriter,
    label: str,
    layout: Layout,
    digests: Sequence[Digest],
    produce: Callable[[range], Content],
    rows: Span,
    note: Callable[[Receipt], object],
    alone: bool = False,
    join: Callable[[list[Any]], list[Any]] = list,
) -> None:
    """Fill what the writer has laid out. No value passes through rank 0 if its own rank can write it."""

    def settle(receipt: Receipt) -> Receipt:
        if receipt.unwritten:
            run.findings.warn(
                f"the ranks on {receipt.host} cannot write to the output folder, so their blocks go through rank 0, "
                "which is slower; choose a folder that all nodes share"
            )
        return writer.shared.settle(receipt)

    def take(receipt: Receipt) -> None:
        writer.shared.enter(layout, receipt)
        for digest, sums in zip(digests, receipt.sums, strict=True):
            digest.merge(sums)
        note(receipt)

    pieces = run.runner.ranks // _RANKS_A_PIECE
    blocks = replace(rows, most=pieces * rows.most) if pieces > 1 and all_can_reach(run, layout) else rows
    audit = Audit(attrgetter("extents"), layout.is_whole, writer.shared.keep)
    function, booking = partial(layout.write, produce, join, rows.most), Booking(writer.shared.reserve, settle)
    run.runner.stream(label, function, blocks, take, audit, booking, alone=alone)


def all_can_reach(run: Run, layout: Layout) -> bool:
    return all(run.runner.on_every_rank(partial(os.access, mode=os.R_OK | os.W_OK), layout.folder))


def _write_shards(
    run: Run,
    writer: ResultWriter,
    shard_set: ShardSet,
    produce: Produce,
    blocks: Span,
    note: Callable[[Any], object],
) -> None:
    runner, shards = run.runner, list[Shard]()
    each = -(-len(blocks) // max(_SHARDS, _SHARDS_A_RANK * runner.partition.ranks))
    jobs = list(enumerate(blocks[span.start : span.stop] for span in ranges(len(blocks), each)))

    def collect(shard: Shard) -> None:
        for extra in shard.extras:
            note(extra)
        shards.append(shard._replace(extras=[]))

    shard_set.make_folders()
    audit = Audit(lambda shard: shard._replace(extras=[]), shard_set.is_whole)
    runner.stream(shard_set.label, partial(shard_set.write, produce), jobs, collect, audit)
    writer.join(shard_set, shards)
