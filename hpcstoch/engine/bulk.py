"""Writing the large datasets: through rank 0, or in shards by every rank."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from hpcstoch.core.blocks import ranges
from hpcstoch.core.spelling import setting
from hpcstoch.engine.run import Run
from hpcstoch.formats.results.shards import Produce, Shard, ShardSet
from hpcstoch.formats.results.streams import DatasetSpec, Piece
from hpcstoch.formats.results.writer import ResultWriter

# Enough that a stop loses little, and few enough for HDF5 to hold them all open under the usual limit of 1,024 files.
_SHARDS, _SHARDS_A_RANK = 256, 2
_MANY_VALUES = 2 * 10**8  # About ten seconds of writing.


def write_bulk(
    run: Run,
    writer: ResultWriter,
    label: str,
    specs: Sequence[DatasetSpec],
    produce: Produce,
    blocks: list[range],
    note: Callable[[Any], object] = lambda extra: None,
) -> None:
    """`note` gets the extra of each block, in order."""
    runner = run.runner
    if writer.shard_folder is None:
        if runner.ranks > 2 and sum(math.prod(spec.shape) for spec in specs) > _MANY_VALUES:
            advice = f"{setting('sharded', True)} shares it out"
            run.findings.tell(f"{label}: rank 0 writes all of this, and the others will wait; {advice}")
        streams = [writer.stream(spec) for spec in specs]

        def take(outcome: tuple[Sequence[Piece], Any]) -> None:
            for stream, piece in zip(streams, outcome[0], strict=True):
                stream.append(*piece)
            note(outcome[1])

        runner.stream(label, produce, blocks, take)
        return

    shard_set, shards = ShardSet(writer.shard_folder, label, specs, writer.format), []
    each = -(-len(blocks) // max(_SHARDS, _SHARDS_A_RANK * runner.partition.ranks))
    jobs = list(enumerate(blocks[span.start : span.stop] for span in ranges(len(blocks), each)))

    def collect(shard: Shard) -> None:
        for extra in shard.extras:
            note(extra)
        shards.append(shard._replace(extras=[]))

    shard_set.make_folders()
    runner.stream(label, partial(shard_set.write, produce), jobs, collect, shard_set.is_whole)
    writer.join(shard_set, shards)
