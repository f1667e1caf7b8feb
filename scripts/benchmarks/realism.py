"""What it costs to be like the record, and honest about it: `copula`, `auto` and the sampling interval."""

from functools import partial

import hpcstoch
from scripts.benchmarks.inputs import DELAWARE, Inputs
from scripts.benchmarks.measure import (
    at_most,
    each,
    floor,
    in_turn,
    processes,
    ratio,
    row,
    study,
    timed,
    typical,
    whole,
)


def costs(inputs: Inputs) -> None:
    model, values = hpcstoch.fit_model(DELAWARE, framework="copula"), 12 * 4 * 1000 * 100
    model.generate(1, 1)
    ours, floors = in_turn(3 * inputs.rounds, timed(partial(model.generate, 1000, 100)), floor(values))
    work = "`delaware`, 1,000 × 100 years by `copula`, in Python"
    at_most(work, each(ours, values), f"floor: {each(floors, values)}", ratio(ours, floors), 5)

    choice = partial(hpcstoch.fit_model, framework="auto")
    choice(DELAWARE)
    drought = processes(study("drought", DELAWARE))
    drought()
    for label, one, limit in (
        (
            f"`auto` on {inputs.flows.shape[1]} sites",
            timed(partial(choice, hpcstoch.read_record(inputs.flows, dates="1901-01"))),
            60,
        ),
        ("`hpcstoch drought` on `delaware`, with its interval", drought, 20),
    ):
        (found,) = in_turn(inputs.long_rounds, one)
        row(label, whole(found), "", "", f"< {limit} s", "met" if typical(found).seconds < limit else "MISSED")
