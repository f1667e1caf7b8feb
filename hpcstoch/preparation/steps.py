"""What is done to a record before a framework is fitted to it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.ziggurat import fill_normals
from hpcstoch.preparation.extension import Estimate, extend
from hpcstoch.preparation.reconstruction import Reconstruction, Restored, lengthen


@dataclass(frozen=True)
class Preparation:
    """By default it does nothing."""

    extend: bool = False
    reconstruction: Reconstruction | None = None
    mean_of: tuple[int, int] | None = None  # The first and the last water year.

    def of(self, observed: Record) -> "Prepared":
        filled, estimates = extend(observed) if self.extend else (observed, [])
        record, restored = lengthen(filled, self.reconstruction) if self.reconstruction else (filled, None)
        at_mean = _at_mean_of(record, *self.mean_of) if self.mean_of else record
        return Prepared(
            self, observed, filled, at_mean, estimates, restored, _mean_total(at_mean) / _mean_total(record)
        )


class Prepared(NamedTuple):
    how: Preparation
    observed: Record
    filled: Record  # With its gaps estimated. Thresholds and demands are of this one.
    record: Record  # With every step taken. Frameworks are fitted to this one.
    estimates: list[Estimate]
    restored: Restored | None
    factor: float  # What `mean_of` does to the total's mean.

    @property
    def errors(self) -> Floats:
        """The variance [site] that the estimates add to each mean, in variances of the annual flows."""
        errors = np.full(len(self.record.sites), self.restored.error if self.restored else 0.0)
        for estimate in self.estimates:
            errors[estimate.site] += estimate.error
        return errors

    def again(self, flows: Floats, seed: int) -> "Prepared":
        """Prepare synthetic flows [year, season, site] of the `record`'s years, of which as little is seen."""
        whole, how = self.record.with_water_years(int(self.record.years[0]), flows), self.how
        seen = np.where(np.isnan(self.observed.flows), np.nan, whole.at(self.observed.periods))
        if how.reconstruction and self.restored:
            real, skill = how.reconstruction, self.restored.correlation
            roots = np.sqrt(flows.sum(axis=2).mean(axis=1).clip(0.0))[real.first - whole.years[0] :][: len(real.flows)]
            fill_normals(np.array([tagged_seed("rings", None, seed)]), np.arange(1), noise := np.empty((1, len(roots))))
            guess = (
                roots.mean() + skill * (roots - roots.mean()) + np.sqrt(1.0 - skill * skill) * roots.std() * noise[0]
            )
            guess = np.where(np.isnan(real.flows), np.nan, np.square(guess))
            how = replace(how, reconstruction=real._replace(flows=guess.tolist()))
        return how.of(replace(self.observed, flows=seen))


def _mean_total(record: Record) -> float:
    return float(np.nanmean(record.flows, axis=0).sum()) or np.nan


def _at_mean_of(record: Record, first: int, last: int) -> Record:
    """Multiply each site's flows so that their mean is that of these years. Where they may be negative, add instead."""
    flows, years, named = record.by_water_year(), record.years, f"{setting('mean_of')} is {first} to {last}"
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"{named}; it must be a span within the record's water years, {years[0]} to {years[-1]}")
    chosen = flows[(first <= years) & (years <= last)]
    if len(lacking := np.flatnonzero(np.isnan(chosen).all(axis=0).any(axis=0))):
        raise InputError(f"{named}, when {some(repr(record.sites[k]) for k in lacking)} lacks some month altogether")
    usual, wanted = (np.nanmean(one, axis=0).mean(axis=0) for one in (flows, chosen))
    added = np.where((usual > 0.0) & (wanted >= 0.0), record.additive_shares(), 1.0) * (wanted - usual)
    factors = np.divide(wanted - added, usual, out=np.ones(len(usual)), where=usual > 0.0)
    return replace(record, flows=record.flows * factors + added)
