"""`tree`: the model and the opening tree."""

from functools import partial
from typing import Unpack

import numpy as np

from hpcstoch.arrays import Ints
from hpcstoch.choices import ENTITY_CLASSES
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.formats.cobre.samples import tree_stage_ids
from hpcstoch.formats.result import Result
from hpcstoch.formats.streams import Piece, Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.noise.tree import Tree
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.bulk import write_bulk
from hpcstoch.studies.context import Context, Study
from hpcstoch.studies.fit import write_fit
from hpcstoch.studies.options import TreeOptions
from hpcstoch.studies.process import Process
from hpcstoch.studies.records import Location, Source


def tree(
    source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[TreeOptions]
) -> Result:
    """As `fit`, and build the opening tree too. The tree is all that is drawn, so `seed` stands for `tree_seed`."""
    if options.get("tree_seed") is None and "seed" in options:
        options["tree_seed"] = options["seed"]
    return Study("tree", TreeOptions, Needs(tree=True), _body).run(source, out, comm, options)


def _body(context: Context, writer: ResultWriter) -> None:
    write_tree(Process(context, write_fit(context, writer)), writer)


def write_tree(process: Process, writer: ResultWriter) -> None:
    context, case, openings = process.context, process.case, process.tree
    total, entities = int(openings.offsets[-1]), openings.entities
    writer.array("/tree/stage_offsets", openings.offsets, ["stage_edge"])
    writer.array(
        "/tree/entity_ids", np.array([i for c in ENTITY_CLASSES for i in case.entities(c).ids], np.int64), ["entity"]
    )
    writer.labels("/tree/entity_classes", [c for c in ENTITY_CLASSES for _ in case.entities(c).ids], "entity")
    sheet = Sheet("/tree/noise", {"opening": total, "entity": entities}, "1", "stochastic/noise_openings.parquet")
    produce = partial(_pieces, openings, np.array(tree_stage_ids(case.horizon, case.layout == "cobre-0.18")))
    write_bulk(context, writer, "tree", [sheet], produce, context.blocks(total, entities))
    context.summary.update(openings=total, entities=entities)


def _pieces(openings: Tree, stage_ids: Ints, block: range) -> tuple[list[Piece], None]:
    stage, opening = openings.locate(block)
    keys = {
        "stage_id": stage_ids[stage, None],
        "opening_index": opening[:, None],
        "entity_index": np.arange(openings.entities),
    }
    return [(openings.block(block), keys)], None
