"""Droughts in words, for the terminal and the report. A result of release 0.1.0 has no scorecard and no refits."""

from collections.abc import Sequence
from math import isclose

from hpcstoch.analyses.droughts.frequency import ENDLESS
from hpcstoch.analyses.supply import MEASURES
from hpcstoch.core.amounts import ReportUnits, Unit, flow_unit, report_units
from hpcstoch.core.errors import counted, some
from hpcstoch.core.timeline import STEP_DAYS, STEP_NAMES, hm3_a_unit
from hpcstoch.core.wording import amount, as_time, percent, roughly
from hpcstoch.engine.wording import ALLOWING, Summary, every_answer, rejected

_LONGEST_PERIOD = 1e7  # An upper limit beyond this is only an extrapolation's guess.


def return_period(values: Sequence[float | None]) -> str:
    best, low, high = values
    if best is None:
        return "never reached"
    return roughly(best) + ("" if low is None else f" ({_span(low, high)})")


def _span(low: float, high: float | None) -> str:
    upper = "unlimited" if high is None else f"over {_LONGEST_PERIOD:,.0f}" if high > _LONGEST_PERIOD else roughly(high)
    return f"{roughly(low)} to {upper}"


def drought_step(settings: Summary) -> str:
    return STEP_NAMES[settings["timestep"]]


def severity_unit(settings: Summary) -> Unit:
    """Give a flow times a step, or a volume if the user has asked for other units."""
    flow = next((unit for unit in ("m3/s", "index") if settings["severity_units"].startswith(unit)), "flow")
    if flow == "m3/s" and (units := report_units()) != ReportUnits():
        return Unit(units.volume.name, units.volume.size * hm3_a_unit(settings["timestep"]))
    return Unit("GWh" if settings["system"] else f"{flow}-{drought_step(settings)}s", 1.0)


def subject(settings: Summary) -> str:
    """What the droughts are of."""
    if settings["system"]:
        return f"the energy of the system “{settings['system']}”"
    if "index" in settings:
        return f"the {settings['window']}-month standardised index of {flow_subject(settings)}"
    return flow_subject(settings)


def level_words(summary: Summary, settings: Summary) -> str:
    """The threshold of a streamflow drought, which is called the mean if the result shows that it is."""
    levels, usual = settings["threshold"], summary.get("record", {}).get("usual")
    if len(set(levels)) > 1:
        return "the threshold for that time of year"
    unit = flow_unit(settings["severity_units"].startswith("m3/s"))
    return f"{'its mean of ' * bool(usual and isclose(levels[0], usual))}{unit.of(levels[0])}"


def below(summary: Summary, settings: Summary) -> str:
    if settings["system"] or settings.get("at") == "each":
        return ""
    return f": {drought_step(settings)}s in which it is below {level_words(summary, settings)}"


def flow_subject(settings: Summary) -> str:
    at, sites = settings.get("at", "total"), settings["sites"]
    if at == "each":
        return "the flow at each site"
    return (
        f"the sum of the {len(sites)} sites' flows"
        if at == "total" and len(sites) > 1
        else f"the flow at {sites[0] if at == 'total' else at}"
    )


def start_of(year: int, month: int, day: int) -> str:
    """A month or a day of 0 is none."""
    return "-".join([str(year), *(f"{part:02}" for part in (month, day) if part)])


def worst_drought(record: Summary, settings: Summary) -> str:
    start = start_of(record["year"], record["month"], record.get("day", 0))
    length = counted(record["duration"], drought_step(settings))
    return f"{length} from {start}, {severity_words(record['severity'], record.get('usual'), settings)}"


def severity_words(severity: float, usual: float | None, settings: Summary) -> str:
    """`usual` is the mean flow, or a system's mean demand in a month. An older result does not have it."""
    exact, step = f"severity {severity_unit(settings).of(severity)}", settings["timestep"]
    if not usual or usual < 0.0 or "index" in settings:
        return exact
    span = as_time(severity / usual * STEP_DAYS[step] / 365.25)
    if settings["system"]:
        return f"{exact}, which is {span} of the demand"
    volume = f"{amount(severity * hm3_a_unit(step))} hm3, or " * severity_unit(settings).name.startswith("m3/s")
    return f"{exact}, which is {volume}{span} of the mean flow"


SUPPLY_HEADINGS = ("steps met", "years met", "demand met", "resilience", "vulnerability")


def supply_cells(measures: Summary) -> list[str]:
    *reliabilities, resilience, vulnerability = (measures[name] for name in MEASURES)
    return [*map(percent, reliabilities), "–" if resilience is None else f"{resilience:.2f}", percent(vulnerability)]


def supply_rows(summary: Summary) -> list[list[str]]:
    """Of a system's energy. The first row has the headings."""
    each = {"the record": summary["record_supply"]} | {
        name: one["supply"] for name, one in summary["frameworks"].items()
    }
    return [
        ["energy demand", "months met", *SUPPLY_HEADINGS[1:]],
        *([name, *supply_cells(one)] for name, one in each.items()),
    ]


def has_sampling(summary: Summary) -> bool:
    """Whether the intervals that are shown are the sampling ones, and not the Monte Carlo ones."""
    found = (one for place in summary.get("sites", {"": summary}).values() for one in place["frameworks"].values())
    return any(
        low is not None
        for one in found
        for low, _ in [one.get("record_sampling", [None] * 2), *one.get("asked_sampling", [])]
    )


def shown(found: Summary, sampling: bool) -> list[list[float | None]]:
    """A framework's return period and interval for the record's worst, and then for each severity that was asked."""
    if "framework" in found:  # The predictive answer beside the fitted ones.
        return [[years, None, None] for years in found["years"]]
    periods = [found["record"], *found["asked"]]
    if not sampling:
        return periods
    limits = [found["record_sampling"], *found["asked_sampling"]]
    return [[period[0], *own] for period, own in zip(periods, limits, strict=True)]


def _is_endless(found: Summary) -> list[bool]:
    """Say of each of the `shown` droughts whether it fills nearly all the time. An older result cannot tell."""
    return [time > ENDLESS for time in found.get("time_in_drought") or [0.0] * (1 + len(found["asked"]))]


def interval_words(summary: Summary, settings: Summary) -> str:
    if has_sampling(summary):
        return "95 % sampling intervals, which allow for the shortness of the record"
    shortness = ", which do not allow for the shortness of the record"
    return "95 % Monte Carlo intervals" + shortness * (not settings.get("predictive"))


def table_caption(summary: Summary, settings: Summary) -> str:
    chances = f"; and chances within {counted(summary['design_life'], 'year')}" if "design_life" in summary else ""
    return f"return periods in years, with their {interval_words(summary, settings)}{chances}"


def _chance(chance: float) -> str:
    return "under 1 %" if chance < 0.01 else "over 99 %" if chance > 0.99 else f"{100 * chance:.0f} %"


def answers(summary: Summary, settings: Summary, drought: str) -> list[str]:
    """Say how often the record's worst `drought` comes, and after a predictive answer what the fitted models say."""
    fitted, beside = headline(summary, settings), summary.get("predictive")
    if not beside:
        return [f"{drought} comes {fitted}" + f", {ALLOWING}" * bool(settings.get("predictive"))]
    if (time := beside["time_in_drought"][0]) > ENDLESS:
        often = f"so often that it has no return period: it fills {percent(time)} of the time"
    else:
        often = (
            _too_rarely(settings)
            if beside["years"][0] is None
            else f"about once in {roughly(beside['years'][0])} years"
        )
    model = "the fitted model" if len(summary["frameworks"]) == 1 else "a fitted model"
    return [
        f"{drought} comes {often}{_within_life(summary, beside)}, {ALLOWING}",
        f"if {model} were exactly right, it would come {fitted}",
    ]


def _within_life(summary: Summary, found: Summary) -> str:
    if "chances" not in found:
        return ""
    return f", with a chance of {_chance(found['chances'][0])} within {counted(summary['design_life'], 'year')}"


def _too_rarely(settings: Summary) -> str:
    return f"too rarely to be seen in {counted(settings['sequences'] * settings['years'], 'generated year')}"


def headline(summary: Summary, settings: Summary) -> str:
    """How often the record's worst drought comes, to follow “it comes”. Rejected frameworks count only if all are."""
    sampling, left_out = has_sampling(summary), rejected(summary)
    every = {name: shown(found, sampling)[0] for name, found in summary["frameworks"].items()}
    kept = {name: period for name, period in every.items() if name not in left_out} or every
    reached = [period for period in kept.values() if period[0] is not None]
    doubt = ""
    if len(kept) == len(left_out) == len(every):
        doubt = f", but the record rejects {'that framework' if len(every) == 1 else 'every one of them'}"
    elif left_out:
        doubt = f"; that leaves out {some(left_out, 12)}, which the record rejects"
    if endless := [name for name in kept if _is_endless(summary["frameworks"][name])[0]]:
        time = min(summary["frameworks"][name]["time_in_drought"][0] for name in endless)
        by = f"by {some(endless, 12)}{doubt}"
        return f"so often that it has no return period: it fills {percent(time)} of the time, {by}"
    if not reached:
        return _too_rarely(settings) + doubt
    best, lows, highs = ([period[k] for period in reached] for k in range(3))
    years = sorted(value for value in best if value is not None)
    limits = ""
    if sampling and (known := [low for low in lows if low is not None]):
        upper = [high for low, high in zip(lows, highs, strict=True) if low is not None]
        limits = f" (95 % interval: {_span(min(known), None if None in upper else max(filter(None, upper)))})"
    if len(kept) == 1:
        life = _within_life(summary, summary["frameworks"][name := next(iter(kept))])
        return f"about once in {roughly(years[0])} years{limits}{life}, by {name}{doubt}"
    never = f", and never in {len(kept) - len(reached)} of them" * (len(reached) < len(kept))
    return f"once in {roughly(years[0])} to {roughly(years[-1])} years{limits}, depending on the model{never}{doubt}"


def return_period_rows(summary: Summary, settings: Summary) -> list[list[str]]:
    """The first row has the headings. With droughts of each site, the site comes first."""
    places, sampling, marked = summary.get("sites", {"": summary}), has_sampling(summary), rejected(summary)
    has_worst = any(place["record"]["events"] for place in places.values())
    asked = [severity_unit(settings).of(severity) for severity in settings["severity"]]
    rows = [["site", "framework", "droughts", *["the record's worst"] * has_worst, *asked, "scorecard"]]
    for site, place in places.items():
        for name, found in every_answer(place).items():
            cells = [
                "endless" if endless else return_period(period)
                for period, endless in zip(shown(found, sampling), _is_endless(found), strict=True)
            ]
            for k, chance in enumerate(found.get("chances", ())):
                cells[k] += "" if chance is None else f"; {_chance(chance)}"
            worst, *others = cells
            periods = [worst if place["record"]["events"] else "no drought"] * has_worst + others
            count, verdict = (
                ("", "")
                if "framework" in found
                else (f"{found['events']:,}", "rejected" if name in marked else "passes")
            )
            rows.append([site, name, count, *periods, verdict])
    return [row["sites" not in summary : None if "scorecard" in summary else -1] for row in rows]
