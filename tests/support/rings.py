"""A synthetic river of 400 years, gauges of its last 40, and a reconstruction of it that varies too little."""

import numpy as np
import pandas as pd

import hpcstoch
from tests.support.calibration import known_river

_RANDOM = np.random.default_rng(4)
_MONTHS = known_river(_RANDOM, 400, 0.6)
TRUTH = _MONTHS.reshape(400, 12).mean(axis=1)
RINGS = 500 + 7 * TRUTH + _RANDOM.normal(0, 60, 400)
_SHARES = _RANDOM.uniform(0.3, 0.5, 480)
GAUGES = hpcstoch.read_record(_MONTHS[-480:, None] * np.c_[_SHARES, 1 - _SHARES], dates="1961-01", names=["a", "b"])


def write_rings(path, flows=RINGS, first=1601):
    pd.DataFrame({"year": first + np.arange(len(flows)), "flow": flows}).to_csv(path, index=False)
    return path
