"""The options that say what a reservoir is to supply."""

from typing import Annotated

from hpcstoch.analyses.droughts.options import AT, DROUGHT_TIMESTEP, REFITS
from hpcstoch.core.option import Option, Pairs, Range, section, split_amounts, split_at_commas

_Amounts = float | str | list[float | str]
YIELDS = Option(
    "yields",
    _Amounts,
    "A steady demand: a flow such as 35 or 60ML/day, or a share of the record's mean such as 80%.",
    ("50%", "60%", "70%", "80%", "90%"),
    "50%, 60%, 70%, 80% and 90%",
    "X",
    repeats=True,
    parse=split_amounts,
)
LAKE_OPTIONS = (
    YIELDS,
    Option(
        "capacity",
        _Amounts,
        "A reservoir's size: a volume such as 300hm3 or 1036kaf, or a share of a mean year's flow such as 50%. A bare "
        "number is a flow times a step, such as m3/s for a month.",
        metavar="X",
        repeats=True,
        parse=split_amounts,
    ),
    Option(
        "demand_pattern",
        Annotated[list[Annotated[float, Range(0)]], Range(12, 12)],
        "Twelve weights, from January, that spread the demand over the year. Its mean is still the yield.",
        metavar="X,…",
        parse=split_at_commas,
    ),
    *section(
        "A real reservoir",
        Option(
            "dead",
            float | str,
            "The part of the capacity that cannot be drawn: a volume, or a share of it.",
            metavar="X",
        ),
        Option(
            "release",
            _Amounts,
            "A flow that must be released before the demand is met, or 12 from January.",
            metavar="X,…",
            parse=split_amounts,
        ),
        Option(
            "evaporation",
            _Amounts,
            "The net evaporation, in mm a month or as 4.5in or 1400mm/year: one depth, or 12 from January.",
            metavar="X,…",
            parse=split_at_commas,
        ),
        Option(
            "area",
            _Amounts,
            "The surface when full, in km2 or as 900ha or 5000acres; or a table such as 0hm3:0km2,500hm3:30km2.",
            metavar="X",
            parse=split_amounts,
        ),
        Option("initial", str, "The live storage at the start, as a share of it or as a volume.", None, "100%", "X%"),
        Option(
            "restrict",
            Annotated[list[str], Range(1)],
            "Under a share of the live storage, cut the demand by a share, as in 40%:10%. Either may be 12 by month.",
            metavar="LEVEL:CUT",
            repeats=True,
        ),
    ),
)
RESERVOIR_OPTIONS = (
    *LAKE_OPTIONS,
    Option(
        "target",
        Pairs,
        "Find the largest yield at which an event has at most this annual chance: failure=1in500, restriction_1=1in20.",
        metavar="EVENT=1inN",
        repeats=True,
        section="A real reservoir",
    ),
)
STORAGE_OPTIONS = (
    *RESERVOIR_OPTIONS,
    AT.but(help="Whose flow fills the reservoir: one site's, the total, or each site's in turn."),
    DROUGHT_TIMESTEP.but(
        help="The step of the water balance.",
        default="monthly",
        default_in_words="",
        scope="storage",
        borrows=("storage", "stress"),
    ),
    REFITS,
)
