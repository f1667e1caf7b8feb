"""A stress test in words, for the terminal and the report."""

from collections.abc import Iterator

from hpcstoch.core.amounts import flow_unit
from hpcstoch.core.errors import counted
from hpcstoch.core.loading import load
from hpcstoch.core.wording import amount, percent, roughly
from hpcstoch.engine.wording import ALLOWING, Summary, by_model, every_answer, if_right
from hpcstoch.studies.storage import wording as storage
from hpcstoch.studies.stress.options import ANALYSES

MOST_SENTENCES = 12


def grid_words(settings: Summary) -> str:
    axes = {"mean": "scale_mean", "annual variation": "scale_cv", "dry spells": "scale_dry_spells"}
    return (
        "; ".join(
            f"{words} × {own[0]:g}" + f" to {own[-1]:g} ({counted(len(own), 'point')})" * (len(own) > 1)
            for words, key in axes.items()
            if (own := settings[key]) != [1.0]
        )
        or "the unchanged one" + " alone" * ("climates" not in settings)
    ) + (f", and {len(settings['climates'])} named" if "climates" in settings else "")


def named_tables(summary: Summary, settings: Summary) -> Iterator[tuple[str, list[list[str]]]]:
    """Give a caption and a table of the named climates for each question, with a column for each answer."""
    answers = every_answer(summary)
    first = next(iter(answers))
    droughts, rows = settings["analysis"] == "drought", len(answers[first]["doubles_at"])

    def cell(risk: float | None) -> str:
        if not droughts:
            return percent(risk)
        return "endless" if risk is None else f"{roughly(1 / risk)} years" if risk else "never"

    for row in range(min(rows, MOST_SENTENCES)) if "climates" in settings else ():
        each = [[own["unchanged"], *own["named"].values()] for own in answers.values()]
        table = [
            [name, amount(each[-1][k]["achieved_mean"][row] or 0.0), *(cell(own[k]["risk"][row]) for own in each)]
            for k, name in enumerate(["unchanged", *settings["climates"]])
        ]
        what = "the return period of" if droughts else f"the chance of running dry in {settings['years']} years, for"
        yield f"{what} {row_words(summary, settings, first, row)[0]}", [["climate", "mean flow ×", *answers], *table]


def caution(summary: Summary, settings: Summary) -> str:
    which, merging = "the fitted model's risks" if "predictive" in summary else "these risks", ""
    if settings["analysis"] == "drought" and ("predictive" in summary or settings.get("predictive")):
        merging = ". A drought of decades counts once, so predictive return periods level off as the climate dries"
    if settings.get("predictive"):
        return f"these risks allow for the shortness of the record, but no climate has a chance of its own{merging}"
    if settings.get("refits"):
        allowing = "the table's sampling_low and sampling_high allow for the shortness of the record"
        return f"{allowing}, and {which} do not{merging}"
    interval = f"the {settings['analysis']} command's interval does"
    return f"{which} do not allow for the shortness of the record; {interval}{merging}"


def withheld(summary: Summary) -> str:
    """Say why some climates have no figure, if any have none."""
    if not (count := max(own.get("withheld", 0) for own in every_answer(summary).values())):
        return ""
    return (
        f"no return period is given for {counted(count, 'climate')}, where droughts run together into an endless one; "
        "counting those would make a drier climate look safer. The table's time_in_drought shows how bad they are"
    )


def row_words(summary: Summary, settings: Summary, name: str, number: int) -> tuple[str, str]:
    """Say what one row of a framework's surface is about, and what its risk is in the unchanged climate."""
    row = {key: values[number] for key, values in every_answer(summary)[name]["unchanged"].items()}
    places = settings.get("places") or list(summary["places"])
    where = f" at {places[row['place']]}" * (len(places) > 1)
    return load(ANALYSES[settings["analysis"]].response).in_words(settings, row, number, where)


def sentences(summary: Summary, settings: Summary) -> list[str]:
    """Give, for each framework and row, today's risk and how much drier it must get for that to double."""
    found, least = [], min(settings["scale_mean"])
    for name, own in every_answer(summary).items():
        start, by = "", f", {by_model(summary, settings, name) if name in summary['frameworks'] else ALLOWING}"
        if "predictive" in summary and name in summary["frameworks"]:
            start, by = f"{if_right(summary, name)}: ", ""
        for row, (risk, doubles_at) in enumerate(zip(own["unchanged"]["risk"], own["doubles_at"], strict=True)):
            then = ""
            if doubles_at is not None:
                then = f"; that risk doubles if the mean flow falls by {100 * (1 - doubles_at):.2g} %"
            elif risk and (merges_at := own["merges_at"][row] if "merges_at" in own else None):
                then = f"; if the mean flow falls by {100 * (1 - merges_at):.2g} %, such droughts run together"
            elif least < 1.0 and settings["analysis"] == "storage" and "driest" in own:
                then = (
                    f"; that risk becomes {percent(own['driest'][row])} if the mean flow falls by "
                    f"{100 * (1 - least):.2g} %"
                )
            elif least < 1.0 and risk and (risk <= 0.5 or "return_period_years" in own["unchanged"]):
                then = f"; that risk does not double even if the mean flow falls by {100 * (1 - least):.2g} %"
            found.append(f"{start}{' '.join(row_words(summary, settings, name, row))}{by}{then}")
    return found


def reservoir_lines(summary: Summary, settings: Summary) -> list[str]:
    """Say what the first reservoir yields at the levels of service, and what it is taken to be."""
    if settings["analysis"] != "storage":
        return []
    own, unit, lines = next(iter(every_answer(summary).values())), flow_unit(settings["hm3_a_unit"]), []
    if "service_yields" in own:
        named = [(name, rows["service_yield"][0]) for name, rows in own.get("named", {}).items()]
        each = [
            *((f"mean × {mean:g}", value) for mean, value in zip(own["means"], own["service_yields"], strict=True)),
            *named,
        ]
        listed = "; ".join(f"{name}: {'none' if value is None else unit.of(value)}" for name, value in each)
        lines.append(
            f"service    the largest yield that keeps {storage.aims(settings)} is, by "
            f"{next(iter(every_answer(summary)))}: {listed}"
        )
    return [*lines, f"assumed    {storage.assumed(settings)}"]
