"""Transforms to normality, chosen by Filliben's (1975) probability plot correlation.

Box-Cox has λ > 0 only: a negative λ gives flows of infinite mean, and the three-parameter lognormal covers such skews.
"""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.choices import Transformation
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.quantile import normal_quantile

_EXPONENTS = np.arange(1, 301) / 100
_LARGEST_LOG = 700.0


@kernel
def _forward(flows: Floats, bound: float, exponent: float) -> Floats:
    values = np.empty(flows.size)
    for i in range(flows.size):
        logarithm = log(flows[i] - bound)
        values[i] = logarithm if exponent == 0.0 else (exp(exponent * logarithm) - 1.0) / exponent
    return values


@kernel
def _inverse(values: Floats, bound: float, exponent: float) -> Floats:
    flows = np.empty(values.size)
    for i in range(values.size):
        base = 1.0 + exponent * values[i]
        logarithm = values[i] if exponent == 0.0 else log(abs(base)) / exponent
        # Below its range, Box-Cox goes on as an odd power (Bickel and Doksum, 1981), so nothing is NaN or clipped.
        flows[i] = bound + math.copysign(exp(min(logarithm, _LARGEST_LOG)), 1.0 if exponent == 0.0 else base)
    return flows


@dataclass(frozen=True)
class Transform:
    """x = q; or x = ln(q − bound); or x = ((q − bound)^exponent − 1)/exponent."""

    kind: Transformation
    bound: float = 0.0
    exponent: float = 0.0

    def forward(self, flows: Floats) -> Floats:
        return flows.copy() if self.kind == "normal" else _forward(flows.copy(), self.bound, self.exponent)

    def inverse(self, values: Floats) -> Floats:
        return values.copy() if self.kind == "normal" else _inverse(values.copy(), self.bound, self.exponent)


def order_statistic_medians(count: int) -> Floats:
    uniform = (np.arange(1, count + 1) - 0.3175) / (count + 0.365)
    uniform[-1] = exp(log(0.5) / count)
    uniform[0] = 1.0 - uniform[-1]
    return np.array([normal_quantile(p) for p in uniform.tolist()])


def candidates(flows: Floats) -> dict[Transformation, tuple[Transform, float]]:
    """Each kind that can take these flows [year], fitted, with its Filliben statistic."""
    ordered = np.sort(flows[~np.isnan(flows)])
    medians, least, span = order_statistic_medians(len(ordered)), float(ordered[0]), float(ordered[-1] - ordered[0])

    def filliben(transform: Transform) -> float:
        x = transform.forward(ordered)
        x -= x.mean()
        spread = math.sqrt((x * x).sum() * (medians * medians).sum())
        return float((x * medians).sum() / spread) if spread > 0.0 else 0.0

    shift = 0.0 if least > 0.0 else least - 0.01 * span
    trials: dict[Transformation, list[Transform]] = {
        "normal": [Transform("normal")],
        "lognormal": [Transform("lognormal")] if least > 0.0 else [],
        "lognormal3": [Transform("lognormal3", bound) for bound in _lower_bounds(ordered)],
        "boxcox": [Transform("boxcox", shift, exponent) for exponent in _EXPONENTS.tolist()],
    }
    best = {kind: max(trials[kind], key=filliben) for kind in get_args(Transformation) if trials[kind]}
    return {kind: (transform, filliben(transform)) for kind, transform in best.items()}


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
