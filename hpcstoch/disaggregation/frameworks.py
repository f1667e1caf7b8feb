"""A framework is a choice of model for each step. The thesis's nine are rows of a table."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from hpcstoch.choices import Adjustment, AnnualModel, Spatial, SubSites, Temporal, Transformation


@dataclass(frozen=True)
class Framework:
    annual: AnnualModel = "ar1"
    level: Literal["basin", "sites"] = "sites"  # What the annual model is of.
    uncertainty: bool = False
    gaps: bool = False  # Whether the annual model uses the years that are not complete.
    states: int = 2
    spatial: Spatial = "mejia_rousselle"  # From the basin's year to the sites' years.
    temporal: Temporal = "lane"
    sub_sites: SubSites = "lane"
    adjustment: Adjustment = "proportional"
    transform: Transformation | Literal["auto"] = "auto"

    @property
    def has_regimes(self) -> bool:
        return self.annual.startswith("switching")

    def conflicts(self, chosen: Collection[str]) -> list[str]:
        """`chosen` are the keys that the user gave."""
        rules = [
            ("states" in chosen and not self.has_regimes, "states needs a switching model"),
            ("spatial" in chosen and self.level == "sites", "spatial needs level = 'basin'"),
            ("temporal" in chosen and self.annual.startswith("par"), "a PAR model is monthly, so it takes no temporal"),
            (
                self.gaps and not (self.has_regimes and self.level == "sites"),
                "gaps needs a switching model of the sites",
            ),
            (self.temporal == "msd" and not self.has_regimes, "temporal = 'msd' needs a switching model"),
            (
                self.spatial == "msd" and self.level == "basin" and not self.has_regimes,
                "spatial = 'msd' needs a switching model",
            ),
            (self.annual.startswith("par") and self.level == "basin", "a PAR model is of the sites, not the basin"),
            (self.annual.startswith("par") and self.uncertainty, "a PAR model has no parameter uncertainty"),
        ]
        return [message for broken, message in rules if broken]


THESIS = {
    "MF-1.1": Framework("ar1", "basin"),
    "MF-1.2": Framework("ar1", "basin", uncertainty=True),
    "MF-1.3": Framework("switching", "basin", spatial="msd"),
    "MF-1.4": Framework("switching", "basin", uncertainty=True, spatial="msd"),
    "MF-2.1": Framework("ar1"),
    "MF-2.2": Framework("ar1", uncertainty=True),
    "MF-2.3": Framework("switching"),
    "MF-2.4": Framework("switching", uncertainty=True),
    "MF-2.5": Framework("switching", uncertainty=True, gaps=True),
}
FRAMEWORKS = THESIS | {"MS-AR": Framework("switching_ar1"), "PAR": Framework("par"), "PAR-A": Framework("par_annual")}
