"""The options of `evaluate`. Nothing heavy is imported here, since `--help` reads it."""

from collections.abc import Callable
from os import PathLike
from typing import Annotated, Literal

from hpcstoch.analyses.droughts.options import REFITS
from hpcstoch.core.option import Count, Option, Pairs, Positive, Range, section
from hpcstoch.engine.options import FRAMEWORK, FROM_MONTHS, PREDICTIVE, START, TIMESTEP, ensemble_options
from hpcstoch.studies.stress.options import CLIMATES, GRID_OPTIONS

PYWR_BATCH = 25

SYSTEM_OPTIONS = section(
    "Your model",
    Option(
        "model",
        str | Callable,
        "Your function of a trace: system.py:run, package.module:run or, in Python, the function itself.",
        metavar="FILE:NAME",
        identifies=False,  # Its fingerprint is compared.
        names_code=True,
    ),
    Option(
        "pywr",
        str | PathLike[str],
        "A Pywr model, in the place of a function.",
        metavar="FILE",
        is_path=True,
        identifies=False,
        names_code=True,
    ),
    Option(
        "bind",
        Pairs,
        "Replace a Pywr parameter by a site's flows, converted to the unit if one is given, such as ML/day.",
        metavar="PARAMETER=SITE[:UNIT]",
        repeats=True,
    ),
    Option(
        "parameters",
        Pairs,
        "The values of a keyword of the function, or of a constant of the Pywr model. Every combination is run.",
        metavar="NAME=A,B",
        repeats=True,
    ),
    Option(
        "batch",
        Count,
        "Give the function so many traces at a time, as flows [trace, step, site].",
        default_in_words=f"one, with no such axis; Pywr runs {PYWR_BATCH} as its scenarios",
    ),
    Option(
        "on_error",
        Literal["stop", "continue"],
        "Stop at a run that fails, or record it and go on. It never counts as a success.",
        "stop",
        identifies=False,
    ),
    Option(
        "run_timeout",
        Positive,
        "End a run that takes longer than this for a trace.",
        default_in_words="100 times as long as the trial run, and at least 120",
        metavar="SECONDS",
        identifies=False,
    ),
)
QUESTION_OPTIONS = section(
    "The question",
    Option(
        "event",
        Pairs,
        "An event that happens in a year if an output, or a Pywr node, recorder or parameter, passes a level.",
        metavar="NAME=OUTPUT<LEVEL",
        repeats=True,
    ),
    Option(
        "target",
        Pairs,
        "The annual chance that an event may have at most, such as failed=1in500.",
        metavar="EVENT=1inN",
        repeats=True,
    ),
    Option(
        "solve",
        Pairs,
        "Find the largest value of this parameter, in this range, that meets every target.",
        metavar="NAME=LOW:HIGH",
        repeats=True,
    ),
    Option(
        "warm_up_years",
        Annotated[int, Range(0)],
        "Leave the first years of each sequence out of the yearly figures.",
        0,
    ),
    REFITS.but(
        help="How many refits give each mean and chance a 95 % sampling interval.",
        default=0,
        borrows=(),
        default_in_words="",
    ),
)
CLIMATE_OPTIONS = (*(one.but(default=1.0, default_in_words="") for one in GRID_OPTIONS), CLIMATES)
_OWN_DEFAULTS = {
    "framework": FRAMEWORK.but(default="auto", default_in_words=""),
    "predictive": PREDICTIVE.but(default_in_words="on"),
}
FLOW_OPTIONS = (
    TIMESTEP,
    FROM_MONTHS,
    *(_OWN_DEFAULTS.get(one.name, one) for one in ensemble_options(100, 100)),
    START,
)
EVALUATE_OPTIONS = (*SYSTEM_OPTIONS, *QUESTION_OPTIONS, *FLOW_OPTIONS, *CLIMATE_OPTIONS)
