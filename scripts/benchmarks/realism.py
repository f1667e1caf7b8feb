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


def predictive(inputs: Inputs) -> None:
    many = hpcstoch.read_record(inputs.flows, dates="1901-01")
    for source, name, sequences in ((DELAWARE, "MF-2.1", 1000), (DELAWARE, "copula", 1000), (many, "copula", 50)):
        model = hpcstoch.fit_model(source, framework=name)
        calibration = timed(partial(model.generate, 1, 1, predictive=True))
        first, values = calibration(), 1200 * sequences * len(model.sites)
        works = (timed(partial(model.generate, sequences, 100, predictive=choice)) for choice in (True, False))
        ours, wrapped = in_turn(3 * inputs.rounds, *works)
        work = f"predictive `{name}` at {len(model.sites)} sites, after {first.seconds:.2f} s of calibration"
        at_most(work, each(ours, values), f"as fitted: {each(wrapped, values)}", ratio(ours, wrapped), 1.5)
    for source, sequences in ((DELAWARE, 2000), (inputs.flow_table, 100)):
        job = "generate", source, "--framework", "copula", "--sequences", sequences
        ours, wrapped = in_turn(inputs.long_rounds, processes(study(*job, "--predictive")), processes(study(*job)))
        work = f"`generate --predictive`, {sequences:,} sequences of `{source.name}`, whole process"
        at_most(work, whole(ours), f"as fitted: {whole(wrapped)}", ratio(ours, wrapped), 1.5)
