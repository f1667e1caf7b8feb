"""The standard normal quantile, by the rational approximations of Wichura (1988), algorithm AS 241."""

import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import log, polynomial
from hpcstoch.numerics.jit import kernel

# fmt: off
_CENTRE_TOP = (
    2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
    13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
)
_CENTRE_BOTTOM = (
    5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
    5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
)
_NEAR_TOP = (
    0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
    3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
)
_NEAR_BOTTOM = (
    1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
    0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
)
_FAR_TOP = (
    2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
    0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
)
_FAR_BOTTOM = (
    2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
    0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
)
# fmt: on


@kernel
def normal_quantile(p: float) -> float:
    """Φ⁻¹(p). Since a stratum's edge can be 0 or 1, p is kept 2⁻⁵³ away from both: the result is within ±8.21."""
    offset = p - 0.5
    if abs(offset) <= 0.425:
        x = 0.180625 - offset * offset
        return offset * polynomial(_CENTRE_TOP, x) / polynomial(_CENTRE_BOTTOM, x)
    depth = math.sqrt(-log(max(min(p, 1.0 - p), 2.0**-53)))
    if depth <= 5.0:
        size = polynomial(_NEAR_TOP, depth - 1.6) / polynomial(_NEAR_BOTTOM, depth - 1.6)
    else:
        size = polynomial(_FAR_TOP, depth - 5.0) / polynomial(_FAR_BOTTOM, depth - 5.0)
    return size if offset > 0.0 else -size


@kernel
def normal_quantiles(chances: Floats) -> Floats:
    scores = np.empty(len(chances))
    for k in range(len(chances)):
        scores[k] = normal_quantile(chances[k])
    return scores
