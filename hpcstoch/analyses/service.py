"""The largest value of a parameter, such as a demand, that meets some levels of service."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

from hpcstoch.analyses.chances import Occurrences
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import amount, roughly

_SCAN, _TOLERANCE, _MARGIN = 4, 0.002, 0.01
_ENOUGH_EVENTS, _WIDEST = 10, 2.0
_NUMBER = r"(\d+\.?\d*|\.\d+)"


class Target(NamedTuple):
    """An event that may have at most this annual chance."""

    event: str
    chance: Fraction

    @classmethod
    def of(cls, event: str, given: object) -> "Target":
        text = str(given).lower().replace(" ", "")
        if (match := re.fullmatch(rf"{_NUMBER}(?:in|/){_NUMBER}", text, re.A)) and float(match[2]):
            chance = Fraction(match[1]) / Fraction(match[2])
        elif match := re.fullmatch(rf"({_NUMBER}(?:e-\d\d?)?)(%?)", text, re.A):
            chance = Fraction(match[1]) / (100 if match[3] else 1)
        if not match or not float(match[2]) or not 0 < chance < 1:
            raise InputError(
                f"{setting('target')} gives {event!r} the chance {given!r}; it must be like 1in200, or 0.5%, and "
                "between 0 and 1"
            )
        return cls(event, chance)

    def is_met(self, counted: Occurrences) -> bool:
        worst = counted.at_worst
        return worst.events <= self.chance * worst.sequences * worst.years

    def __str__(self) -> str:
        return f"{self.event} at 1 in {float(1 / self.chance):,.6g}"


class Solution(NamedTuple):
    value: float  # NaN if no value that was tried meets the targets.
    low: float  # Its 95 % interval, for the chance in the sequences. NaN where that is outside the range.
    high: float
    binding: str  # The event whose target a larger value would miss, if there is one.
    status: Literal["solved", "above the range", "below the range"]


@dataclass
class ServiceSearch:
    """It scans the range, and then halves the gap above the largest value that meets every target.

    Every value must be given the same random numbers. A run that fails counts against the targets.
    """

    low: float
    high: float
    targets: Sequence[Target]
    tried: dict[float, list[Occurrences]] = field(default_factory=dict)  # For each value, of each target's event.

    def wanted(self) -> list[float]:
        """Give the values to try next, or none if the search is over."""
        if not self.tried:
            return [self.low, *(_between(self.low, self.high, k / _SCAN) for k in range(1, _SCAN)), self.high]
        if not (best := self._best) < self.high:
            return []
        if self._above - best > max(_TOLERANCE * abs(best), 1e-6 * (self.high - self.low)):
            value = _between(best, self._above, 0.5)
        else:
            value = min(best + _MARGIN * abs(best), self.high)
        return [] if value in self.tried else [value]

    def _meets(self, value: float) -> bool:
        return all(map(Target.is_met, self.targets, self.tried[value]))

    @property
    def _best(self) -> float:
        return max(filter(self._meets, self.tried), default=math.nan)

    @property
    def _above(self) -> float:
        """The least value that was tried above the best, or the range's first if none meets the targets."""
        return min(value for value in self.tried if not value <= self._best)

    def _excess(self, value: float, which: int = 0) -> list[float]:
        """Give each event's chance, or its low or its high limit, as a multiple of its target."""
        each = zip(self.targets, self.tried[value], strict=True)
        return [counted.at_worst.chance[which] / target.chance for target, counted in each]

    def solution(self) -> Solution:
        if (best := self._best) == self.high:
            return Solution(best, self._crossing(2), math.nan, "", "above the range")
        excess = self._excess(self._above)
        binding = self.targets[excess.index(max(excess))].event
        if math.isnan(best):
            return Solution(best, math.nan, math.nan, binding, "below the range")
        return Solution(best, min(self._crossing(2), best), max(self._crossing(1), best), binding, "solved")

    def _crossing(self, which: int) -> float:
        """Give the last value at which a limit of the chances passes the targets, read between those tried."""
        points = [(value, max(self._excess(value, which))) for value in sorted(self.tried)]
        found = [a + (b - a) * (1.0 - p) / (q - p) for (a, p), (b, q) in pairwise(points) if p <= 1.0 < q]
        return found[-1] if found else math.nan

    def doubts(self, parameter: str) -> Iterator[str]:
        """Say why the solution may not be the answer."""
        value, _, _, binding, status = self.solution()
        if status == "above the range":
            yield f"the range does not hold the answer: every target is still met at its top, {parameter}={self.high:g}"
        elif status == "below the range":
            yield f"the range does not hold the answer: {binding} misses its target even at {parameter}={self.low:g}"
        for k, target in enumerate(self.targets):
            for smaller, larger in combinations(sorted(self.tried), 2):
                before, after = self.tried[smaller][k], self.tried[larger][k]
                clearly = after.at_worst.chance.high < before.at_worst.chance.best
                if clearly or (target.is_met(after) and not target.is_met(before)):
                    yield (
                        f"the response is not monotonic: {target.event} is rarer at {parameter}={larger:g} than at "
                        f"{smaller:g}. The search is for the largest value, and takes a larger one to be riskier"
                    )
                    break
            counted = self.tried[self.low if math.isnan(value) else value][k].at_worst
            expected = float(target.chance) * counted.sequences * counted.years
            if expected < _ENOUGH_EVENTS or (status == "solved" and counted.chance.high > _WIDEST * target.chance):
                yield (
                    f"the sequences are too few for {target}: it rests on about {amount(expected, 2)} events, "
                    f"and the chance may be 1 in {roughly(1 / counted.chance.high)}; raise {setting('sequences')}"
                )


def _between(low: float, high: float, share: float) -> float:
    """Give a value at about this share of the way, with few digits, so that what is printed is what was run."""
    exact = low + share * (high - low)
    rounded = (float(f"{exact:.{digits}g}") for digits in range(1, 18))
    return next((value for value in rounded if abs(value - exact) <= (high - low) / 9), exact)
