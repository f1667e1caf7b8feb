"""Numbers such as −999 that agencies write for a gap. Incremental flows can be negative, so one may also be a flow."""

from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats

GAP_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)


class Suspect(NamedTuple):
    row: int
    certain: bool  # The site has no other negative flow.


def suspect_code(flows: Floats) -> Suspect | None:
    """The lowest such number among one site's flows, if it is far below all the others."""
    coded = np.isin(flows, GAP_CODES)
    if not coded.any():
        return None
    row, others = int(np.flatnonzero(coded)[flows[coded].argmin()]), flows[~coded]
    return None if (others < flows[row] / 2).any() else Suspect(row, not (others < 0.0).any())
