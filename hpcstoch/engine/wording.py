"""The lines that start the summary of every study of generated flows."""

from collections.abc import Mapping
from typing import Any

from hpcstoch.core.errors import counted

Summary = Mapping[str, Any]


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
        *scorecard_lines(summary),
        *climate_lines(summary, settings),
    ]


def scorecard_lines(summary: Summary) -> list[str]:
    lines = [f"chosen     {summary['choice']['why']}"] if "choice" in summary else []
    if len(cards := summary.get("scorecard", {})) == 1:
        ((name, card),) = cards.items()
        verdict = "the record rejects it, as a warning explains" if card["faults"] else "the record does not reject it"
        lines.append(
            f"scorecard  {name} has {100 * card['inside']:.0f} % of the record's statistics in range; {verdict}"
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
