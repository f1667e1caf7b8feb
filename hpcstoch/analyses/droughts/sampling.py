"""The sampling interval of a return period: how far it could be off, given that the record is so short.

The model is fitted again to synthetic records like the real one, and each refit's return periods are found under the
real record's threshold. The interval is their percentiles, expanded for the few droughts that a record has
(Hesterberg, 2015), and stretched to the bias-corrected ones (Efron, 1981) on the side where those reach further. A
model with uncertain parameters needs no refits: its draws from the posterior give the percentiles directly.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.analysis import Generated
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.events import Events
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.generators.generator import Generator
from hpcstoch.generators.refit import Refits
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.elementary import exp
from hpcstoch.numerics.quantile import normal_quantile

# Beyond the 20th worst of a refit's droughts, the tail is exponential, with the mean excess of the worst 100.
_COUNTED, _FITTED = 20, 100
_LIMIT, _MOST_BIAS = 1.96, 0.5
_YEARS_A_DROUGHT = 5  # About, under the mean.


def tail_periods(events: Floats, years: int, severities: Floats) -> Floats:
    """The return periods of any severities, however rare, from the severities [event] of `years` years."""
    ordered = np.sort(events)
    reached = len(ordered) - np.searchsorted(ordered, severities)
    periods = np.divide(years, reached, out=np.full(len(severities), np.inf), where=reached > 0)
    if len(ordered) < 4:
        return periods
    counted, fitted = min(_COUNTED, len(ordered) // 2), min(_FITTED, len(ordered) - 1)
    if (excess := float(ordered[-fitted:].mean() - ordered[-fitted - 1])) > 0.0:
        for k in np.flatnonzero(reached < counted):
            periods[k] = years / counted * exp(min(float(severities[k] - ordered[-counted]) / excess, 600.0))
    return periods


@dataclass(frozen=True)
class OtherFits:
    """The return periods [target][duration, severity] that other fits give. The last duration is any."""

    droughts: Droughts
    generator: Generator
    refits: Refits | None  # None if the generator's own draws of its parameters serve.
    seed: int
    sequences: int  # Of each refit.
    years: int  # Of a sequence.
    severities: list[Floats]  # Of each target.
    longest: Ints

    def block(self, block: range) -> list[list[Floats] | None]:
        """The block function. A refit that is refused gives None."""
        return list(map(self._sampled, block))

    def of_the_fit(self, number: int) -> list[Floats]:
        """What the fit itself gives by the same count, which shows whether the refits lean to one side."""
        return self._periods(self.generator, 2, number)

    def _sampled(self, number: int) -> list[Floats] | None:
        if self.refits is None:
            return self._of(Generated(self.generator, self.seed, range(number, number + 1), self.years))
        try:
            return self._periods(self.refits.generator(number), 1, number)
        except InputError:
            return None

    def _periods(self, generator: Generator, stream: int, number: int) -> list[Floats]:
        seed = int(tagged_seed("refit", None, self.seed, stream, number))
        return self._of(Generated(generator, seed, range(self.sequences), self.years))

    def _of(self, sequences: Generated) -> list[Floats]:
        found, years = self.droughts.reduce(sequences), len(sequences.numbers) * sequences.years
        return [self._by_duration(one.events, years, own) for one, own in zip(found, self.severities, strict=True)]

    def _by_duration(self, events: Events, years: int, severities: Floats) -> Floats:
        short = (events.severity[events.duration <= most] for most in self.longest)
        return np.array([tail_periods(own, years, severities) for own in (*short, events.severity)])


def expanded_limit(record_years: int) -> float:
    """The normal value of Student's t·√(n/(n − 1)), for the n droughts of so many years; t is by its series in 1/ν."""
    n, z = max(record_years / _YEARS_A_DROUGHT, 3.0), _LIMIT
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
