"""The options that say what a drought is."""

from os import PathLike
from typing import Annotated, Literal

from hpcstoch.core.choices import Timestep
from hpcstoch.core.option import Option, Positive, Range, split_amounts

INDEX_THRESHOLD = -1.0
DESIGN_LIFE = 50  # Years, by default.
AT = Option(
    "at",
    str,
    "Whose droughts: one site's, the total's, or each site's. All are modelled together.",
    "total",
    metavar="SITE|total|each",
)
REFITS = Option(
    "refits",
    Annotated[int, Range(0, 10**5)],
    "How many times the model is fitted again to find the 95 % sampling intervals; 0 for no intervals.",
    200,
)
DROUGHT_TIMESTEP = Option(
    "timestep",
    Timestep,
    "The step of streamflow droughts.",
    default_in_words="annual; or the step by which the threshold varies; or monthly for one such as Q90",
    scope="droughts",
    borrows=("droughts", "stress"),
)
DROUGHT_LIFE = Option(
    "design_life",
    Annotated[int, Range(1, 1000)],
    "Give each drought's chance of coming within so many years.",
    DESIGN_LIFE,
)
DROUGHT_OPTIONS = (
    Option("system", str | PathLike[str], "A hydro system in TOML, for energy droughts.", metavar="FILE", is_path=True),
    AT,
    DROUGHT_TIMESTEP,
    Option(
        "threshold",
        float | str | list[float],
        "A drought is below this: the mean; the monthly, weekly or daily mean; a share of one, as 80% or 80%monthly; "
        "the flow that is exceeded so often, as Q90 or Q90daily; a flow, such as 35 or 60ML/day; or 12, 52 or 365 "
        "flows from January.",
        "mean",
        metavar="X",
    ),
    Option(
        "pool", Annotated[int, Range(0, 1200)], "Join droughts at most this many steps apart.", 0, "{}, or the system's"
    ),
    Option(
        "severity",
        Positive | str | list[Positive | str],
        "Give the return period of this severity too: in flow times steps, or a volume such as 500GL.",
        metavar="X",
        repeats=True,
        parse=split_amounts,
    ),
    Option(
        "index", Literal["ssi"], "Find droughts of the standardised streamflow index, which are under -1 by default."
    ),
    Option("window", Annotated[int, Range(1, 120)], "How many months of flow the index averages.", 12),
    REFITS,
)
