"""The standardised streamflow index (Vicente-Serrano and others, 2012): the normal value of a month's chance.

What is standardised is the mean flow over the last `window` months. In each calendar month it has a gamma distribution,
but for a share p of dry windows. A dry window has the chance p, as in McKee, Doesken and Kleist's (1993) index of rain.
"""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.calendar import MONTH_NAMES
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.numerics.gamma import fit_gamma, gamma_tails
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.quantile import normal_quantile

_LEAST_WINDOWS, _LEAST_SPREAD = 5, 1e-3


@kernel
def _window_means(flows: Floats, window: int) -> Floats:
    means = np.full(flows.size, math.nan)
    for t in range(window - 1, flows.size):
        total = 0.0
        for k in range(window):
            total += flows[t - k]
        means[t] = total / window
    return means


@kernel
def _index(mean: float, dry: float, shape: float, scale: float) -> float:
    if math.isnan(dry):
        return 0.0
    below, above = gamma_tails(shape, mean / scale) if mean > 0.0 else (0.0, 1.0)
    chance = dry + (1.0 - dry) * below
    return normal_quantile(chance) if chance < 0.5 else -normal_quantile((1.0 - dry) * above)


@kernel
def _indices(means: Floats, fits: Floats, limits: Floats) -> Floats:
    """NaN where the mean is unknown, or over its month's limit."""
    found = np.full(means.size, math.nan)
    for t in range(means.size):
        m = t % limits.size
        if means[t] <= limits[m]:
            found[t] = _index(means[t], fits[m, 0], fits[m, 1], fits[m, 2])
    return found


@dataclass(frozen=True)
class StandardisedIndex:
    window: int
    fits: Floats  # [month of the water year, (dry share, shape, scale)]
    threshold: float
    limits: Floats  # [month]: no greater mean has an index under the threshold.
    flat: tuple[int, ...]  # The months, with January as 0, whose windows never vary. Their dry share is NaN.

    @classmethod
    def of(cls, flows: Floats, window: int, threshold: float, year_start: int, place: str) -> "StandardisedIndex":
        """Fitted to the record's flows [year, month], in which NaN is a gap."""
        means, fits, flat = _window_means(flows.flatten(), window).reshape(flows.shape), [], []
        if (means < 0.0).any():
            raise InputError(
                f"{place} has a negative mean over {window} months, which has no index; raise {setting('window')}"
            )
        for month, own in enumerate(means.T, year_start):
            wet, known = own[own > 0.0], own[own >= 0.0]
            if len(known) < _LEAST_WINDOWS:
                raise InputError(
                    f"{place} has under {_LEAST_WINDOWS} whole windows that end in {MONTH_NAMES[month % 12]}, too few "
                    f"for an index; lower {setting('window')}"
                )
            if known.std() <= _LEAST_SPREAD * known.mean():
                fits.append((math.nan, 1.0, 1.0))
                flat.append(month % 12)
            elif len(wet) < _LEAST_WINDOWS or wet.std() < _LEAST_SPREAD * wet.mean():
                fits.append((1.0 - len(wet) / len(known), 1.0, wet.mean()))  # Too few flows to tell a shape.
            else:
                fits.append(((own == 0.0).sum() / len(known), *fit_gamma(wet)))
        if len(flat) == len(fits):
            raise InputError(f"{place} has the same flows in every year, so it has no index")
        limits = np.array([math.inf if math.isnan(fit[0]) else _limit(threshold, *fit) for fit in fits])
        return cls(window, np.array(fits), threshold, limits, tuple(flat))

    def values(self, flows: Floats) -> Floats:
        """[month], of flows [year, month]. The first months have no window, and are NaN."""
        return _indices(_window_means(flows.flatten(), self.window), self.fits, np.full(len(self.fits), np.inf))

    def deficits(self, flows: Floats) -> Floats:
        """How far it is under the threshold [month]. It is worked out only where it may be."""
        low = _indices(_window_means(flows.flatten(), self.window), self.fits, self.limits)
        return np.fmax(self.threshold - low, 0.0)


def _limit(threshold: float, dry: float, shape: float, scale: float) -> float:
    low, high = 0.0, scale * (shape + 10.0 * math.sqrt(shape) + 40.0)
    for _ in range(30):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _index(middle, dry, shape, scale) <= threshold else (low, middle)
    return high * (1.0 + 1e-9)
