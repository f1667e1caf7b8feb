"""How often droughts of some severities come, and their chance within a design life, with no event kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.analyses.droughts.climates import Tallies
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import Tally
from hpcstoch.core.arrays import Floats
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.run import plain
from hpcstoch.generators.source import Source

_LIVES = 2000  # Enough to find a chance to within about a point.


class Risk(NamedTuple):
    """Each is [severity]."""

    periods: Floats
    time_in_drought: Floats
    chances: Floats

    def summary(self, points: Sequence[int | None]) -> dict[str, Any]:
        """Give the figures at these points. None stands for the worst drought of a record that has no drought."""
        return {
            "years": [None if k is None else plain(self.periods[k]) for k in points],
            "time_in_drought": [0.0 if k is None else float(self.time_in_drought[k]) for k in points],
            "chances": [None if k is None else float(self.chances[k]) for k in points],
        }


@dataclass(frozen=True)
class Risks:
    driver: Driver
    droughts: Droughts
    severities: list[Floats]  # Of each place, ascending.
    life: int

    def of(self, name: str, source: Source) -> list[Risk]:
        years = self.driver.ensemble.sequences * self.driver.ensemble.years
        tallies = self._tallies(self.driver.again(), name, source)
        return [
            Risk(one.exceedances[-1].return_periods(years, own), self.droughts.share_of_time(one.steps, years), chances)
            for one, own, chances in zip(tallies, self.severities, self.chances(name, source), strict=True)
        ]

    def chances(self, name: str, source: Source) -> list[Floats]:
        """Count in sequences as long as the life. A return period would give too high a chance, as droughts cluster."""
        ensemble = self.driver.ensemble
        lives = max(min(ensemble.sequences * ensemble.years // self.life, _LIVES), ensemble.sequences)
        tallies = self._tallies(self.driver.again(sequences=lives, years=self.life), f"{name} lives", source)
        return [np.count_nonzero(one.by_sequence(lives), axis=0) / lives for one in tallies]

    def _tallies(self, driver: Driver, label: str, source: Source) -> list[Tally]:
        tallies = list[Tally]()

        def take(_: int, places: list[tuple[Tally, int]]) -> None:
            own = [tally for tally, _ in places]
            tallies[:] = map(Tally.merged, tallies, own) if tallies else own

        driver.cross(label, Tallies(self.droughts, self.severities), [source], len(self.severities), take)
        return tallies
