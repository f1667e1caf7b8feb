"""Frameworks after Akıntuğ (2006): a choice of model for each step, from the basin's year down to a sub-site's month.

A PAR model can stand in for the first steps, since it gives every site's months itself.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from hpcstoch.annual import options as annual
from hpcstoch.core import choices
from hpcstoch.core.option import Option, Range
from hpcstoch.core.spelling import setting
from hpcstoch.generators.framework import Framework
from hpcstoch.par import options as par

_ANNUAL_MODELS = {
    "ar1": "AR(1)",
    "switching": "Markov switching",
    "switching_ar1": "Markov switching with AR(1)",
    "par": "PAR(p)",
    "par_annual": "PAR(p)-A",
}

# These tell the frameworks apart, so only a framework of the user's own sets them.
_STRUCTURE = (
    Option("annual", choices.AnnualModel, "The model of the annual flows.", "ar1", has_flag=False),
    Option(
        "level", choices.Level, "Whether to model each site's annual flow, or totals of sites.", "sites", has_flag=False
    ),
    Option("uncertainty", bool, "Give each sequence its own draw of the parameters.", False, has_flag=False),
    Option("gaps", bool, "Fit the annual model to the years that are not complete too.", False, has_flag=False),
)
_STATES = annual.STATES.but(type=Annotated[int, Range(1, choices.MAX_STATES)], help="How many regimes.", metavar=None)
_SPATIAL = Option(
    "spatial", choices.Spatial, "From the basin's year to the sites'.", "mejia_rousselle", "{}; msd after regimes"
)
_TEMPORAL = Option("temporal", choices.Temporal, "How a site's annual flow is divided into months.", "lane")
_SPLITTING = (
    Option("sub_sites", choices.SubSites, "How a group's flow is divided among its parts.", "lane"),
    Option("adjustment", choices.Adjustment, "How parts are made to add up to their total.", "proportional"),
    Option(
        "transform",
        Literal["auto", choices.Transformation],
        "The transform to normality; auto takes the best by Filliben's statistic.",
        "auto",
    ),
)
_CHAINS = annual.CHAINS.but(
    type=Annotated[int, Range(1, choices.MAX_CHAINS)],
    help="How many Gibbs chains draw the parameters. It changes the draws, and lets the sampler use that many ranks.",
)
# The thinning is the thesis's.
_SAMPLING = (_CHAINS, annual.WARMUP, annual.THIN.but(default=30), *annual.PRIOR_OPTIONS)
_PAR = (
    par.MAX_ORDER.but(help="The highest order of a PAR model."),
    par.RESIDUAL_STD.but(help="How a PAR model's residual deviation is found.", default_in_words=""),
    par.RESIDUALS.but(
        help="The residuals of a PAR model.",
        default=None,
        default_in_words="lognormal, unless over 0.1 % of a site's flow is negative",
    ),
)
_ALWAYS_RECORDED = (*_STRUCTURE, _STATES, _SPATIAL, _TEMPORAL, *_SPLITTING)


class ThesisFramework(Framework):
    """Its settings decide which generator it has, and which options."""

    @classmethod
    def of(cls, name: str, **chosen: Any) -> "ThesisFramework":
        preset = {option.name: option.default for option in _ALWAYS_RECORDED} | chosen
        options, generator = [*_STRUCTURE, *_SPLITTING], "hpcstoch.generators.thesis:ThesisGenerator"
        if _is_par(preset):
            options, generator = [*options, *_PAR], "hpcstoch.generators.par:ParGenerator"
        else:
            options.append(_TEMPORAL)
        if preset["annual"] == "par":
            options.append(par.ORDER_SELECTION)
        if preset["level"] == "basin":
            options.append(_SPATIAL)
        if has_regimes(preset):
            options += [_STATES, *annual.SEARCH_OPTIONS, *(_SAMPLING if preset["uncertainty"] else ())]
        row = cls(name, describe(preset), generator, tuple(options), preset, preset["gaps"])
        return replace(row, continues=_is_par(preset), fits_years=not _is_par(preset))

    def varied(self, changes: Mapping[str, Any]) -> Framework:
        structure = {option.name: changes[option.name] for option in _STRUCTURE if option.name in changes}
        rebuilt = self.of(self.name, **{**self.preset, **structure})
        return replace(rebuilt, preset=Framework.varied(rebuilt, changes).preset)

    def conflicts(self, chosen: Mapping[str, Any]) -> list[str]:
        own, regimes, periodic = self.preset, has_regimes(self.preset), _is_par(self.preset)
        of_basin = own["level"] == "basin"
        rules = [
            ("states" in chosen and not regimes, "states needs a switching model"),
            ("spatial" in chosen and not of_basin, "spatial needs level = 'basin'"),
            ("temporal" in chosen and periodic, "a PAR model is monthly, so it takes no temporal"),
            (own["gaps"] and (of_basin or not regimes), "gaps needs a switching model of the sites"),
            (own["temporal"] == "msd" and not regimes, f"{setting('temporal', 'msd')} needs a switching model"),
            (
                own["spatial"] == "msd" and of_basin and not regimes,
                f"{setting('spatial', 'msd')} needs a switching model",
            ),
            (periodic and of_basin, "a PAR model is of the sites, not the basin"),
            (periodic and own["uncertainty"], "a PAR model has no parameter uncertainty"),
        ]
        return [message for broken, message in rules if broken] or super().conflicts(chosen)


def has_regimes(settings: Mapping[str, Any]) -> bool:
    return settings["annual"] in ("switching", "switching_ar1")


def _is_par(settings: Mapping[str, Any]) -> bool:
    return settings["annual"] in ("par", "par_annual")


def describe(settings: Mapping[str, Any]) -> str:
    phrases = [f"{_ANNUAL_MODELS[settings['annual']]} of the {settings['level']}"]
    if settings["uncertainty"]:
        phrases.append("uncertain parameters")
    if settings["gaps"]:
        phrases.append("gaps used")
    return ", ".join(phrases)
