"""Amounts as users write them, such as 1036kaf, 60ML/day and 80%, and the units in which they want to read answers."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.core.units import GALLON, RATES, VOLUMES, is_rate, unit_in
from hpcstoch.core.wording import amount

Kind = Literal["flow", "volume", "area", "depth"]
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?"
_SECONDS = {"s": 1.0, "day": 86_400.0, "month": 86_400 * 365.25 / 12, "year": 86_400 * 365.25}
_PERIODS = {"sec": "s", "d": "day", "mo": "month", "yr": "year", "y": "year", "a": "year"}
_MORE_VOLUMES = {"maf": 1e6 * VOLUMES["af"], "mgal": 1e6 * GALLON, "l": 1e-3}  # In m³. No table's heading is read so.
_AREAS = {"km2": 1.0, "m2": 1e-6, "ha": 0.01, "ac": 0.0040468564224, "acre": 0.0040468564224, "mi2": 2.589988110336}
_DEPTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
EXAMPLES = {"flow": "35m3/s or 60ML/day", "volume": "300hm3, 500GL or 1036kaf", "area": "40km2, 900ha or 5000acres"}
_KINDS: tuple[Kind, ...] = "flow", "volume"
_SPELLINGS = {"ml": "ML", "gl": "GL", "ml/day": "ML/day", "ml/d": "ML/d", "gl/year": "GL/year"}


def size_of(unit: str, kind: Kind) -> float | None:
    """Give a unit in m³/s, hm³, km² or mm a month, or None if it is no unit of this kind."""
    word, slash, period = unit.lower().replace(" ", "").replace("³", "3").replace("²", "2").partition("/")
    seconds = _SECONDS.get(_PERIODS.get(period, period))
    if kind == "area":
        return None if slash else _AREAS.get(word.removesuffix("s"))
    if kind == "depth":
        times = (seconds and _SECONDS["month"] / seconds) if slash else 1.0
        return _DEPTHS[word] * times if times and word in _DEPTHS else None
    cubic_metres = _MORE_VOLUMES.get(word) or VOLUMES.get(unit_in(word) or "")
    if kind == "volume":
        return cubic_metres / 1e6 if cubic_metres and not slash else None
    if is_rate(name := unit_in(word + slash + period)):
        return RATES[str(name)]
    return cubic_metres / seconds if cubic_metres and seconds else None


class Amount(NamedTuple):
    number: float
    unit: str  # "%", or "" if it has none.
    size: float  # Of that unit, as `size_of` gives it. It is 1 for those two.

    @classmethod
    def of(cls, given: object, kind: Kind) -> "Amount | None":
        if not (match := re.fullmatch(rf"({_NUMBER})(.*)", str(given).replace(" ", ""), re.A | re.I)):
            return None
        size = 1.0 if match[2] in ("", "%") else size_of(match[2], kind)
        return cls(float(match[1]), match[2], size) if size and math.isfinite(float(match[1])) else None

    @property
    def has_unit(self) -> bool:
        return self.unit not in ("", "%")


def needs_units(name: str, given: object = None) -> InputError:
    return InputError(f"{setting(name, given)} needs the record's units; give them with {setting('units')}")


class Unit(NamedTuple):
    name: str
    size: float  # How many of it make 1 m³/s, or 1 hm³.

    def of(self, value: float, digits: int = 3) -> str:
        return f"{amount(self.size * value, digits)} {self.name}".rstrip()


class ReportUnits(NamedTuple):
    flow: Unit = Unit("m3/s", 1.0)
    volume: Unit = Unit("hm3", 1.0)

    @classmethod
    def of(cls, text: str | None) -> "ReportUnits":
        """Take a unit of volume, one of flow, or both with a comma between."""
        names = [_SPELLINGS.get(name.strip(), name.strip()) for name in text.split(",")] if text else []
        flows, volumes = ([name for name in names if size_of(name, kind)] for kind in _KINDS)
        if len(flows) > 1 or len(volumes) > 1 or len(flows + volumes) < len(names):
            raise InputError(
                f"{setting('report_units')} is {text!r}; it must be a volume such as af or GL, a flow such as cfs or "
                "ML/day, or one of each with a comma between"
            )
        if not names:
            return cls()
        flow, volume = flows[0] if flows else _flow_with(volumes[0]), volumes[0] if volumes else _volume_with(flows[0])
        return cls(
            *(Unit(name, 1.0 / (size_of(name, kind) or 1.0)) for name, kind in zip((flow, volume), _KINDS, strict=True))
        )


def _flow_with(volume: str) -> str:
    return {"ml": "ML/day", "mgal": "mgd"}.get(volume.lower()) or (
        "m3/s" if volume.endswith("m3") else f"{volume}/year"
    )


def _volume_with(flow: str) -> str:
    usual = {"cfs": "af", "kcfs": "kaf", "mgd": "Mgal", "m3/s": "hm3", "l/s": "ML"}
    return usual.get(unit_in(flow) or "") or flow.partition("/")[0]


_units: ContextVar[ReportUnits | None] = ContextVar("units", default=None)


def report_units() -> ReportUnits:
    """Give the units in which flows in m³/s, and their volumes, are to be told."""
    return _units.get() or ReportUnits()


def flow_unit(known: object) -> Unit:
    """Give that of flows, which have no name if their units are not `known`."""
    return report_units().flow if known else Unit("", 1.0)


@contextmanager
def reported_in(text: str | None) -> Iterator[None]:
    """With no text, the units stay as they are."""
    token = _units.set(ReportUnits.of(text) if text else _units.get())
    try:
        yield
    finally:
        _units.reset(token)
