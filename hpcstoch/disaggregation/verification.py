"""Statistics of annual or monthly flows, summed a sequence at a time, to set beside the record's."""

import math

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


class Statistics:
    """`origin` [season, site] is near the means, so that sums about it lose no digits."""

    def __init__(self, origin: Floats) -> None:
        self._origin = np.ascontiguousarray(origin)
        self._powers, self._lagged = np.zeros((3, *origin.shape)), np.zeros((6, *origin.shape))
        self._products = np.zeros((*origin.shape, origin.shape[1]))

    def add(self, flows: Floats) -> None:
        """One sequence [step, site]. A step is NaN at every site or at none."""
        _add(np.ascontiguousarray(flows), self._origin, self._powers, self._products, self._lagged)

    def results(self) -> dict[str, Floats]:
        """Each [season, site], and cross_correlation [season, site, earlier site]. What is undefined counts as 0."""
        count, mean = self._powers[0], self._powers[1] / self._powers[0]
        covariance = self._products / count[..., None] - mean[:, :, None] * mean[:, None]
        variance = covariance.diagonal(axis1=1, axis2=2).clip(0.0)
        std, third = np.sqrt(variance), self._powers[2] / count - mean * (3.0 * variance + mean * mean)
        x, y, xx, yy, xy = _ratio(self._lagged[1:], self._lagged[0])
        return {
            "mean": self._origin + mean,
            "std": np.sqrt(_ratio(variance * count, count - 1.0)),
            "skew": _ratio(third * np.sqrt(count * (count - 1.0)), std * variance * (count - 2.0)),
            "lag_1": _ratio(xy - x * y, np.sqrt(((xx - x * x) * (yy - y * y)).clip(0.0))),
            "cross_correlation": _ratio(covariance, std[:, :, None] * std[:, None]),
        }


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0.0)
