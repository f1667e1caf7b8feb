"""What the options that are pairs ask for: the settings, the events, the targets and the parameter to solve for."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from hpcstoch.analyses.service import Target
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.option import Settings, distinct_pairs, pairs, split_at_commas
from hpcstoch.core.spelling import setting
from hpcstoch.evaluation.outputs import COMPARISONS, Event

Value = bool | int | float | str
_NUMBER = r"[+-]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"


class Solve(NamedTuple):
    parameter: str
    low: float
    high: float


@dataclass(frozen=True)
class Asked:
    parameters: dict[str, list[Value]]
    events: tuple[Event, ...]
    targets: tuple[Target, ...]
    solve: Solve | None

    @classmethod
    def of(cls, options: Settings, findings: Findings) -> "Asked":
        parameters, events, targets, solves = dict[str, list[Value]](), list[Event](), list[Target](), list[Solve]()
        with findings.collecting():
            for name, given in pairs(options, "parameters", "demand=35,40"):
                values = [*parameters.get(name, ()), *_values(name, given, isinstance(options["parameters"], list))]
                parameters[name] = list(dict.fromkeys(values))
        with findings.collecting():
            events += (_event(*pair) for pair in distinct_pairs(options, "event", "low=storage<20"))
        with findings.collecting():
            targets += (Target.of(*pair) for pair in distinct_pairs(options, "target", "failed=1in500"))
        with findings.collecting():
            solves += (_solve(*pair) for pair in pairs(options, "solve", "demand=20:60"))
        findings.raise_errors()
        if len(solves) > 1:
            raise InputError(
                f"{setting('solve')} takes one parameter; give the others' values with {setting('parameters')}"
            )
        if solves and not targets:
            raise InputError(
                f"{setting('solve')} needs a level of service, such as {setting('target', 'failed=1in500')}"
            )
        if solves and solves[0].parameter in parameters:
            raise InputError(f"{solves[0].parameter!r} is solved for, so leave it out of {setting('parameters')}")
        return cls(parameters, tuple(events), tuple(targets), solves[0] if solves else None)

    @property
    def names(self) -> list[str]:
        """Of every parameter that the model will be given."""
        return [*self.parameters, *([self.solve.parameter] if self.solve else [])]

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "parameters": self.parameters,
            "event": {one.name: f"{one.of} {one.comparison} {one.level!r}" for one in self.events},
            "target": {one.event: float(one.chance) for one in self.targets},
            "solve": self.solve and self.solve._asdict(),
        }


def _values(name: str, given: Any, as_text: bool) -> list[Value]:
    if as_text and re.search(r"\d,0\d\d(?!\d)", given):
        raise InputError(f"{setting('parameters')} has {given}, whose comma parts two values; write a number with none")
    values = list(map(_value, split_at_commas(given))) if as_text else given if isinstance(given, list) else [given]
    for value in values or [values]:
        if not isinstance(value, Value) or value == "" or (isinstance(value, float) and math.isnan(value)):
            raise InputError(
                f"{setting('parameters')} gives {name!r} the value {value!r}; each must be a number, text or a boolean"
            )
    return values


def _value(text: str) -> Value:
    if re.fullmatch(_NUMBER, text, re.A):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    return {"true": True, "false": False, "inf": math.inf}.get(text.lower(), text)


def _event(name: str, given: Any) -> Event:
    signs = "|".join(COMPARISONS)
    if not (match := re.fullmatch(rf"(.+?)\s*({signs})\s*({_NUMBER})\s*(%?)", str(given).strip(), re.A)):
        raise InputError(
            f"{setting('event')} gives {name!r} the rule {given!r}; it must be like storage<20 or deficit>0. A shell "
            "needs quotes around it"
        )
    thing, comparison, level, percent = match.groups()
    return Event(name, thing + ".share" * bool(percent), comparison, float(level) / (100 if percent else 1))


def _solve(name: str, given: Any) -> Solve:
    ends = [_value(part.strip()) for part in given.split(":")] if isinstance(given, str) else given
    numbers = isinstance(ends, list) and all(isinstance(end, int | float) and math.isfinite(end) for end in ends)
    if not numbers or len(ends) != 2 or not float(ends[0]) < float(ends[1]):
        raise InputError(f"{setting('solve')} gives {name!r} the range {given!r}; it must be like 20:60, low end first")
    return Solve(name, *map(float, ends))
