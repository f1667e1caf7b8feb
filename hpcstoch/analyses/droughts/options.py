"""The options that say what a drought is."""

from os import PathLike
from typing import Annotated

from hpcstoch.core.choices import Timestep
from hpcstoch.core.option import Option, Positive, Range, split_at_commas

DROUGHT_OPTIONS = (
    Option("system", str | PathLike[str], "A hydro system in TOML, for energy droughts.", metavar="FILE", is_path=True),
    Option(
        "at",
        str,
        "Whose droughts: one site's, the total's, or each site's. All are modelled together.",
        "total",
        metavar="SITE|total|each",
    ),
    Option("timestep", Timestep, "The step of streamflow droughts.", None, "annual, unless the threshold is monthly"),
    Option(
        "threshold",
        float | str | list[float],
        "A drought is below this: mean, monthly, 80%, 80%monthly, a flow, or 12 flows from January.",
        "mean",
        metavar="X",
    ),
    Option(
        "pool", Annotated[int, Range(0, 1200)], "Join droughts at most this many steps apart.", 0, "{}, or the system's"
    ),
    Option(
        "severity",
        Positive | list[Positive],
        "Give the return period of this severity too.",
        repeats=True,
        parse=split_at_commas,
    ),
    Option(
        "refits",
        Annotated[int, Range(0, 10**5)],
        "How many fits to synthetic records, or draws of the parameters, give the sampling intervals; 0 for none.",
        200,
    ),
)
