"""A climate that is asked for, and what it comes to for one source."""

from typing import Any, NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import InputError
from hpcstoch.core.option import Settings
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import by_step
from hpcstoch.generators.climate import ChangedClimate, Stretch, fit_stretch
from hpcstoch.generators.source import Source

_MEASURED_VALUES = 2**21


class Climate(NamedTuple):
    """The factors on the mean, the variation and the dry spells. `mean` is one factor, or twelve from January."""

    mean: tuple[float, ...] = (1.0,)
    cv: float = 1.0
    dry_spells: float = 1.0
    by_site: tuple[tuple[float, ...], ...] = ()  # Each site's own twelve factors, in the place of `mean`.

    @classmethod
    def of(cls, options: Settings) -> "Climate":
        mean = options["scale_mean"]
        if len(means := tuple(mean) if isinstance(mean, list) else (mean,)) not in (1, 12):
            raise InputError(
                f"{setting('scale_mean')} has {len(means)} factors; give one, or 12 from January. "
                "`stress` takes a list of climates"
            )
        return cls(
            means[:1] if len(set(means)) == 1 else means, options["scale_cv"], options.get("scale_dry_spells", 1.0)
        )

    @property
    def is_changed(self) -> bool:
        return self != Climate()

    @property
    def settings(self) -> dict[str, Any]:
        """The factors that are not 1, by the names of their options."""
        mean = self.mean[0] if len(self.mean) == 1 else list(self.mean)
        values = {"mean": mean, "cv": self.cv, "dry_spells": self.dry_spells}
        return {f"scale_{name}": value for name, value in values.items() if value != 1.0}

    @property
    def name(self) -> str:
        """What a point of a grid is called."""
        factors = {"mean": self.mean[0], "cv": self.cv, "dry spells": self.dry_spells}
        return ", ".join(f"{words} {factor:.12g}" for words, factor in factors.items() if factor != 1.0) or "unchanged"

    @property
    def monthly(self) -> Floats:
        """The factors [site, month] on the mean, from January. One row stands for every site."""
        return np.array(self.by_site or [np.resize(self.mean, 12)], np.float64)

    def stretch_for(self, source: Source, seed: int) -> Stretch | None:
        """Calibrate the change of variation, which is the same whatever the factors on the mean."""
        if self.dry_spells != 1.0:
            source = source.with_longer_dry_spells(self.dry_spells)
        return None if self.cv == 1.0 else fit_stretch(source.undivided, seed, self.cv)

    def applied(self, source: Source, stretch: Stretch | None) -> Source:
        if not self.is_changed:
            return source
        monthly = self.monthly
        if (seasons := source.origin.record.seasons) > 1:
            step = "monthly" if seasons == 12 else "weekly"
            means = np.array([[by_step(own, step, source.origin.year_start)] for own in monthly])
        elif np.ptp(monthly, axis=1).any():
            named = setting("climates" if self.by_site else "scale_mean")
            raise InputError(f"{named} has a factor for each month, and the record has none; give one")
        else:
            means = monthly[:, None, :1]
        return source.wrapped(lambda base: ChangedClimate(base, means, self.dry_spells, stretch))


class ClimateChange(NamedTuple):
    """A climate that is calibrated for one source, with the change that it achieves in a study's first sequences."""

    climate: Climate
    stretch: Stretch | None
    achieved: Floats  # [(mean, coefficient of variation), each site and then the total], as factors.
    years: int  # That `achieved` is measured on.

    @classmethod
    def of(cls, source: Source, seed: int, sequences: int, years: int, climate: Climate) -> "ClimateChange":
        stretch = climate.stretch_for(source, seed)
        count = min(max(_MEASURED_VALUES // (years * 12 * len(source.origin.record.sites)), 1), sequences)
        with np.errstate(invalid="ignore", divide="ignore"):
            now, before = (_moments(one, seed, count, years) for one in (climate.applied(source, stretch), source))
            return cls(climate, stretch, now / before, count * years)

    def with_mean(self, mean: tuple[float, ...]) -> "ClimateChange":
        """Give the change with a factor on the mean as well, which needs no new calibration."""
        return self._replace(climate=self.climate._replace(mean=mean), achieved=self.achieved * [mean, [1.0]])


def _moments(source: Source, seed: int, sequences: int, years: int) -> Floats:
    batches = source.by_site(seed, range(sequences), years)
    annual = np.hstack([flows.mean(axis=2) for batch, _ in batches for flows in batch])
    annual = np.vstack([annual, annual.sum(axis=0)])
    return np.array([annual.mean(axis=1), annual.std(axis=1) / annual.mean(axis=1)])
