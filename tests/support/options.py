"""Which test pins which option of which study."""

import hpcstoch
from tests.support.annual import QUICK
from tests.support.systems import total

PAR = ("fit", "tree", "simulate")
ENSEMBLES = ("generate", "drought", "storage", "stress", "evaluate")
EVERY = (*PAR, "regimes", *ENSEMBLES, "outlook")
_TINY = {
    "tree": {"stages": 12, "openings": 3},
    "simulate": {"stages": 12, "openings": 3, "scenarios": 4},
    "regimes": QUICK | {"restarts": 2, "draws": 8, "warmup": 4},
    "generate": {"sequences": 4, "years": 15},
    "drought": {"sequences": 4, "years": 15, "refits": 0},
    "storage": {"sequences": 4, "years": 15, "refits": 0},
    "stress": {"sequences": 4, "years": 15, "scale_mean": [0.9, 1], "scale_cv": 1, "severity": 20},
    "outlook": {"sequences": 4, "months": 3},
    "evaluate": {"sequences": 4, "years": 15, "model": total, "predictive": False},
}


def pins(studies, *options):
    """The test fails if one of these studies ignores one of these options."""

    def mark(test):
        test.pins = getattr(test, "pins", set()) | {(study, option) for study in studies for option in options}
        return test

    return mark


def tiny(study, source, out, **options):
    if study == "evaluate" and not str(source).endswith("allowed"):  # auto takes a second.
        options = {"framework": "copula"} | options
    return getattr(hpcstoch, study)(source, out, **_TINY.get(study, {}) | options)
