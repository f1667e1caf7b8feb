"""`simulate`: the model, the opening tree and forward scenarios."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from hpcstoch.arrays import Ints
from hpcstoch.choices import EntityClass
from hpcstoch.errors import some
from hpcstoch.formats.cobre.marginals import ID_COLUMNS
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.formats.cobre.samples import external_file, value_column
from hpcstoch.formats.result import Result
from hpcstoch.formats.streams import Piece, Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.par.scenarios import ScenarioModel
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.bulk import write_bulk
from hpcstoch.studies.context import Context, Study
from hpcstoch.studies.fit import write_fit
from hpcstoch.studies.options import SimulateOptions
from hpcstoch.studies.process import Process
from hpcstoch.studies.records import Location, Source
from hpcstoch.studies.tree import write_tree

_AXIS_NAMES: dict[EntityClass, str] = {"inflow": "hydro", "load": "bus", "ncs": "source"}


def simulate(
    source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[SimulateOptions]
) -> Result:
    """As `tree`, and generate forward scenarios too. `seed` seeds the scenarios, and `tree_seed` the tree."""
    return Study("simulate", SimulateOptions, Needs(True, ("simulation",)), _body).run(source, out, comm, options)


class _Layout(NamedTuple):
    """Of one scenario in a dataset: its axes, and the keys that label its values in parquet."""

    axes: dict[str, int]
    keys: dict[str, Ints]
    units: str
    table: str = ""
    column: str = "value"
    dtype: type = np.float64


def _body(context: Context, writer: ResultWriter) -> None:
    process = Process(context, write_fit(context, writer))
    # Built before the tree is written, so that a bad setting does not wait for a long tree.
    model = process.scenarios(context.case.simulation)
    write_tree(process, writer)

    scenarios, layouts = context.case.simulation.scenarios, _layouts(process, model, writer)
    sheets = [
        Sheet(
            f"/scenarios/{name}",
            {"scenario": scenarios, **layout.axes},
            layout.units,
            layout.table or f"scenarios/{name}.parquet",
            layout.column,
            np.dtype(layout.dtype),
        )
        for name, layout in layouts.items()
    ]
    counts: dict[str, Any] = defaultdict(int)

    def add(more: dict[str, Any]) -> None:
        for name, count in more.items():
            counts[name] += count

    blocks = context.blocks(scenarios, max(len(process.stages) * (process.tree.entities + 2), 1))
    write_bulk(context, writer, "scenarios", sheets, partial(_pieces, model, layouts), blocks, add)
    writer.array("/scenarios/negative_count", counts["negative"], ["hydro"])
    _summarise(context, counts)


def _pieces(model: ScenarioModel, layouts: dict[str, _Layout], block: range) -> tuple[list[Piece], dict[str, Any]]:
    drawn, pieces = model.block(block), list[Piece]()
    for name, layout in layouts.items():
        values, keys = drawn.arrays[name], list(layout.keys.items())
        ids = np.arange(block.start, block.stop).reshape(-1, *[1] * (values.ndim - 1))
        # Cobre's files have the stage first.
        pieces.append((values, dict([*keys[:1], ("scenario_id", ids), *keys[1:]])))
    return pieces, dict(drawn.counts)


def _layouts(process: Process, model: ScenarioModel, writer: ResultWriter) -> dict[str, _Layout]:
    """Also writes the labels of the axes."""
    case, stages = process.case, process.stages
    stage_ids = np.array([stage.id for stage in stages])
    writer.array("/scenarios/stage_ids", stage_ids, ["stage"])
    units: dict[EntityClass, str] = {"inflow": case.flow_units, "load": "MW", "ncs": "1"}
    layouts: dict[str, _Layout] = {}
    for name in ("inflow", *model.marginals):
        ids, axis = np.array(case.entities(name).ids, np.int64), _AXIS_NAMES[name]
        writer.array(f"/scenarios/{ID_COLUMNS[name]}s", ids, [axis])
        axes, keys = {"stage": len(stages), axis: len(ids)}, {"stage_id": stage_ids[:, None], ID_COLUMNS[name]: ids}
        layouts[name] = _Layout(axes, keys, units[name], external_file(name), value_column(name, case.layout))
        if name in model.pools:
            layouts[f"{name}_source"] = _Layout({}, {}, "1", dtype=np.int64)
        if name in model.marginals and model.marginals[name].block_factors is not None:
            blocks = np.array([(stage.id, block) for stage in stages for block in stage.block_ids])
            keys = {"stage_id": blocks[:, :1], "block_id": blocks[:, 1:], ID_COLUMNS[name]: ids}
            layouts[f"{name}_by_block"] = _Layout({"block": len(blocks), axis: len(ids)}, keys, "MW", column="value_mw")
    if any(name.endswith("_by_block") for name in layouts):
        writer.array("/scenarios/block_offsets", np.cumsum([0, *(len(s.block_ids) for s in stages)]), ["stage_edge"])
    if model.treatment.has_slack:
        slack_units = case.flow_units if case.non_negativity == "penalty" else "1"
        layouts["inflow_slack"] = _Layout(layouts["inflow"].axes, layouts["inflow"].keys, slack_units)
        layouts["inflow_penalty"] = _Layout({}, {}, "currency")
    return layouts


def _summarise(context: Context, counts: dict[str, Any]) -> None:
    case, warn = context.case, context.findings.warn
    scenarios, negatives = case.simulation.scenarios, int(counts["negative"].sum())
    values = scenarios * len(case.horizon.stages) * len(case.hydros)
    context.summary.update(scenarios=scenarios, inflow_values=values, negative_before_treatment=negatives)
    if negatives:
        worst = np.argsort(-counts["negative"], kind="stable")[: np.count_nonzero(counts["negative"])]
        fate = "are kept" if case.non_negativity == "none" else "are delivered as 0"
        warn(
            f"{negatives} of {values} inflows ({100 * negatives / values:.3g} %) were negative before treatment, and "
            f"{fate} ({case.non_negativity}); most are at {some((case.hydros.label(h) for h in worst), 3)}"
        )
    if case.residuals == "lognormal":
        context.summary["lognormal_fallbacks"] = counts["normal_instead"]
        if counts["normal_instead"]:
            warn(f"{counts['normal_instead']} inflows have a normal residual: their conditional mean is not positive")
    for name, allowed in (("load", "below 0"), ("ncs", "outside 0 to 1")):
        if f"{name}_out_of_range" in counts:
            context.summary[f"{name}_out_of_range"] = clipped = counts[f"{name}_out_of_range"]
            if clipped:
                warn(f"{clipped} {name} values were {allowed}, and are set to that limit, as in Cobre")
