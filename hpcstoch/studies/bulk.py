"""Writing the large datasets: through rank 0, or in shards by every rank."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hpcstoch.formats.shards import Produce, Shard, ShardSet
from hpcstoch.formats.streams import Piece, Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.runner import ranges
from hpcstoch.studies.frame import Run

# Enough that a stop loses little, and few enough for HDF5 to hold them all open under the usual limit of 1,024 files.
_SHARDS, _SHARDS_A_RANK = 256, 2
_MANY_VALUES = 2 * 10**8  # About ten seconds of writing.


def write_bulk(
    run: Run,
    writer: ResultWriter,
    label: str,
    sheets: Sequence[Sheet],
    produce: Produce,
    blocks: list[range],
    note: Callable[[Any], object] = lambda extra: None,
) -> None:
    """`note` gets the extra of each block, in order."""
    runner = run.runner
    if writer.shard_folder is None:
        if runner.ranks > 2 and sum(math.prod(sheet.shape) for sheet in sheets) > _MANY_VALUES:
            run.findings.tell(f"{label}: rank 0 writes all of this, and the others will wait; --sharded shares it out")
        streams = [writer.stream(sheet) for sheet in sheets]

        def take(outcome: tuple[Sequence[Piece], Any]) -> None:
            for stream, piece in zip(streams, outcome[0], strict=True):
                stream.append(*piece)
            note(outcome[1])

        runner.stream(label, produce, blocks, take)
        return

    shard_set, shards = ShardSet(writer.shard_folder, label, sheets, writer.format), []
    each = -(-len(blocks) // max(_SHARDS, _SHARDS_A_RANK * runner.partition.ranks))
    jobs = list(enumerate(blocks[span.start : span.stop] for span in ranges(len(blocks), each)))

    def collect(shard: Shard) -> None:
        for extra in shard.extras:
            note(extra)
        shards.append(shard._replace(extras=[]))

    shard_set.make_folders()
    runner.stream(label, partial(shard_set.write, produce), jobs, collect, shard_set.is_whole)
    writer.join(shard_set, shards)
