"""The tree and the scenarios, beside Cobre and the floor."""

from collections.abc import Callable

import hpcstoch
from hpcstoch.parallel.runner import Runner
from scripts.benchmarks.inputs import COUNT, STAGES, Inputs
from scripts.benchmarks.measure import (
    Cost,
    Work,
    at_least,
    at_most,
    each,
    floor,
    in_turn,
    processes,
    ratio,
    row,
    study,
    timed,
    whole,
)
from tests.support.peers import solver_python

# It fits, builds the tree and exports both, as we do. It also builds its LP templates, which we do not.
_COBRE = "import cobre, sys; cobre.Study(sys.argv[1], output_dir=sys.argv[2], threads=2)"


def beside_cobre(inputs: Inputs) -> None:
    process, case = inputs.process, inputs.case(COUNT)
    entities, blocks = process.tree.entities, Runner().blocks
    values, label = STAGES * COUNT * entities, f"{STAGES} × {COUNT:,} × {entities}"
    tree = _generation(process.tree.block, blocks(STAGES * COUNT, entities))
    scenarios = _generation(process.scenarios(process.case.simulation).block, blocks(COUNT, STAGES * entities))
    ours = [processes(study("tree", case, "--format", "parquet", "-n", ranks)) for ranks in (1, 2)]
    ours[0]()
    try:
        python = solver_python("cobre", "0.9.1")
    except (LookupError, RuntimeError) as error:
        row("fit and tree, to parquet", whole([ours[0]()]), str(error), "", "", "NOT MEASURED")
    else:
        peers = [processes([python, "-c", _COBRE, inputs.case(count), "OUT"]) for count in (COUNT, COUNT // 10)]
        one, two, large, small, alone = in_turn(inputs.long_rounds, *ours, *peers, tree)
        at_least(f"fit and {label} tree, to parquet", whole(one), f"Cobre: {whole(large)}", ratio(large, one), 4)
        at_least("the same on two ranks", whole(two), f"Cobre: {whole(large)}", ratio(large, two), 5.5)
        added = [Cost((a.seconds - b.seconds) / 0.9) for a, b in zip(large, small, strict=True)]
        at_least(
            "that tree, generation only", each(alone, values), f"Cobre: {each(added, values)}", ratio(added, alone), 7
        )

    trees, floors, drawn = in_turn(inputs.rounds, tree, floor(values), scenarios)
    peer = f"floor: {each(floors, values)}"
    at_most("that tree, generation only", each(trees, values), peer, ratio(trees, floors), 2.5)
    at_most(f"{label} scenarios, generation only", each(drawn, values), peer, ratio(drawn, floors), 3.5)


def few_openings(inputs: Inputs) -> None:
    ours = processes(study("tree", inputs.case(20), "--format", "parquet", "--method", "quantised"))
    peer = processes([solver_python("cobre", "0.9.1"), "-c", _COBRE, inputs.case(20), "OUT"])
    ours()
    one, theirs = in_turn(inputs.long_rounds, ours, peer)
    at_most(f"fit and {STAGES} × 20 quantised tree", whole(one), f"Cobre's saa: {whole(theirs)}", ratio(one, theirs), 1)


def reduction(inputs: Inputs) -> None:
    hpcstoch.simulate(inputs.flow_table, stored := inputs.folder / "many", stages=STAGES, scenarios=COUNT, quiet=True)
    works = (
        processes(study("export", stored, "--to", "netcdf", "--keep", 100)),
        processes(study(*inputs.simulation(COUNT))),
    )
    kept, made = in_turn(inputs.long_rounds, *works)
    at_most(f"{COUNT:,} scenarios reduced to 100", whole(kept), f"making them: {whole(made)}", ratio(kept, made), 10)


def _generation(function: Callable[[range], object], blocks: list[range]) -> Work:
    function(blocks[0])
    return timed(lambda: Runner().stream("", function, blocks, lambda block: None))
