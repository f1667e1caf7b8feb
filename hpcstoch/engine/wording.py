"""The lines that start the summary of every study of generated flows."""

from collections.abc import Iterable, Mapping
from typing import Any

from hpcstoch.core.errors import counted

Summary = Mapping[str, Any]
ALLOWING = "allowing for what the record leaves unknown"
PREDICTIVE_FLOWS = (
    "each sequence is of another river that could have given the record, with its own mean, variation, persistence and "
    "slow swings, so the flows vary more than the record's"
)


def ensemble_lines(summary: Summary, settings: Summary) -> list[str]:
    sites, frameworks = counted(len(settings["sites"]), "site"), settings["frameworks"]
    years = f"{summary['complete_years']} complete years: {summary['years_used']}"
    if not summary["complete_years"]:
        years = (
            "no year complete at all of them" if "scorecard" in summary else "whose flows the model was saved without"
        )
    by = next(iter(frameworks)) if len(frameworks) == 1 else f"each of {len(frameworks)} frameworks"
    by += {"weekly": ", in weeks", "daily": ", in days"}.get(settings.get("timestep", ""), "")
    return [
        f"record     {sites}, {years}",
        f"generated  {counted(settings['sequences'], 'sequence')} of {counted(settings['years'], 'year')}, by {by}",
        *(f"code       {name} is your own {own['code']}" for name, own in frameworks.items() if "code" in own),
        *predictive_lines(settings),
        *scorecard_lines(summary),
        *climate_lines(summary, settings),
    ]


def predictive_lines(settings: Summary) -> list[str]:
    return [f"predictive {PREDICTIVE_FLOWS}"] * bool(settings.get("predictive"))


def rejected(summary: Summary) -> list[str]:
    return [name for name, card in summary.get("scorecard", {}).items() if card["faults"]]


def every_answer(summary: Summary) -> dict[str, Any]:
    """Give each framework's part of a summary, after the predictive answer if there is one beside them."""
    beside = summary.get("predictive")
    return ({f"{beside['framework']}, predictive": beside} if beside else {}) | summary["frameworks"]


def by_model(summary: Summary, settings: Summary, name: str) -> str:
    """Say whose a figure of a study's `frameworks` is."""
    doubt = ", which the record rejects" * (name in rejected(summary))
    return f"by {name}{doubt}" + f", {ALLOWING}" * bool(settings.get("predictive"))


def if_right(summary: Summary, name: str) -> str:
    """Start the sentence that gives a fitted model's answer after the predictive one."""
    return f"if {name}" + ", which the record rejects," * (name in rejected(summary)) + " were exactly right"


def answer_lines(sentences: Iterable[str]) -> list[str]:
    return [f"{'answer' * (k == 0):<11}{sentence}" for k, sentence in enumerate(sentences)]


def scorecard_lines(summary: Summary) -> list[str]:
    lines = [f"chosen     {summary['choice']['why']}"] if "choice" in summary else []
    if len(cards := summary.get("scorecard", {})) == 1:
        ((name, card),) = cards.items()
        verdict = "the record rejects it, as a warning explains" if card["faults"] else "the record does not reject it"
        lines.append(
            f"scorecard  {name} has {100 * card['inside']:.0f} % of the record's statistics in range; {verdict}. "
            "That tests its fit to the same years, and not its risks"
        )
    return lines


def climate_lines(summary: Summary, settings: Summary) -> list[str]:
    """Set what was asked beside what each framework achieved in the sites' total."""
    mean, each, lines = settings.get("scale_mean", 1.0), summary.get("climate", {}), []
    for name, achieved in each.items():
        asked = f"{min(mean):g} to {max(mean):g} by month" if isinstance(mean, list) else f"{mean:g}"
        got = {key: "none" if value is None else f"{value:.3f}" for key, value in achieved.items()}
        longer = f"dry spells × {settings['scale_dry_spells']:g}; " if "scale_dry_spells" in settings else ""
        lines.append(
            f"climate    {f'{name}: ' * (len(each) > 1)}{longer}mean × {asked} (achieved {got['mean']}), annual "
            f"coefficient of variation × {settings.get('scale_cv', 1.0):g} (achieved {got['cv']})"
        )
    return lines
