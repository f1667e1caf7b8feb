"""How much drier a climate must get for a risk to double. The risks are at some factors on the mean, ascending."""

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import log


def doubling(means: list[float], risks: Floats) -> float:
    """Give the factor under 1 at which the risk is first doubled, straight in its logarithm. With none it is NaN."""
    start = means.index(1.0)
    for k in range(start - 1, -1, -1) if risks[start] > 0.0 else ():
        if np.isnan(risks[k]):
            break
        if risks[k] >= 2.0 * risks[start]:
            wetter = max(risks[k + 1], risks[start])
            share = log(2.0 * risks[start] / wetter) / log(risks[k] / wetter)
            return means[k + 1] + share * (means[k] - means[k + 1])
    return np.nan


def merging(means: list[float], risks: Floats) -> float:
    """Give the largest factor up to 1 that has no risk, since its droughts run together. With none it is NaN."""
    return max(
        (mean for mean, risk in zip(means, risks, strict=True) if mean <= 1.0 and np.isnan(risk)), default=np.nan
    )
