"""`replay`: one run of an evaluation, made again alone, where a debugger can see it."""

from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.core.choices import MAX_COUNT
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.option import Option
from hpcstoch.core.spelling import setting
from hpcstoch.core.workplace import Workplace
from hpcstoch.engine.checking import checked
from hpcstoch.engine.inputs import AnyInput
from hpcstoch.engine.keywords import takes_options
from hpcstoch.engine.request import open_request
from hpcstoch.engine.run import Run
from hpcstoch.evaluation.trace import RECORD_NUMBER, Trace
from hpcstoch.studies.evaluate.evaluation import NOT_OF_A_RUN, Evaluation
from hpcstoch.studies.evaluate.model import order_of
from hpcstoch.studies.outlook.options import BELOW, LAKE, MONTHS
from hpcstoch.studies.outlook.own_model import OwnModel
from hpcstoch.studies.outlook.present import Present
from hpcstoch.studies.table import STUDIES

_STUDY = STUDIES["evaluate"]
_OPTIONS = (
    Option("climate", str, "The climate, by its name in the result's tables, if the options give several."),
    MONTHS.but(help="Replay a run of an outlook of so many months.", default=None),
    *(one for one in (*LAKE, BELOW) if one.name in ("initial", "below")),
    *(one for one in _STUDY.own_options if one.name not in NOT_OF_A_RUN),
)


class Replay(NamedTuple):
    """What `replay` gives: the `trace` that the model was given, and its `outputs` just as it returned them."""

    trace: Trace
    outputs: Any


@takes_options(_OPTIONS)
def replay(source: AnyInput, sequence: int, **options: Any) -> Replay:
    """Run one sequence of `evaluate`, or of `outlook`, again, in this process. The sequence -1 is the record.

    Give it the study's source and options, with one value for each parameter. What the model raises is not caught, and
    its scratch folder is kept.
    """
    given = checked(options, _OPTIONS, owner="replay")
    name, study = given.pop("climate", None), STUDIES["outlook"] if "months" in given else _STUDY
    request = open_request(source, checked(given, study.options, owner=study.name), study, STUDIES)
    for key in NOT_OF_A_RUN:
        request.options.pop(key, None)
    origin, asked, run = request.source, request.options, Run(study.name)
    if study is _STUDY:
        evaluation = Evaluation.of(origin, asked, run)
    else:
        evaluation = OwnModel(origin, Present.of(origin, asked, run.findings), asked, run).evaluation
    inflows, bench, (parameters, *others) = evaluation.inflows, evaluation.bench, evaluation.combinations
    most = MAX_COUNT if inflows.driver else inflows.sequences
    if not isinstance(sequence, Integral) or not (RECORD_NUMBER if inflows.observed else 0) <= int(sequence) < most:
        raise InputError(
            f"the sequence is {sequence!r}; it must be from 0 to {most - 1:,}" + ", or -1" * bool(inflows.observed)
        )
    if others:
        several = [key for key, value in parameters.items() if any(one[key] != value for one in others)]
        raise InputError(f"a replay is one run, so {setting('parameters')} must give one value to {some(several)}")
    numbers, frame = range(int(sequence), int(sequence) + 1), inflows.frame
    if sequence == RECORD_NUMBER and inflows.observed:
        flows, frame = inflows.observed.source, replace(frame, dates=inflows.observed.dates)
    elif (name := name or (len(evaluation.climates) == 1 and next(iter(evaluation.climates)))) in evaluation.climates:
        (flows,) = inflows.in_climates(inflows.source(), [evaluation.climates[name]])
    else:
        raise InputError(f"{setting('climate')} must be one of {some(map(repr, evaluation.climates), 20)}")
    values, bench = (
        flows.at_step(inflows.step, inflows.seed, numbers, inflows.years)[0].view(),
        replace(bench, frame=frame),
    )
    values.flags.writeable = False
    bench.loaded(parameters)
    trace = bench.trace(order_of(inflows.seed, numbers, parameters), values, range(1), Workplace(np.zeros(2, np.int64)))
    return Replay(trace, bench.system.run(trace, parameters))
