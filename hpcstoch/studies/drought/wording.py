"""Droughts in words, for the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any

from hpcstoch.core.errors import counted
from hpcstoch.core.wording import amount


def return_period(values: Sequence[float | None]) -> str:
    best, low, high = values
    if best is None:
        return "never reached"
    return amount(best) + (
        "" if low is None else f" ({amount(low)} to {'unlimited' if high is None else amount(high)})"
    )


def drought_step(settings: Mapping[str, Any]) -> str:
    return "month" if settings["timestep"] == "monthly" else "year"


def severity_unit(settings: Mapping[str, Any]) -> str:
    flow = "m3/s" if settings["severity_units"].startswith("m3/s") else "flow"
    return "GWh" if settings["system"] else f"{flow}-{drought_step(settings)}s"


def worst_drought(record: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    start = f"{record['year']}-{record['month']:02}" if record["month"] else record["year"]
    length = counted(record["duration"], drought_step(settings))
    return f"{length} from {start}, severity {amount(record['severity'])} {severity_unit(settings)}"


def return_period_rows(summary: Mapping[str, Any], settings: Mapping[str, Any]) -> list[list[str]]:
    """The first row has the headings."""
    has_worst = bool(summary["record"]["events"])
    asked = [f"{amount(severity)} {severity_unit(settings)}" for severity in settings["severity"]]
    return [
        ["framework", "droughts", *["the record's worst"] * has_worst, *asked],
        *(
            [name, f"{found['events']:,}", *map(return_period, [found["record"]] * has_worst + found["asked"])]
            for name, found in summary["frameworks"].items()
        ),
    ]
