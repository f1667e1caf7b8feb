"""Statistics of annual or monthly flows, summed a sequence at a time, to set beside the record's."""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.numerics.jit import kernel


@kernel
def _add(flows: Floats, origin: Floats, powers: Floats, products: Floats, lagged: Floats) -> None:
    seasons, sites = origin.shape
    now, before = np.empty(sites), np.empty(sites)
    before[:] = math.nan
    for t in range(flows.shape[0]):
        m = t % seasons
        for g in range(sites):
            now[g] = flows[t, g] - origin[m, g]
        for g in range(0 if math.isnan(now[0]) else sites):
            x = now[g]
            powers[0, m, g] += 1.0
            powers[1, m, g] += x
            powers[2, m, g] += x * x * x
            for h in range(g + 1):
                products[m, g, h] += x * now[h]
            if not math.isnan(before[g]):
                y = before[g]
                for k, term in enumerate((1.0, x, y, x * x, y * y, x * y)):
                    lagged[k, m, g] += term
        now, before = before, now


@dataclass(frozen=True)
class Statistics:
    """`origin` [season, site] is near the means, so that sums about it lose no digits."""

    origin: Floats
    powers: Floats
    products: Floats
    lagged: Floats

    @classmethod
    def of(cls, flows: Floats, origin: Floats) -> "Statistics":
        """Of one sequence [step, site]. A step is NaN at every site or at none."""
        sums = [np.zeros(shape) for shape in ((3, *origin.shape), (*origin.shape, origin.shape[1]), (6, *origin.shape))]
        _add(np.ascontiguousarray(flows), origin, *sums)
        return cls(origin, *sums)

    def merge(self, other: "Statistics") -> None:
        self.powers[:] += other.powers
        self.products[:] += other.products
        self.lagged[:] += other.lagged

    def results(self) -> dict[str, Floats]:
        """Each [season, site], and cross_correlation [season, site, earlier site]. What is undefined counts as 0."""
        count, mean = self.powers[0], self.powers[1] / self.powers[0]
        covariance = self.products / count[..., None] - mean[:, :, None] * mean[:, None]
        variance = covariance.diagonal(axis1=1, axis2=2).clip(0.0)
        std, third = np.sqrt(variance), self.powers[2] / count - mean * (3.0 * variance + mean * mean)
        x, y, xx, yy, xy = _ratio(self.lagged[1:], self.lagged[0])
        return {
            "mean": self.origin + mean,
            "std": np.sqrt(_ratio(variance * count, count - 1.0)),
            "skew": _ratio(third * np.sqrt(count * (count - 1.0)), std * variance * (count - 2.0)),
            "lag_1": _ratio(xy - x * y, np.sqrt(((xx - x * x) * (yy - y * y)).clip(0.0))),
            "cross_correlation": _ratio(covariance, std[:, :, None] * std[:, None]),
        }


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0.0)
