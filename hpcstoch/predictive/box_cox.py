"""The power transform of Box and Cox (1964), and an inverse whose tails stay believable."""

from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined


@inlined
def box_cox(logarithm: float, power: float) -> float:
    """Transform the flow that has this logarithm. The power must not be 0."""
    return (exp(power * logarithm) - 1.0) / power


@inlined
def from_box_cox(value: float, power: float, low: float, high: float) -> float:
    """Above `high` it goes on as a straight line, and below `low` it falls towards 0 without reaching it."""
    inside = min(max(value, low), high)
    base = 1.0 + power * inside
    beyond = (value - inside) / base
    return exp(log(base) / power) * (1.0 + max(beyond, 0.0)) / (1.0 - min(beyond, 0.0))
