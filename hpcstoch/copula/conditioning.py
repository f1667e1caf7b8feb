"""Making sequences go on from the flows that were last observed, by kriging (Journel and Huijbregts, 1978).

A free sequence is drawn with two years before its start. The difference between its past and the observed past is then
carried into its future by regression. Each site uses its own last flow, and its mean over the rest of the year before:
more predictors would fit the accidents of the record.
"""

from dataclasses import dataclass

import numpy as np

from hpcstoch.copula.process import LatentProcess
from hpcstoch.core.arrays import Floats

PAST_YEARS = 2
# The regression holds in full for a year, and fades out by this many, since at long lags it is mostly noise.
_FUTURE_YEARS = 5


@dataclass(frozen=True)
class Conditioning:
    weights: Floats  # [predictor, past period, site]
    observed: Floats  # [predictor, site]
    slopes: Floats  # [predictor, future period, site]

    @classmethod
    def of(cls, process: LatentProcess, past: Floats, start: int) -> "Conditioning":
        """`past` [period, site] are the normal values of the PAST_YEARS before the season `start`, or NaN."""
        (known, sites), seasons = past.shape, len(past) // PAST_YEARS
        ahead = _FUTURE_YEARS * seasons
        weights, slopes = np.zeros((2, known, sites)), np.zeros((2, ahead, sites))
        year, season = np.divmod(start + np.arange(known + ahead), seasons)
        later, earlier = np.ix_(range(known + ahead), range(known))
        later, earlier = np.maximum(later, earlier), np.minimum(later, earlier)
        for site in np.flatnonzero(~np.isnan(past).all(axis=0)):
            seen = np.flatnonzero(~np.isnan(past[:, site]))[-seasons:]
            weights[0, seen[-1], site], weights[1, seen[:-1], site] = 1.0, 1.0 / max(len(seen) - 1, 1)
            by_lag = np.array([process.covariances(slice(site, None, sites), lag) for lag in range(year[-1] + 1)])
            covariances = by_lag[year[later] - year[earlier], season[later], season[earlier]]
            with_predictors = (covariances * weights[:, None, :, site]).sum(axis=2)
            (a, b), (_, d) = (with_predictors[:, None, :known] * weights[..., site]).sum(axis=2) + 1e-6 * np.eye(2)
            first, second = with_predictors[:, known:]
            slopes[..., site] = np.array([d * first - b * second, a * second - b * first]) / (a * d - b * b)
        fading = np.minimum((ahead - np.arange(ahead)) / (ahead - seasons), 1.0)
        return cls(weights, (weights * np.nan_to_num(past)).sum(axis=1), slopes * fading[:, None])

    def apply(self, latent: Floats) -> None:
        """To a free sequence [period, site] that starts with the past, in place."""
        known = self.weights.shape[1]
        misses, future = self.observed - (self.weights * latent[:known]).sum(axis=1), latent[known:]
        for slopes, miss in zip(self.slopes, misses, strict=True):
            future[: len(slopes)] += slopes[: len(future)] * miss
