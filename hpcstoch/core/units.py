"""From a table's units to m³/s."""

import re
import unicodedata

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.core.names import nearest
from hpcstoch.core.spelling import setting

# The international foot is exactly 0.3048 m, an acre 43,560 square feet, and a US gallon 231 cubic inches.
_CUBIC_FOOT, _ACRE_FOOT, GALLON, _DAY = 0.028316846592, 1233.48183754752, 0.003785411784, 86400
RATES = {
    "m3/s": 1.0,
    "l/s": 1e-3,
    "cfs": _CUBIC_FOOT,
    "kcfs": 1e3 * _CUBIC_FOOT,
    "m3/day": 1 / _DAY,
    "ml/day": 1e3 / _DAY,
    "af/day": _ACRE_FOOT / _DAY,
    "mgd": 1e6 * GALLON / _DAY,
}
# In each row's own day, month or year.
VOLUMES = {"m3": 1.0, "dam3": 1e3, "hm3": 1e6, "km3": 1e9, "af": _ACRE_FOOT, "kaf": 1e3 * _ACRE_FOOT}
_ALIASES = {
    "m3/s": "cms m3s cumec cumecs m3/sec cubicmeterpersecond cubicmetrepersecond",
    "cfs": "ft3/s ft3s cusecs ft3/sec",
    "af": "acre-feet acre-ft acre-foot acrefeet acreft ac-ft acft af/m",
    "kaf": "taf",
    "hm3": "mcm gl",
    "dam3": "ml",
    "m3/day": "m3/d",
    "ml/day": "ml/d",
    "af/day": "af/d",
}
_NAMES = {alias: name for name in RATES | VOLUMES for alias in (name, *_ALIASES.get(name, "").split())}


def _named(text: str) -> str | None:
    word = re.sub(r"[\s^()\[\]]", "", text.lower()).replace("³", "3").replace("_", "-")
    volume = _NAMES.get(re.sub("/(month|mo|year|yr)$", "", word))
    return _NAMES.get(word) or (volume if volume in VOLUMES else None)


def is_unit(text: str) -> bool:
    return _named(text) is not None


def is_rate(unit: str | None) -> bool:
    """Of a unit as `unit_in` names it. A volume may be a flow, but also what a reservoir holds."""
    return unit in RATES


def is_volume(unit: str) -> bool:
    return unit in VOLUMES


def unit_in(text: str) -> str | None:
    """The unit that a cell is, or that a heading ends with in brackets."""
    bracketed = re.search(r"[(\[]([^(\[]*)[)\]]$", unicodedata.normalize("NFKC", text))
    return _named(bracketed[1] if bracketed else text)


def unit_named(text: str) -> str:
    if (name := _named(text)) is None:
        raise InputError(
            f"{setting('units')} is {text!r}; it must be one of {', '.join(RATES | VOLUMES)}{nearest(text, _NAMES)}"
        )
    return name


def in_cubic_metres_a_second(values: Floats, unit: str, days: Ints) -> Floats:
    """`days` is the length of each value's period."""
    return values * RATES[unit] if unit in RATES else values * VOLUMES[unit] / (_DAY * np.asarray(days))
