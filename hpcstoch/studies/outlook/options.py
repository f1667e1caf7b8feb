"""The options of `outlook`. Nothing heavy is imported here, since `--help` reads it."""

from typing import Annotated, Any

from hpcstoch.analyses.droughts.options import AT
from hpcstoch.analyses.storage.options import LAKE_OPTIONS
from hpcstoch.core.option import SEED, Option, Range, by_name, split_amounts
from hpcstoch.engine.options import ALLOW_CODE, RECORD_OPTIONS, RECORD_YEARS, REPORT_UNITS, SEQUENCES
from hpcstoch.studies.evaluate.options import QUESTION_OPTIONS, SYSTEM_OPTIONS

MONTHS = Option("months", Annotated[int, Range(1, 60)], "How many months the outlook covers, with this one.", 12)
BELOW = Option(
    "below",
    float | str | list[float | str],
    "Give the chance of falling under this share of the live storage, such as 30%.",
    metavar="X%",
    repeats=True,
    parse=split_amounts,
    section="A real reservoir",
)
_OWN_WORDS: dict[str, dict[str, Any]] = {
    "yields": {"default": None, "default_in_words": ""},
    "initial": {
        "help": "Today's live storage, as a share. For Pywr it may be NODE=55%,NODE=80%.",
        "default_in_words": "",
    },
}
LAKE = tuple(one.but(**_OWN_WORDS.get(one.name, {})) for one in LAKE_OPTIONS)
EVENT = by_name(QUESTION_OPTIONS)["event"].but(help="An event that happens in a month if an output passes a level.")
MODEL_OPTIONS = (*SYSTEM_OPTIONS, EVENT.but(section=SYSTEM_OPTIONS[0].section))
OUTLOOK_OPTIONS = (
    MONTHS,
    SEQUENCES.but(default=2000, help="How many traces of those months to draw.", scope="outlook"),
    Option(
        "start",
        str,
        "Make the outlook of an earlier day, from what was known before it.",
        default_in_words="the day after the record",
        metavar="YYYY-MM[-DD]",
        scope="outlook",
    ),
    Option(
        "forecast",
        str,
        "Weight the traces to agree with an agency's 10, 50 and 90 % volumes of a season, as Apr-Jul:45%,60%,78% of "
        "the record's mean, or as volumes such as 410kaf.",
        metavar="SEASON:X,X,X",
    ),
    Option("hindcast", bool, "Judge the method on the record's own earlier years.", True, "on"),
    AT.but(
        help="Whose flow the answer is about, and fills the reservoir: one site's, or the total.", metavar="SITE|total"
    ),
    *LAKE,
    BELOW,
    *MODEL_OPTIONS,
    SEED,
    RECORD_YEARS,
    *RECORD_OPTIONS,
    ALLOW_CODE,
    REPORT_UNITS,
)
