"""The generator of Akıntuğ's (2006) frameworks: an annual model of the basin or of its sites, and disaggregation."""

from dataclasses import replace
from typing import Self

import numpy as np

from hpcstoch.annual.autoregression import fit_autoregression, pairs_needed
from hpcstoch.annual.gibbs import Chain
from hpcstoch.annual.options import CHAINS, PRIOR_OPTIONS, SEARCH_OPTIONS, STATES, THIN, WARMUP
from hpcstoch.annual.posterior import sample_chains, total_flow_r_hat
from hpcstoch.annual.regime_fit import RegimeFit, check_sites, fit_regimes
from hpcstoch.annual.settings import RegimeSettings, resolve
from hpcstoch.annual.years import is_constant
from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.calendar import YEARS
from hpcstoch.core.errors import InputError
from hpcstoch.core.option import Option
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.disaggregation.scales import fit_scales
from hpcstoch.disaggregation.sources import Autoregressive, FlowSource, Regimes, fixed_regimes, uncertain_regimes
from hpcstoch.generators.cascade import Cascade
from hpcstoch.generators.generator import Fitting
from hpcstoch.generators.steps import chosen_transform, fit_splits, shared_step
from hpcstoch.generators.thesis_frameworks import has_regimes

_REFIT_RESTARTS = 8
_BASIN = "the basin"


class ThesisGenerator(Cascade):
    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        settings, hierarchy, sites = fitting.settings, fitting.hierarchy, fitting.hierarchy.sites
        months, floored = hierarchy.flows(sites), hierarchy.floored(sites)
        years, of_basin = months.mean(axis=0, keepdims=True), settings["level"] == "basin" and len(sites) > 1
        if of_basin:
            top, top_floored = years.sum(axis=1, keepdims=True), np.array([floored.all()])
        else:
            top = hierarchy.flows(sites, gaps=settings["gaps"]).mean(axis=0, keepdims=True)
            top_floored = floored
        annual = Record((_BASIN,) if of_basin else sites, YEARS, int(record.years[0]), np.ascontiguousarray(top[0].T))
        _refuse_constant_sites(annual)

        source: FlowSource
        if has_regimes(settings):
            source, states = _regimes(annual, top_floored, fitting)
        else:
            source, states = _autoregressive(annual, top, top_floored, fitting), None
        if fitting.totals_only:
            return cls(source, top_floored, None, None, (), sites, hierarchy.leaves)
        splits, to_sites, to_months = fit_splits(fitting), None, None
        if of_basin:
            to_sites = shared_step(fitting, "sites", settings["spatial"], top, years, (top_floored, floored), states)
        if record.seasons > 1:
            to_months = shared_step(fitting, "months", settings["temporal"], years, months, (floored, floored), states)
        return cls(source, top_floored, to_sites, to_months, splits, sites, hierarchy.leaves)


def _refuse_constant_sites(annual: Record) -> None:
    advice = f"leave it out with {setting('sites')}, or group it"
    if annual.sites == (_BASIN,):
        advice = "use a framework of the sites"
    if constant := [name for name, flows in zip(annual.sites, annual.flows.T, strict=True) if is_constant(flows)]:
        raise InputError(*(f"{name!r} has the same flow every year; {advice}" for name in constant))


def _autoregressive(annual: Record, flows: Floats, floored: Flags, fitting: Fitting) -> Autoregressive:
    """`flows` [1, site, year] are the record's."""
    sites, transform, uncertain = len(annual.sites), chosen_transform(fitting), fitting.settings["uncertainty"]
    scales, z = fitting.once(("scales", annual.sites, transform), lambda _: fit_scales(flows, floored, transform))
    model = fit_autoregression(np.where(np.isnan(annual.flows), np.nan, z[0].T))
    if model is None:
        pairs, needed = int((annual.complete[1:] & annual.complete[:-1]).sum()), pairs_needed(sites)
        if pairs >= needed:
            check_sites(annual, fitting.findings)
        raise InputError(
            f"its AR(1) model needs {needed} pairs of consecutive complete years, and the record has {pairs}"
            + "; use fewer sites, groups of them, MF-1.1 or copula" * (sites > 1)
        )
    if uncertain and model.pairs < 10 * (sites + 1):
        fitting.findings.warn(
            f"{model.pairs} pairs of years say little about the AR(1) model's {sites * (sites + 1)} coefficients, so "
            "its flows may be several times as variable as the record's; do not trust it until `hpcstoch generate` "
            "has shown how much"
        )
    return Autoregressive(model, scales, uncertain)


def _regimes(annual: Record, floored: Flags, fitting: Fitting) -> tuple[Regimes, Floats]:
    """And the probability of each state [year, state] in the record."""
    own, map_blocks = fitting.settings, fitting.map_blocks
    given = {**own, "autoregressive": own["annual"] == "switching_ar1", "seed": fitting.seed}
    if own["uncertainty"]:
        # No chain depends on its length, so a sequence has the same draw however many sequences there are.
        given |= {"chains": own["chains"], "draws": -(-fitting.sequences // own["chains"]), "thin": own["thin"]}
    settings = resolve(given, annual, fitting.findings)
    if fitting.refit:
        settings = replace(settings, restarts=min(settings.restarts, _REFIT_RESTARTS))

    def key(*options: Option) -> tuple[object, ...]:
        # The warnings name these settings, so those who share a part must also spell them alike.
        values = [(getattr(settings, option.name), setting(option.name)) for option in options]
        return annual.flows.tobytes(), annual.sites, settings.autoregressive, *values

    searched = (STATES, *SEARCH_OPTIONS)
    fit = fitting.once(("fit", key(*searched)), lambda findings: fit_regimes(annual, settings, map_blocks, findings))
    _warn_of_a_shift(fit, fitting)
    if not own["uncertainty"]:
        return fixed_regimes(fit, annual.flows, floored), fit.smoothed
    chains = fitting.once(
        ("chains", key(*searched, CHAINS, WARMUP, THIN, *PRIOR_OPTIONS)),
        lambda findings: sample_chains(annual, fit, settings, map_blocks, findings, keep_gaps=False),
    )
    _warn_of_disagreement(fit, chains, settings, fitting)
    return uncertain_regimes(fit, chains), fit.smoothed


def _warn_of_disagreement(fit: RegimeFit, chains: Chain, settings: RegimeSettings, fitting: Fitting) -> None:
    """Short chains that agree still have an R-hat well above 1, so it takes more of them, and a higher limit."""
    if settings.draws < 4 or settings.draws * max(settings.chains, 4) < 400:
        return
    if (r_hat := total_flow_r_hat(fit, chains)) > 1 + 0.05 * max(100 / settings.draws, 1):
        which = "the Gibbs chains" if settings.chains > 1 else "the halves of the Gibbs chain"
        fitting.findings.warn(f"{which} disagree (R-hat {r_hat:.2f}); `hpcstoch regimes` shows more")


def _warn_of_a_shift(fit: RegimeFit, fitting: Fitting) -> None:
    """Neither the scaled transitions nor those drawn from the posterior leave a state for good."""
    if (state := fit.abandoned_state) is not None:
        fitting.findings.warn(
            f"the record never returns to state {state}, so that may be a shift rather than a recurring regime; the "
            "generated flows do return to it"
        )
