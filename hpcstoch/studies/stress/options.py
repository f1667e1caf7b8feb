"""The options of `stress`: its grid of climates, and those of the analysis that it runs at each point."""

from os import PathLike
from typing import Annotated, Any, Literal, NamedTuple

from hpcstoch.analyses.droughts.options import AT, DESIGN_LIFE, DROUGHT_OPTIONS, DROUGHT_TIMESTEP, REFITS
from hpcstoch.analyses.storage.options import RESERVOIR_OPTIONS
from hpcstoch.core.option import Option, Range, by_name, section, split_at_commas
from hpcstoch.engine.options import SCALE_CV, SCALE_DRY_SPELLS, SCALE_MEAN, SEQUENCES, YEARS


class Analysis(NamedTuple):
    """A question that `stress` can ask. Its code is named as "module:class", and imported when it is needed."""

    question: str
    response: str
    options: tuple[Option, ...]  # Those that it alone has.
    sequences: int  # In each climate, by default.
    years: int


def _axis(option: Option, least: float, most: float, what: str, *factors: float) -> Option:
    factor = Annotated[float, Range(least, most)]
    return option.but(
        type=factor | Annotated[list[factor], Range(1, 100)],
        help=f"The factors on {what}, with commas between.",
        default=factors,
        default_in_words=",".join(f"{one:g}" for one in factors),
        parse=split_at_commas,
        metavar="X,…",
        scope="grid",
        repeats=True,
        section="The grid of climates",
    )


GRID_OPTIONS = (
    _axis(SCALE_MEAN, 0.01, 100, "the mean flow", 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.05, 1.1),
    _axis(SCALE_CV, 0.1, 5, "each site's annual coefficient of variation", 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4),
    _axis(SCALE_DRY_SPELLS, 1, 100, "the length of a regime model's dry spells", 1.0),
)
CLIMATES = Option(
    "climates",
    str | PathLike[str],
    "A table of named climates, with the columns climate, site, month and factor. It replaces the default grid.",
    metavar="FILE",
    is_path=True,
    identifies=False,  # Its checksum is compared.
    section="The grid of climates",
)
_SHARED = (
    AT,
    DROUGHT_TIMESTEP.but(scope="stress", borrows=("droughts", "storage")),
    REFITS.but(help="How many refits give each climate its 95 % sampling interval.", default=0, borrows=()),
)
ANALYSES = {
    "drought": Analysis(
        "hpcstoch.studies.drought.study:DroughtQuestion",
        "hpcstoch.studies.drought.response:DroughtResponse",
        section("For droughts", *(one for one in DROUGHT_OPTIONS if one.name not in by_name(_SHARED))),
        100,
        1000,
    ),
    "storage": Analysis(
        "hpcstoch.studies.storage.study:StorageQuestion",
        "hpcstoch.studies.storage.response:StorageResponse",
        section("For storage", *RESERVOIR_OPTIONS),
        1000,
        DESIGN_LIFE,
    ),
}
_NAMES: Any = Literal  # Type checkers allow no Literal of computed values.
STRESS_OPTIONS = (
    Option(
        "analysis",
        _NAMES[tuple(ANALYSES)],
        "What is found in each climate.",
        default_in_words="drought, or storage if one of its flags is given",
    ),
    *_SHARED,
    SEQUENCES.but(help="How many sequences in each climate.", default_in_words="100; for storage, 1,000"),
    YEARS.but(default_in_words=f"1,000; for storage, {DESIGN_LIFE}"),
    *GRID_OPTIONS,
    CLIMATES,
    *(option for analysis in ANALYSES.values() for option in analysis.options),
)
