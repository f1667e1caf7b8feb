"""The options that several studies share. Nothing heavy is imported here, since `--help` reads it."""

import csv
from collections.abc import Callable
from os import PathLike
from typing import Annotated, Any, Literal

from hpcstoch.core import choices
from hpcstoch.core.blocks import Partition
from hpcstoch.core.option import HISTORY_YEARS, SEED, Count, Option, Range, section, split_at_commas
from hpcstoch.formats.flows.settings import READING_OPTIONS
from hpcstoch.generators.table import DEFAULT_FRAMEWORK, FRAMEWORKS, GENERATOR_OPTIONS

RUN_SECTION = "Running and output"

# These belong to one run, so a study file cannot have them.
RUN_SWITCHES = section(
    RUN_SECTION,
    Option("resume", bool, "Go on from the checkpoint in the output folder, if there is one.", False),
    Option("overwrite", bool, "Replace a result that is already there.", False),
    Option("quiet", bool, "Print only warnings and errors.", False),
    Option(
        "rank_timeout",
        Annotated[int, Range(1)],
        "Stop, with a checkpoint, when a rank has not been heard from for this long. Busy ranks still answer.",
        choices.RANK_TIMEOUT,
        metavar="SECONDS",
    ),
    identifies=False,
)
ALLOW_CODE = Option(
    "allow_code",
    bool,
    "Let a study file name code to run. Pass it only for a file that you trust.",
    False,
    identifies=False,
    section=RUN_SECTION,
)
RUN_OPTIONS = section(
    RUN_SECTION,
    Option("format", choices.Format, "Which files to write.", "both"),
    Option("sharded", bool, "Write the large datasets in many files, not one.", False),
    *RUN_SWITCHES,
    Option(
        "block_size",
        Annotated[int, Range(1, choices.MAX_BLOCK_VALUES)],
        "The most values that a rank computes at a time. It never changes a result.",
        Partition().values,
        identifies=False,
    ),
)


def _names(text: str) -> list[str]:
    """A name with a comma is quoted."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


SITES = Option(
    "sites",
    Annotated[list[str | int], Range(1)],
    "Only these sites, by name or, in a Cobre case, by hydro id; or, as -A,-B, all but these.",
    metavar="A,B",
    repeats=True,
    parse=_names,
)
RECORD_OPTIONS = (SITES, *READING_OPTIONS)
WATER_YEAR_START = Option(
    "water_year_start", int | str, "The month that starts a water year: 1 to 12, or a name.", "January", metavar="MONTH"
)

_Names = Annotated[list[str], Range(1)]
_MonthlyShares = Annotated[list[Annotated[float, Range(0, 1)]], Range(12, 12)]

RECORD_YEARS = HISTORY_YEARS.but(help="Use only this span of calendar years of the record, with both of its ends.")
FRAMEWORK = Option(
    "framework",
    str | Callable | Annotated[list[str | Callable], Range(1)],
    f"The model that generates the flows: {', '.join(FRAMEWORKS)}. Those named MF draw years and divide them into "
    "months. If in doubt, give auto, which takes the one that matches the record best. A generator of your own is "
    "mine.py:fit, package.module:fit or, in Python, the function itself.",
    DEFAULT_FRAMEWORK,
    "{}, or auto for a record that it cannot be fitted to",
    metavar="NAME",
    repeats=True,
    parse=split_at_commas,
    identifies=False,  # The frameworks that it comes to are compared, each with its settings or its fingerprint.
    names_code=True,
)
SCENARIO_FRAMEWORK = Option(
    "framework",
    str | _Names,
    "Draw the scenarios' inflows from this generator, and leave the solver's model and tree as they are: "
    f"{', '.join(name for name, row in FRAMEWORKS.items() if row.continues)} or auto.",
    metavar="NAME",
    scope="scenarios",
    identifies=False,
)
HIERARCHY_OPTIONS = (
    Option("groups", dict[str, _Names], "Sites that are sums of others, and are divided by a model.", has_flag=False),
    Option(
        "shares",
        dict[str, _Names | Annotated[dict[str, _MonthlyShares], Range(1)]],
        "Sums that are divided by their parts' monthly shares: those in the record, or 12 from January for each part.",
        has_flag=False,
    ),
)
OWN_FRAMEWORKS = Option(
    "frameworks",
    dict[str, dict[str, Any]],
    "Frameworks of your own: the keys of each, by its name.",
    has_flag=False,
    identifies=False,
)
PREPARATION_OPTIONS = section(
    "Preparing the record",
    Option(
        "extend",
        Literal["auto", "none"],
        "Estimate the flows that a site lacks from the sites that are most like it, or leave the gaps.",
        "auto",
    ),
    HISTORY_YEARS.but(
        name="mean_of",
        help="Keep the whole record's variability, at the mean of these water years.",
        default_in_words="",
    ),
    Option(
        "annual_from",
        str | PathLike[str],
        "Lengthen the record by this table of annual flows, such as a reconstruction from tree rings.",
        metavar="FILE",
        is_path=True,
        identifies=False,  # Its checksum is compared.
    ),
)


def model_options(framework: Option = FRAMEWORK) -> tuple[Option, ...]:
    """Give the options that decide a fitted model, once its seed is known."""
    own = framework, WATER_YEAR_START, RECORD_YEARS
    return *own, *HIERARCHY_OPTIONS, OWN_FRAMEWORKS, *PREPARATION_OPTIONS, *RECORD_OPTIONS, *GENERATOR_OPTIONS


SEQUENCES = Option("sequences", Count, "How many synthetic sequences to generate.")
YEARS = Option("years", Count, "How many years each sequence has.")
START = Option(
    "start",
    int | str,
    "When the sequences start: a year, or the month that starts a water year.",
    default_in_words="the first water year after the record",
    metavar="YYYY[-MM]",
    scope="sequences",
)


TIMESTEP = Option(
    "timestep",
    choices.Timestep,
    "The finest step. Weeks and days need a record of them.",
    "monthly",
    "{}, or annual for an annual record",
)
FROM_MONTHS = Option(
    "from_months", bool, "Make weeks by dividing months, even with copula or kirsch, which fit weeks directly.", False
)


_Factor = Annotated[float, Range(0.01, 100)]
SCALE_MEAN, SCALE_CV, SCALE_DRY_SPELLS = CLIMATE_OPTIONS = section(
    "A changed climate",
    Option(
        "scale_mean",
        _Factor | list[_Factor],
        "Multiply the mean flow by this, or each month's by one of 12 factors from January.",
        1.0,
        repeats=True,
        parse=split_at_commas,
    ),
    Option(
        "scale_cv",
        Annotated[float, Range(0.1, 5)],
        "Multiply each site's annual coefficient of variation by this.",
        1.0,
    ),
    Option(
        "scale_dry_spells",
        Annotated[float, Range(1, 100)],
        "Make a regime model's dry spells so many times as long.",
        1.0,
    ),
)
PREDICTIVE = Option(
    "predictive",
    bool,
    "Make the flows allow for what a short record leaves unknown: the parameters, and swings over decades.",
    default_in_words="the fitted model's flows; a study of risk gives the predictive answer too",
)


def ensemble_options(sequences: int, years: int, framework: Option = FRAMEWORK) -> tuple[Option, ...]:
    """Give the options of a study that by default generates so many sequences of so many years."""
    size = SEQUENCES.but(default=sequences), YEARS.but(default=years)
    return *size, SEED, PREDICTIVE, *model_options(framework), ALLOW_CODE


REPORT_UNITS = Option(
    "report_units",
    str,
    "The units of summaries and reports: a volume such as af or GL, a flow such as cfs, or both. Files keep their own.",
    default_in_words="hm3 and m3/s",
    metavar="UNIT",
    identifies=False,
    section=RUN_SECTION,
)
DRAWS = Option(
    "draws",
    Annotated[int, Range(1, 10**6)],
    "How many sets of parameters a regime model with uncertain ones keeps. Sequences use them in turn.",
    1000,
)
