"""What other rivers say of a river's skew, persistence and slow swings, which one record cannot settle.

`scripts/measure_calibration.py` judges these values. Changing one changes every predictive result.
"""

from typing import NamedTuple

import numpy as np

from hpcstoch.numerics.elementary import log
from hpcstoch.numerics.jit import kernel

# The lag-1 correlations of the slow swings, which last about 4, 16 and 64 years. Their sum is near to 1/f noise.
SLOW = (0.78, 0.94, 0.985)
# The edges of the cells of the grid on which the posterior is found.
SHARES = np.linspace(0.0, 0.9, 13)
PHIS = np.linspace(-0.25, 0.95, 13)
POWERS = np.linspace(-0.1, 1.1, 7)
_CONCENTRATION = 3.6  # It is low, so that a steady record can show that its river has few slow swings.


class RegionalPrior(NamedTuple):
    share: tuple[float, float]  # A beta distribution's shapes.
    phi: tuple[float, float]  # The centre and the scale of Student's t with 3 degrees of freedom.
    power: tuple[float, float]  # A normal distribution's mean and deviation.
    spread: float  # The deviation of the logarithm of a further factor on the scale.


def prior_for(variation: float) -> RegionalPrior:
    """Give the prior of a river whose annual flows have this coefficient of variation."""
    # The rivers of dry lands vary most, and more of their variation is slow.
    share = 0.3 + 0.12 * min(max((variation - 0.3) / 0.4, 0.0), 1.0)
    return RegionalPrior((_CONCENTRATION * share, _CONCENTRATION * (1.0 - share)), (0.1, 0.05), (0.25, 0.3), 0.15)


@kernel
def log_density(prior: RegionalPrior, share: float, phi: float, power: float) -> float:
    """It lacks a constant."""
    t, z = (phi - prior.phi[0]) / prior.phi[1], (power - prior.power[0]) / prior.power[1]
    of_share = (prior.share[0] - 1.0) * log(share) + (prior.share[1] - 1.0) * log(1.0 - share)
    return of_share - 2.0 * log(1.0 + t * t / 3.0) - 0.5 * z * z
