"""The table of frameworks. Nothing heavy is imported here, since `--help` reads it."""

from typing import TYPE_CHECKING

from hpcstoch.core.option import by_name, section
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.thesis_frameworks import ThesisFramework

if TYPE_CHECKING:
    from hpcstoch.core.user_code import UserCode

_ROWS: list[Framework] = [
    ThesisFramework.of("MF-1.1", level="basin"),
    ThesisFramework.of("MF-1.2", level="basin", uncertainty=True),
    ThesisFramework.of("MF-1.3", annual="switching", level="basin", spatial="msd"),
    ThesisFramework.of("MF-1.4", annual="switching", level="basin", spatial="msd", uncertainty=True),
    ThesisFramework.of("MF-2.1"),
    ThesisFramework.of("MF-2.2", uncertainty=True),
    ThesisFramework.of("MF-2.3", annual="switching"),
    ThesisFramework.of("MF-2.4", annual="switching", uncertainty=True),
    ThesisFramework.of("MF-2.5", annual="switching", uncertainty=True, gaps=True),
    ThesisFramework.of("MS-AR", annual="switching_ar1"),
    ThesisFramework.of("PAR", annual="par"),
    ThesisFramework.of("PAR-A", annual="par_annual"),
    Framework(
        "copula",
        "each site and month's own distribution, joined by a Gaussian copula",
        "hpcstoch.generators.copula:CopulaGenerator",
        uses_gaps=True,
        takes_any_gaps=True,
        continues=True,
        fits_weeks=True,
    ),
    Framework(
        "kirsch",
        "Kirsch's bootstrap of log flows",
        "hpcstoch.generators.kirsch:KirschGenerator",
        fits_weeks=True,
        fits_years=False,
    ),
]

FRAMEWORKS = {row.name: row for row in _ROWS}
DEFAULT_FRAMEWORK = "MF-2.1"
AUTO = Framework("auto", "the best of the candidates for the record and the study", "")
# Those with fixed parameters, which are meant to be like the record. A later one must be clearly better to be chosen.
CANDIDATES = ("copula", "MF-2.1", "MF-1.1", "MF-2.3", "MF-1.3", "PAR-A", "PAR", "kirsch")
THESIS = tuple(name for name in FRAMEWORKS if name.startswith("MF-"))  # What `all` stands for.


def users_framework(code: "UserCode") -> Framework:
    """Give a row for a user's own generator. It gets the record with its gaps."""
    preset = {"code": code.label, "fingerprint": code.fingerprint}
    generator = "hpcstoch.generators.users:UserGenerator"
    return Framework(code.name, code.label, generator, (), preset, uses_gaps=True, takes_any_gaps=True, code=code)


# All that a framework of the user's own can set, and those among them that are also options of a study.
FRAMEWORK_KEYS = tuple(by_name(option for row in _ROWS for option in row.options).values())
GENERATOR_OPTIONS = section(
    "Options of the frameworks, each for those that take it",
    *(key.but(scope="generator", identifies=False) for key in FRAMEWORK_KEYS if key.has_flag),
)
