"""The options of `stress`: its grid of climates, and those of the analysis that it runs at each point."""

from typing import Annotated, Literal

from hpcstoch.analyses.droughts.options import AT, DROUGHT_OPTIONS, DROUGHT_TIMESTEP, REFITS
from hpcstoch.analyses.storage.options import DESIGN_LIFE, RESERVOIR_OPTIONS
from hpcstoch.core.option import Option, Range, section, split_at_commas
from hpcstoch.engine.options import SCALE_CV, SCALE_DRY_SPELLS, SCALE_MEAN, SEQUENCES, YEARS

SIZES = {"drought": (100, 1000), "storage": (1000, DESIGN_LIFE)}  # The sequences and their years, by default.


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
_SHARED = ("at", "timestep")
OWN_OPTIONS = {
    "drought": section("For droughts", *(one for one in DROUGHT_OPTIONS if one.name not in (*_SHARED, REFITS.name))),
    "storage": section("For storage", *RESERVOIR_OPTIONS),
}
STRESS_OPTIONS = (
    Option(
        "analysis",
        Literal["drought", "storage"],
        "What is found in each climate.",
        default_in_words="drought, or storage if one of its flags is given",
    ),
    AT,
    DROUGHT_TIMESTEP.but(scope="stress", borrows=("droughts", "storage")),
    SEQUENCES.but(help="How many sequences in each climate.", default_in_words="100; for storage, 1,000"),
    YEARS.but(default_in_words=f"1,000; for storage, {DESIGN_LIFE}"),
    *GRID_OPTIONS,
    *OWN_OPTIONS["drought"],
    *OWN_OPTIONS["storage"],
)
