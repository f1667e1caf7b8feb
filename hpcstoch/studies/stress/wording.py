"""A stress test in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from hpcstoch.core.errors import counted
from hpcstoch.core.wording import amount, percent, roughly
from hpcstoch.studies.drought.wording import rejected, severity_unit
from hpcstoch.studies.storage.wording import storage_words, yield_words

Summary = Mapping[str, Any]
MOST_SENTENCES = 12


def grid_words(settings: Summary) -> str:
    axes = {"mean": "scale_mean", "annual variation": "scale_cv", "dry spells": "scale_dry_spells"}
    return (
        "; ".join(
            f"{words} × {own[0]:g}" + f" to {own[-1]:g} ({counted(len(own), 'point')})" * (len(own) > 1)
            for words, key in axes.items()
            if (own := settings[key]) != [1.0]
        )
        or "the unchanged one alone"
    )


def caution(settings: Summary) -> str:
    return (
        f"these risks do not allow for the shortness of the record; the {settings['analysis']} command's interval does"
    )


def withheld(summary: Summary) -> str:
    """Say why some climates have no figure, if any have none."""
    if not (count := max(own.get("withheld", 0) for own in summary["frameworks"].values())):
        return ""
    return (
        f"no return period is given for {counted(count, 'climate')}, where droughts run together into an endless one; "
        "counting those would make a drier climate look safer. The table's time_in_drought shows how bad they are"
    )


def question(summary: Summary, settings: Summary, name: str, row: int) -> str:
    """What one row of a framework's surface is about."""
    unchanged, places = summary["frameworks"][name]["unchanged"], settings.get("places") or list(summary["places"])
    place = unchanged["place"][row]
    where = f" at {places[place]}" * (len(places) > 1)
    if settings["analysis"] == "storage":
        supplied = yield_words(settings, place, row % len(settings["yields"][0]))
        return f"a reservoir of {storage_words(unchanged['capacity'][row], settings)} that supplies {supplied}{where}"
    severity = f"{amount(unchanged['severity'][row])} {severity_unit(settings)}"
    return (f"a drought of {severity}" if settings["severity"] else f"the record's worst drought ({severity})") + where


def sentences(summary: Summary, settings: Summary) -> list[str]:
    """For each framework and row, today's risk and how much drier it must get for that to double."""
    found, least = [], min(settings["scale_mean"])
    for name, own in summary["frameworks"].items():
        by = f", by {name}" + ", which the record rejects" * (name in rejected(summary))
        for row, (risk, doubles_at) in enumerate(zip(own["unchanged"]["risk"], own["doubles_at"], strict=True)):
            merges_at = own["merges_at"][row] if "merges_at" in own else None
            if risk is None:
                time = own["unchanged"]["time_in_drought"][row]
                now = f"has no return period, since it fills {percent(time)} of the time"
            elif settings["analysis"] == "storage":
                now = f"has a chance of {percent(risk)} of running dry within {settings['years']} years"
            else:
                now = f"comes once in {roughly(1 / risk)} years" if risk else "never came in the generated years"
            if doubles_at is not None:
                then = f"; that risk doubles if the mean flow falls by {100 * (1 - doubles_at):.2g} %"
            elif merges_at is not None:
                then = f"; if the mean flow falls by {100 * (1 - merges_at):.2g} %, such droughts run together" * bool(
                    risk
                )
            elif least < 1.0 and risk and (risk <= 0.5 or settings["analysis"] == "drought"):
                then = f"; that risk does not double even if the mean flow falls by {100 * (1 - least):.2g} %"
            else:
                then = ""
            found.append(f"{question(summary, settings, name, row)} {now}{by}{then}")
    return found
