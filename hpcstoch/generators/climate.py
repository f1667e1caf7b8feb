"""A generator's flows in a changed climate. Every change uses the unchanged one's random numbers.

The coefficient of variation is changed first. A year whose flow at a site is r times the mean has each of its months
multiplied by a·r^p, which leaves a dry month dry and a positive one positive. The p and each season's a are those that
give the variation that is asked for, and keep the seasons' means, in a long sample of the generator's own flows. A site
whose record has much negative flow has each year's departure from the mean multiplied instead. One with a little gets
some of each, so that nearly equal records give nearly equal flows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.generators.source import Batch, Continuation, ContinuedInYears, Draw, Source, Wrapper
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel

# Every study has the parameters of so many sequences, if they are uncertain.
_SAMPLE_SEQUENCES, _SAMPLE_VALUES, _LEAST_YEARS, _MOST_YEARS = 200, 2**22, 25, 1000
_MOST_POWER = 8.0


class Stretch(NamedTuple):
    """What changes the variation from year to year."""

    means: Floats  # [site]
    powers: Floats  # [site]: p.
    factors: Floats  # [site, season]: a.
    spreads: Floats  # [site]: the share of a year's departure that is added, where flows may be negative.


@kernel
def _stretch(flows: Floats, stretch: Stretch) -> None:
    """flows [site, year, season], in place."""
    sites, years, seasons = flows.shape
    gains, annual = np.empty(years), np.empty(years)
    for site in range(sites):
        mean, power, spread = stretch.means[site], stretch.powers[site], stretch.spreads[site]
        for year in range(years):
            total = 0.0
            for m in range(seasons):
                total += flows[site, year, m]
            annual[year] = total / seasons
        for year in range(years):
            gains[year] = exp(power * log(annual[year] / mean)) if power != 0.0 and annual[year] > 0.0 else 1.0
        for year in range(years):
            shift = spread * (annual[year] - mean)
            for m in range(seasons):
                flows[site, year, m] = flows[site, year, m] * gains[year] * stretch.factors[site, m] + shift


@kernel
def _variation(flows: Floats, logs: Floats, power: float, factors: Floats) -> float:
    """The annual coefficient of variation of flows [year, season] under this power. Fills in its factors [season]."""
    years, seasons = flows.shape
    gains, before, after = np.empty(years), np.zeros(seasons), np.zeros(seasons)
    for year in range(years):
        gains[year] = exp(power * logs[year])
    for year in range(years):
        for m in range(seasons):
            before[m] += flows[year, m]
            after[m] += flows[year, m] * gains[year]
    for m in range(seasons):
        factors[m] = before[m] / after[m] if after[m] > 0.0 else 1.0
    mean, squares = before.sum() / years, 0.0
    for year in range(years):
        total = 0.0
        for m in range(seasons):
            total += flows[year, m] * factors[m]
        squares += (total * gains[year] - mean) * (total * gains[year] - mean)
    return np.sqrt(squares / years) / mean


@kernel
def _power(flows: Floats, mean: float, scale: float, factors: Floats) -> float:
    """By the secant method on the logarithms, in which the variation is nearly a straight line."""
    logs = np.empty(len(flows))
    for year in range(logs.size):
        total = flows[year].sum()
        logs[year] = log(total / (flows.shape[1] * mean)) if total > 0.0 else 0.0
    own = _variation(flows, logs, 0.0, factors)
    if own < 1e-9:
        return 0.0
    earlier, earlier_error, now = 0.0, -log(scale), log(scale)
    for _ in range(20):
        power = exp(now) - 1.0
        error = log(_variation(flows, logs, power, factors) / (scale * own))
        if abs(error) < 1e-4 or error == earlier_error:
            break
        step = error * (now - earlier) / (earlier_error - error)
        earlier, earlier_error, now = now, error, min(max(now + step, -_MOST_POWER), log(_MOST_POWER))
    return power


def fit_stretch(source: Source, seed: int, scale: float) -> Stretch:
    """Calibrate a change of variation on a long sample of the source's flows."""
    record = source.origin.record
    sites, seasons = len(record.sites), record.seasons
    additive = record.additive_shares()
    years = min(max(_SAMPLE_VALUES // (_SAMPLE_SEQUENCES * seasons * sites), _LEAST_YEARS), _MOST_YEARS)
    sample, done = np.empty((sites, _SAMPLE_SEQUENCES, years, seasons)), 0
    for batch, _ in source.by_site(int(tagged_seed("change", None, seed)), range(_SAMPLE_SEQUENCES), years):
        for flows in batch:
            sample[:, done], done = flows, done + 1
    means, powers, factors = np.empty(sites), np.zeros(sites), np.ones((sites, seasons))
    spreads = np.where(additive > 0.0, additive * (scale - 1.0), 0.0)
    for site, flows in enumerate(sample.reshape(sites, -1, seasons)):
        means[site] = flows.mean()
        if additive[site] < 1.0 and means[site] > 0.0:
            powers[site] = _power(flows, means[site], scale - spreads[site], factors[site])
    return Stretch(means, powers, factors, spreads)


@dataclass(frozen=True)
class ChangedClimate(Wrapper):
    means: Floats  # [site or one for all, 1, season]: what the flows are multiplied by.
    dry_spells: float = 1.0
    stretch: Stretch | None = None

    @cached_property
    def _source(self) -> Source:
        return self.base if self.dry_spells == 1.0 else self.base.with_longer_dry_spells(self.dry_spells)

    def refitted(self, seed: int, totals_only: bool) -> Source:
        return super().refitted(seed, totals_only and self.scales_totals)

    def _changed(self, flows: Floats) -> Floats:
        """Change one sequence's flows [site, year, season]."""
        if self.stretch is not None:
            _stretch(flows := np.array(flows, order="C"), self.stretch)
        return flows * self.means

    def _all_changed(self, seed: int, sequences: range, flows: Floats) -> Floats:
        return np.array([self._changed(one.transpose(2, 0, 1)).transpose(1, 2, 0) for one in flows], order="C")

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows, zeros = self._source.draw(seed, sequences, years)
        return Draw(self._all_changed(seed, sequences, flows), zeros)

    def by_site(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        return ((map(self._changed, batch), zeros) for batch, zeros in self._source.by_site(seed, sequences, years))

    def annual_totals(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        if not self.scales_totals:
            return super().annual_totals(seed, sequences, years)
        batches = self._source.annual_totals(seed, sequences, years)
        return (([self.means.flat[0] * totals for totals in batch], zeros) for batch, zeros in batches)

    @property
    def scales_totals(self) -> bool:
        """Whether a year's total follows from the unchanged total alone."""
        return self.stretch is None and np.ptp(self.means) == 0.0

    def continuation(self, past: Floats, start: int) -> Continuation:
        """The months of the first year that have passed count towards its flow, or else their sites' means do."""
        passed = past[len(past) - start :]
        usual = 0.0 if self.stretch is None else self.stretch.means
        passed = np.where(np.isnan(passed), usual, passed)
        seasons = self.means.shape[-1]
        return ContinuedInYears(self._source.continuation(past, start), passed, seasons, self._all_changed)
