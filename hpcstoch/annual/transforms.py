"""Transforms to normality, chosen by Filliben's (1975) probability plot correlation.

Box-Cox has λ > 0 only: a negative λ gives flows of infinite mean, and the three-parameter lognormal covers such skews.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import get_args

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import Transformation
from hpcstoch.numerics.bits import bits_of, float_of
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.lanes import load, store, where
from hpcstoch.numerics.quantile import normal_quantile

_LARGEST_LOG = 700.0
_WIDTH, _HALF_WIDTH, _NO_SIGN = 32, 16, 2**63 - 1


@kernel
def power_forward(flows: Floats, bound: float, exponent: float) -> None:
    """In place: ln(q − bound) if the exponent is 0, else Box-Cox."""
    for i in range(flows.size):
        flows[i] = log(flows[i] - bound)
    if exponent != 0.0:
        for i in range(flows.size):
            flows[i] = (exp(exponent * flows[i]) - 1.0) / exponent


@kernel
def power_inverse(values: Floats, bound: float, exponent: float) -> None:
    """In place. Below its range Box-Cox goes on as an odd power (Bickel and Doksum, 1981), so nothing is NaN."""
    whole, rest = values.size // _WIDTH * _WIDTH, np.zeros(_WIDTH)
    for i in range(whole, values.size):
        rest[i - whole] = values[i]
    _invert_lanes(values[:whole], bound, exponent)
    _invert_lanes(rest[: _WIDTH * (whole < values.size)], bound, exponent)
    for i in range(whole, values.size):
        values[i] = rest[i - whole]


@kernel
def _invert_lanes(values: Floats, bound: float, exponent: float) -> None:
    """The series of exp and log are long chains, so the processor needs many side by side to keep busy."""
    signs = np.empty(values.size if exponent != 0.0 else 0)
    # Two short loops overlap their iterations better than one long one, and log needs twice the registers.
    for i in range(0, signs.size, _HALF_WIDTH):
        base = bits_of(1.0 + exponent * load(values, i, _HALF_WIDTH))
        store(signs, i, float_of(base & ~_NO_SIGN))
        store(values, i, log(float_of(base & _NO_SIGN)) / exponent)
    for i in range(0, values.size, _WIDTH):
        x = load(values, i, _WIDTH)
        size = exp(where(x > _LARGEST_LOG, _LARGEST_LOG, x))
        store(values, i, bound + (float_of(bits_of(size) | bits_of(load(signs, i, _WIDTH))) if signs.size else size))


@dataclass(frozen=True)
class Transform:
    """x = q; or x = ln(q − bound); or x = ((q − bound)^exponent − 1)/exponent."""

    kind: Transformation
    bound: float = 0.0
    exponent: float = 0.0

    def forward(self, flows: Floats) -> Floats:
        return self._applied(power_forward, flows)

    def inverse(self, values: Floats) -> Floats:
        return self._applied(power_inverse, values)

    def _applied(self, change: Callable[[Floats, float, float], None], given: Floats) -> Floats:
        values = given.copy()
        if self.kind != "normal":
            change(values, self.bound, self.exponent)
        return values


@lru_cache(8)
def order_statistic_medians(count: int) -> Floats:
    uniform = (np.arange(1, count + 1) - 0.3175) / (count + 0.365)
    uniform[-1] = exp(log(0.5) / count)
    uniform[0] = 1.0 - uniform[-1]
    return np.array([normal_quantile(p) for p in uniform.tolist()])


def candidates(flows: Floats) -> dict[Transformation, tuple[Transform, float]]:
    """Each kind that can take these flows [year], fitted, with its Filliben statistic."""
    ordered = np.sort(flows[~np.isnan(flows)])
    medians, least, span = order_statistic_medians(len(ordered)), float(ordered[0]), float(ordered[-1] - ordered[0])

    def best_of(trials: list[Transform]) -> tuple[Transform, float]:
        x = np.array([transform.forward(ordered) for transform in trials])
        x -= x.mean(axis=1, keepdims=True)
        x[abs(x).max(axis=1) > 1e150] = 0.0  # Its square would overflow.
        spread = np.sqrt((x * x).sum(axis=1) * (medians * medians).sum())
        statistics = np.divide((x * medians).sum(axis=1), spread, out=np.zeros(len(x)), where=spread > 0.0)
        return trials[statistics.argmax()], float(statistics.max())

    shift = 0.0 if least > 0.0 else least - 0.01 * span
    tenths = round(10 * best_of([Transform("boxcox", shift, k / 10) for k in range(1, 31)])[0].exponent)
    trials: dict[Transformation, list[Transform]] = {
        "normal": [Transform("normal")],
        "lognormal": [Transform("lognormal")] if least > 0.0 else [],
        "lognormal3": [Transform("lognormal3", bound) for bound in _lower_bounds(ordered)],
        "boxcox": [Transform("boxcox", shift, k / 100) for k in range(10 * tenths - 9, min(10 * tenths + 9, 300) + 1)],
    }
    return {kind: best_of(trials[kind]) for kind in get_args(Transformation) if trials[kind]}


def _lower_bounds(ordered: Floats) -> list[float]:
    """Stedinger's (1980) quantile estimate, or, where that does not exist, a range of bounds to choose among."""
    least, median, most = float(ordered[0]), float(np.median(ordered)), float(ordered[-1])
    below, above = median - least, most - median
    if above > 1.001 * below and (bound := least - below * below / (above - below)) < least:
        return [bound]
    return [least - math.ldexp(most - least, power) for power in range(-10, 11)]


def best_kind(found: dict[Transformation, tuple[Transform, float]]) -> Transformation:
    """The highest statistic. A tie, to within rounding, goes to the simpler kind."""
    return max(found, key=lambda kind: round(found[kind][1], 12))
