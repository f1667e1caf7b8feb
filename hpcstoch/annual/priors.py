"""The sampler's prior and its constraints."""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.switching import Switching
from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.numerics.jit import kernel

# Of a state's coefficient of variation (McMahon and Mein, 1986).
LEAST_VARIATION, MOST_VARIATION = 1e-4, 2.0


class Prior(NamedTuple):
    """Σ_s is inverse-Wishart(dof, scales[s]), c_s is N(means[s], Σ_s/weight), and a row is Dirichlet(concentration)."""

    means: Floats  # [state, site]
    scales: Floats  # [state, site, site]
    weight: float
    dof: float
    concentration: float


def thesis_dof(sites: int) -> float:
    return 5.0 if sites == 1 else sites + 2.0


def thesis_scale(sites: int, dof: float) -> float:
    """The prior's scale matrix as a multiple of the estimated covariance: the thesis's (8.17) and (8.35)."""
    return dof if sites == 1 else dof - (sites + 1) / 2


class Limits(NamedTuple):
    """The constraints are on flows, which are centre + spread∘z."""

    centre: Floats  # [site]
    spread: Floats  # [site]
    bounded: Flags  # [site]: whether its coefficient of variation is held within the limits.
    ordered: bool = True


@kernel
def admissible(limits: Limits, model: Switching) -> bool:
    """Whether the model is stationary, its states' total flows ascend, and their variation is within the limits."""
    states, sites = model.intercepts.shape
    drier = -math.inf
    for s in range(states):
        total = 0.0
        for g in range(sites):
            phi = model.phi[g]
            level = limits.centre[g] + limits.spread[g] * model.intercepts[s, g] / (1.0 - phi)
            deviation = limits.spread[g] * math.sqrt(model.covariances[s, g, g] / (1.0 - phi * phi))
            within = LEAST_VARIATION * level <= deviation <= MOST_VARIATION * level
            if not abs(phi) < 1.0 or (limits.bounded[g] and not within):
                return False
            total += level
        if limits.ordered and not total >= drier:
            return False
        drier = total
    return True


def limits_around(estimate: Switching, centre: Floats, spread: Floats) -> Limits:
    """A site whose estimate itself breaks the limits, such as one with a negative mean, is not held to them."""
    alone = np.eye(len(centre), dtype=bool)
    return Limits(centre, spread, np.array([admissible(Limits(centre, spread, site), estimate) for site in alone]))
