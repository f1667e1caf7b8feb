"""The options that say what a reservoir is to supply."""

from typing import Annotated

from hpcstoch.analyses.droughts.options import AT, DROUGHT_TIMESTEP, REFITS
from hpcstoch.core.option import Option, Range, split_amounts, split_at_commas

_Amounts = float | str | list[float | str]
YIELDS = Option(
    "yields",
    _Amounts,
    "A steady demand: a flow, or a share of the record's mean such as 80%.",
    ("50%", "60%", "70%", "80%", "90%"),
    "50%, 60%, 70%, 80% and 90%",
    "X",
    repeats=True,
    parse=split_amounts,
)
RESERVOIR_OPTIONS = (
    YIELDS,
    Option(
        "capacity",
        _Amounts,
        "A reservoir's size: a volume such as 300hm3, or a share of a mean year's flow such as 50%. A bare number is a "
        "flow times a step, such as m3/s for a month.",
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
