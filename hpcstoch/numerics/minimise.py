"""Limited-memory BFGS (Liu and Nocedal, 1989). SciPy's calls BLAS, so its path depends on the processor."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import dot

_MEMORY = 20


class Minimum(NamedTuple):
    point: Floats
    value: float
    iterations: int
    converged: bool


@kernel
def _inner(a: Floats, b: Floats) -> float:
    return dot(a, b)


def minimise(function: Callable[[Floats], tuple[float, Floats]], start: Floats, tolerance: float, most: int) -> Minimum:
    """`function` gives the value and the gradient, and may give inf. Converged means no slope above √tolerance."""
    point, (value, gradient) = start, function(start)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    for iteration in range(most):
        if not math.isfinite(value) or abs(gradient).max() < math.sqrt(tolerance):
            return Minimum(point, value, iteration, math.isfinite(value))
        direction = _direction(gradient, history)
        slope, length = _inner(gradient, direction), 1.0
        while True:
            trial = point + length * direction
            trial_value, trial_gradient = function(trial)
            # The allowance is rounding error, which near the minimum is larger than the true fall.
            if trial_value <= value + 1e-4 * length * slope + 1e-14 * abs(value):
                break
            length *= 0.4
            if length < 1e-12:
                return Minimum(point, value, iteration, False)
        step, change = trial - point, trial_gradient - gradient
        if (curvature := _inner(step, change)) > 1e-10 * _inner(change, change):
            history.append((step, change, curvature))
        else:
            history.clear()
        point, value, gradient = trial, trial_value, trial_gradient
    return Minimum(point, value, most, False)


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    if not history:
        return -0.1 * gradient / math.sqrt(_inner(gradient, gradient))
    direction, weights = -gradient, []
    for step, change, curvature in reversed(history):
        weights.append(_inner(step, direction) / curvature)
        direction -= weights[-1] * change
    _, change, curvature = history[-1]
    direction *= curvature / _inner(change, change)
    for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - _inner(change, direction) / curvature) * step
    return direction
