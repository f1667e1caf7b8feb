"""The flow below which there is a drought: a mean, a point of the flow-duration curve, or flows that the user gives.

Either of the first two may vary through the year (the variable threshold of Van Loon, 2015).
"""

import re
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.scorecard.steps import flow_exceeded
from hpcstoch.core.amounts import Amount
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import SEASONS, STEP_NAMES, coarser_seasons, first_days, weeks_before

_WORDS = re.compile(r"(?:(\d+\.?\d*)%)?(?:q(\d+\.?\d*))?(mean|monthly|weekly|daily)?")
_BY_COUNT = {1: "annual", 12: "monthly", 52: "weekly", 365: "daily", 366: "daily"}
# A week or a day alone has too few years for a steady threshold, so it takes those that lie this near it too.
_REACH = {"annual": 0, "monthly": 0, "weekly": 2, "daily": 15}
_LEAP_DAY = 59


@dataclass(frozen=True)
class Threshold:
    timestep: str  # Of the droughts.
    varies: str  # The step by which it does; annual if it does not.
    share: float = 1.0
    exceeded: float | None = None  # In percent of the time. With none, it is the mean.
    given: Floats | None = None  # From January.
    has_unit: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "Threshold":
        given = settings["threshold"]
        text = ",".join(map(str, given)) if isinstance(given, list) else str(given).replace(" ", "").lower()
        share, exceeded, flows, has_unit = 1.0, None, None, False
        if text and (match := _WORDS.fullmatch(text)) and 0 < float(match[2] or 50) < 100:
            share, exceeded = float(match[1] or 100) / 100, float(match[2]) if match[2] else None
            varies = match[3] if match[3] in SEASONS else "annual"
        else:
            parts = [Amount.of(part, "flow") for part in text.split(",")]
            flows = np.array([one.number * one.size if one and one.unit != "%" else np.nan for one in parts])
            has_unit = any(one and one.has_unit for one in parts)
            if len(flows) not in _BY_COUNT or not np.isfinite(flows).all():
                raise InputError(
                    f"{setting('threshold')} is {given!r}; it must be mean, monthly, weekly or daily, a percentage of "
                    "one (80%, 80%monthly), a flow that is exceeded so often (Q90, Q90monthly), a flow, or 12 flows "
                    "from January, or 52 or 365"
                )
            varies = _BY_COUNT[len(flows)]
        timestep = settings["timestep"] or ("monthly" if exceeded and varies == "annual" else varies)
        if SEASONS[timestep] < SEASONS[varies]:
            allowed = varies + " or finer" * (varies != "daily")
            raise InputError(
                f"{setting('threshold')} varies by {STEP_NAMES[varies]}, so {setting('timestep')} must be {allowed}"
            )
        return cls(timestep, varies, share, exceeded, flows, has_unit)

    def of_means(self, means: Floats, year_start: int) -> Floats:
        """[step of the water year], for annual or monthly droughts, from the mean of each month."""
        if self.given is not None:
            return self._spread(self._given(year_start), year_start)
        return self._spread(self.share * (means if self.varies == "monthly" else means.mean(keepdims=True)), year_start)

    def of_flows(self, flows: Floats, seasons: Ints, year_start: int) -> Floats:
        """The same at any step, from the record's flows at that step and their seasons."""
        if self.given is not None:
            return self._spread(self._given(year_start), year_start)
        count, known = SEASONS[self.varies], ~np.isnan(flows)
        groups, flows, levels = (
            coarser_seasons(self.timestep, self.varies, year_start)[seasons[known]],
            flows[known],
            [],
        )
        for group in range(count):
            near = flows[np.minimum((groups - group) % count, (group - groups) % count) <= _REACH[self.varies]]
            if not len(near):
                raise InputError(f"the record has too many gaps for {setting('threshold')}; give it as a flow")
            levels.append(near.mean() if self.exceeded is None else flow_exceeded(near, np.array([self.exceeded]))[0])
        return self._spread(self.share * np.array(levels), year_start)

    def _given(self, year_start: int) -> Floats:
        assert self.given is not None
        flows = np.insert(self.given, _LEAP_DAY, self.given[_LEAP_DAY - 1]) if len(self.given) == 365 else self.given
        days = int(np.diff(first_days(12 * 2000 + np.array([0, year_start])))[0])
        return np.roll(flows, -{"weekly": weeks_before(year_start), "daily": days}.get(self.varies, year_start))

    def _spread(self, levels: Floats, year_start: int) -> Floats:
        return levels[coarser_seasons(self.timestep, self.varies, year_start)]
