"""The sampling interval of a figure: how far it could be off, given that the record is so short.

The model is fitted again to synthetic records like the real one, and each refit's figures are found under the real
record's threshold or demand. The interval is their percentiles, expanded for the few droughts that a record has
(Hesterberg, 2015), and stretched to the bias-corrected ones (Efron, 1981) on the side where those reach further. A
model with uncertain parameters needs no refits: its draws from the posterior give the percentiles directly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.traces import Generated
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap, Span
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.spelling import setting
from hpcstoch.generators.source import Source
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.quantile import normal_quantile

_LIMIT, _MOST_BIAS = 1.96, 0.5
_ENOUGH_REFITS, _REFITS_A_BLOCK, _OWN_RUNS = 40, 4, 9
_YEARS_A_DROUGHT = 5  # About, under the mean.
Measure = Callable[[Generated], list[Floats]]  # Gives the figures of each place.


@dataclass(frozen=True)
class OtherFits:
    """The figures that other fits give. A source with uncertain parameters gives them by its own draws."""

    measure: Measure
    source: Source
    seed: int
    sequences: int  # Of each refit.
    years: int  # Of a sequence.
    totals_only: bool
    record_years: int

    def intervals(
        self, name: str, figures: list[Floats], count: int, map_blocks: BlockMap, findings: Findings
    ) -> list[Floats]:
        """Give each place the limits [(low, high), ...] of its `figures`, from `count` fits. With none they are NaN."""
        origin, unknown = self.source.origin, [np.full((2, *own.shape), np.nan) for own in figures]
        if not count:
            return unknown
        span = Span(count, 1 if origin.is_users else _REFITS_A_BLOCK, _REFITS_A_BLOCK)
        found = [one for block in map_blocks(f"{name} refits", self.block, span) for one in block]
        refusals = [one for one in found if isinstance(one, str)]
        why = f"; the first said: {refusals[0]}" if refusals and origin.is_users else ""
        if len(refusals) > count / 2:
            cause = "it cannot be fitted to most records that it draws itself"
            findings.warn(f"{name}: has no sampling intervals, since {cause}{why}")
            return unknown
        if why or len(refusals) > count / 20:
            refused = f"{len(refusals)} of {count} refits were refused"
            findings.warn(f"{name}: {refused}, so the sampling intervals may be too narrow{why}")
        if count - len(refusals) < _ENOUGH_REFITS:
            advice = "fit it with more draws" if self.source.parameter_sets == count else f"raise {setting('refits')}"
            findings.warn(f"{name}: sampling intervals from under {_ENOUGH_REFITS} fits are too narrow; {advice}")
        sampled = map(np.array, zip(*(one for one in found if not isinstance(one, str)), strict=True))
        if self.source.uncertain:
            return [sampling_limits(each, None, place) for each, place in zip(sampled, figures, strict=True)]
        own = map(np.array, zip(*map_blocks(f"{name} refits", self.of_the_fit, range(_OWN_RUNS)), strict=True))
        limit = expanded_limit(self.record_years)
        return [sampling_limits(*place, limit) for place in zip(sampled, own, figures, strict=True)]

    def block(self, block: range) -> list[list[Floats] | str]:
        """Give the figures of these fits. A refit that is refused gives the reason."""
        return list(map(self._sampled, block))

    def of_the_fit(self, number: int) -> list[Floats]:
        """Give what the fit itself does by the same count, which shows whether the refits lean to one side."""
        return self._figures(self.source, 2, number)

    def _sampled(self, number: int) -> list[Floats] | str:
        if self.source.uncertain:
            return self.measure(Generated(self.source, self.seed, range(number, number + 1), self.years))
        try:
            return self._figures(self.source.refitted(self._seed(0, number), self.totals_only), 1, number)
        except InputError as error:
            return error.problems[0]

    def _figures(self, source: Source, stream: int, number: int) -> list[Floats]:
        return self.measure(Generated(source, self._seed(stream, number), range(self.sequences), self.years))

    def _seed(self, stream: int, number: int) -> int:
        return int(tagged_seed("refit", None, self.seed, stream, number))


def expanded_limit(record_years: int) -> float:
    """Give the limit, in deviations, of a 95 % interval that rests on the droughts of so many years."""
    return student_limit(record_years / _YEARS_A_DROUGHT)


def student_limit(count: float) -> float:
    """Give Student's t·√(n/(n − 1)) at 97.5 %, for n things and at least three; t is by its series in 1/ν."""
    n, z = max(count, 3.0), _LIMIT
    first, second = z * (z * z + 1.0) / 4.0, z * ((5.0 * z * z + 16.0) * z * z + 3.0) / 96.0
    return (z + (first + second / (n - 1.0)) / (n - 1.0)) * math.sqrt(n / (n - 1.0))


def sampling_limits(sampled: Floats, own: Floats | None, periods: Floats, limit: float = _LIMIT) -> Floats:
    """[(low, high), ...] for `periods`, from other fits' [fit, ...], and the fit's `own` [run, ...] for refits.

    The interval always holds the estimate, and is NaN where that is.
    """
    ordered, count = np.sort(sampled, axis=0), len(sampled)
    scores, bias = np.array([normal_quantile((k + 0.5) / count) for k in range(count)]), np.zeros(periods.shape)
    if own is not None:
        centre = np.sort(own, axis=0)[len(own) // 2]
        below = ((sampled < centre).sum(axis=0) + (sampled <= centre).sum(axis=0)) // 2
        bias = scores[below.clip(0, count - 1)].clip(-_MOST_BIAS, _MOST_BIAS)
    low = np.searchsorted(scores, 2.0 * np.minimum(bias, 0.0) - limit, side="right") - 1
    high = np.searchsorted(scores, 2.0 * np.maximum(bias, 0.0) + limit)
    low, high = (np.take_along_axis(ordered, rank.clip(0, count - 1)[None], axis=0)[0] for rank in (low, high))
    return np.where(np.isnan(periods), math.nan, [np.minimum(low, periods), np.maximum(high, periods)])
