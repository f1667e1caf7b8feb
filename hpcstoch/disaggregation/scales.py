"""Between flows and standard normal values, for each season and site."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from hpcstoch.annual.transforms import Transform, best_kind, candidates, power_forward, power_inverse
from hpcstoch.annual.years import is_constant
from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.choices import Transformation
from hpcstoch.core.errors import InputError
from hpcstoch.numerics.elementary import exp
from hpcstoch.numerics.jit import kernel

_GRID = np.arange(-120, 121) / 20
# A total from another kind of model can lie beyond a transform's bound. It is only a regressor, and the parts are
# adjusted to the total itself afterwards, so it can stop this many deviations out.
_FARTHEST = 5.0


@kernel
def _to_flows(z: Floats, table: Floats) -> None:
    for m in range(z.shape[0]):
        for site in range(z.shape[1]):
            row, (linear, bound, exponent, mean, std) = z[m, site], table[m, site]
            for year in range(row.size):
                row[year] = mean + std * row[year]
            if not linear:
                power_inverse(row, bound, exponent)


@kernel
def _to_normal(flows: Floats, table: Floats) -> None:
    for m in range(flows.shape[0]):
        for site in range(flows.shape[1]):
            row, (linear, bound, exponent, mean, std) = flows[m, site], table[m, site]
            if not linear:
                power_forward(row, bound, exponent)
            for year in range(row.size):
                z = (row[year] - mean) / std if std > 0.0 else 0.0
                row[year] = z if linear else (min(z, _FARTHEST) if z > -_FARTHEST else -_FARTHEST)


@dataclass(frozen=True)
class Scales:
    table: Floats  # [season, site, (linear, bound, exponent, mean, std)]

    def to_flows(self, z: Floats) -> Floats:
        """In place."""
        _to_flows(z, self.table)
        return z

    def to_normal(self, flows: Floats) -> Floats:
        z = flows.copy()
        _to_normal(z, self.table)
        return z


def fit_scales(record: Floats, floored: Flags, kind: Transformation | None) -> tuple[Scales, Floats]:
    """The scales, and the record in standard form with 0 for a gap. `floored` [site] marks flows that stop at 0.

    Each normal's mean and deviation are those that give back the record's own mean and deviation, which the transformed
    record's do not.
    """
    table, z = np.empty((*record.shape[:2], 5)), np.zeros(record.shape)
    for m, site in np.ndindex(record.shape[:2]):
        seen = ~np.isnan(record[m, site])
        flows = record[m, site, seen]
        if is_constant(flows):
            table[m, site] = 1.0, 0.0, 0.0, flows[0], 0.0
            continue
        transform = _transform(flows, kind)
        x = transform.forward(flows)
        mean, std = float(x.mean()), float(x.std(ddof=1))
        z[m, site, seen] = (x - mean) / std
        matched = match_moments(transform, mean + std * _GRID, _heights(), flows, bool(floored[site]))
        linear = transform.kind == "normal"
        table[m, site] = linear, transform.bound, transform.exponent, matched[0] + matched[1] * mean, matched[1] * std
    return Scales(table), z


def _transform(flows: Floats, kind: Transformation | None) -> Transform:
    if kind == "normal":
        return Transform("normal")
    found = candidates(flows)
    if kind is not None and kind not in found:
        raise InputError(f"the transform {kind} needs flows above 0, and the record has {flows.min():g}")
    return found[kind or best_kind(found)][0]


def match_moments(
    transform: Transform, x: Floats, weights: Floats, flows: Floats, floored: bool
) -> tuple[float, float]:
    """(a, b) such that the inverse transform of a + b·x has the mean and deviation of `flows`, by Newton's method.

    x takes these values with these weights. If no such pair is found, it is (0, 1).
    """
    weights = weights / weights.sum()
    centre, target = float((weights * x).sum()), np.array([flows.mean(), flows.std(ddof=1)])
    spread = math.sqrt((weights * (x - centre) * (x - centre)).sum())

    def misfit(shift: float, scale: float) -> Floats:
        q = transform.inverse(centre + spread * shift + scale * (x - centre)).clip(0.0 if floored else -1e100, 1e100)
        mean = (weights * q).sum()
        return (np.array([mean, math.sqrt((weights * (q - mean) * (q - mean)).sum())]) - target) / target[1]

    shift, scale = 0.0, 1.0
    for _ in range(40):
        error = misfit(shift, scale)
        if abs(error).max() < 1e-7:
            return centre + spread * shift - scale * centre, scale
        (a, c), (b, d) = (misfit(shift + 1e-6, scale) - error) / 1e-6, (misfit(shift, scale + 1e-6) - error) / 1e-6
        if not a * d - b * c > 0.0:
            break
        step = np.array([b * error[1] - d * error[0], c * error[0] - a * error[1]]) / (a * d - b * c)
        step /= max(1.0, 2.0 * abs(step[0]), 4.0 * abs(step[1]) / scale)
        shift, scale = shift + float(step[0]), scale + float(step[1])
    return 0.0, 1.0


def floor_allowance(means: Floats, deviations: Floats, shares: Floats, flows: Floats) -> tuple[float, float]:
    """(a, b) such that max(a + b·q, 0) has the moments of `flows`, for q from this mixture of normals [state]."""
    weights, values = np.outer(shares, _heights()).ravel(), (means[:, None] + deviations[:, None] * _GRID).ravel()
    if weights[values < 0.0].sum() < 1e-3 * weights.sum():
        return 0.0, 1.0
    return match_moments(Transform("normal"), values, weights, flows, True)


@cache
def _heights() -> Floats:
    return np.array([exp(-0.5 * x * x) for x in _GRID.tolist()])
