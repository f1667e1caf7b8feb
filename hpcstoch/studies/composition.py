"""Fitting a framework to a basin, across ranks. Frameworks that share a part fit it once."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hpcstoch.annual.autoregression import fit_autoregression, pairs_needed
from hpcstoch.annual.diagnostics import STATISTICS, summarise
from hpcstoch.annual.regime_model import stationary_probabilities
from hpcstoch.annual.switching import Switching
from hpcstoch.annual.years import AnnualRecord, is_constant
from hpcstoch.arrays import Floats
from hpcstoch.choices import Transformation
from hpcstoch.disaggregation.frameworks import Framework
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.disaggregation.scales import fit_scales, floor_allowance
from hpcstoch.disaggregation.sources import Autoregressive, Regimes, Source, recurring
from hpcstoch.disaggregation.steps import Level, Shares, Step, fit_step
from hpcstoch.errors import Findings, InputError
from hpcstoch.par.periodic import Periodic
from hpcstoch.studies.basin import Basin
from hpcstoch.studies.context import Context
from hpcstoch.studies.estimation import estimate
from hpcstoch.studies.frame import Run
from hpcstoch.studies.inputs import case_of_table
from hpcstoch.studies.options import RegimesOptions
from hpcstoch.studies.process import Process
from hpcstoch.studies.regime_fit import RegimeFit, check_sites, fit_regimes
from hpcstoch.studies.regime_posterior import sample_chains
from hpcstoch.studies.regime_settings import resolve

Part = TypeVar("Part")

# The thesis's thinning. The number of chains is fixed, so that sequence i has the same draw however many there are.
_CHAINS, _THIN = 4, 30
_BASIN = "the basin"


class Composer:
    def __init__(self, run: Run, basin: Basin) -> None:
        self._run, self._basin, self._sites = run, basin, basin.hierarchy.sites
        self._parts: dict[tuple[object, ...], Any] = {}

    def generator(self, name: str) -> Generator:
        """The warnings and errors of its parts carry the framework's name."""
        quiet = replace(self._run, findings=Findings(silent=True), summary={})
        try:
            generator = self._compose(quiet, self._basin.frameworks[name])
        except InputError as error:
            raise InputError(*(f"{name}: {_readdressed(problem)}" for problem in error.problems)) from None
        for warning in quiet.findings.warnings:
            self._run.findings.warn(f"{name}: {_readdressed(warning)}")
        return generator

    def _once(self, key: tuple[object, ...], make: Callable[[], Part]) -> Part:
        if key not in self._parts:
            self._parts[key] = make()
        return self._parts[key]

    def _compose(self, run: Run, framework: Framework) -> Generator:
        basin, sites = self._basin, self._sites
        transform = None if framework.transform == "auto" else framework.transform
        months, years = basin.monthly(sites), basin.annual(sites)
        whole = framework.level == "basin" and len(sites) > 1
        top = _summed(years) if whole else basin.annual(sites, framework.gaps)
        source, probabilities = self._source(run, framework, top, (_BASIN,) if whole else sites, transform)

        def step(what: str, model: Any, totals: Level, parts: Level, states: Floats | None) -> Step:
            # Of the steps, only the MSD depends on which regime model it follows.
            key = (what, str(model), framework.adjustment, transform, id(states) if model == "msd" else states is None)
            return self._once(key, lambda: fit_step(model, totals, parts, framework.adjustment, transform, states))

        splits = []
        for split in basin.hierarchy.splits:
            model = "shares" if split.fixed else framework.sub_sites
            given = model if split.shares is None else Shares(split.shares)
            totals, parts = basin.monthly((split.whole,)), basin.monthly(split.parts)
            splits.append((split, step(f"split {split.whole}", given, totals, parts, None)))
        return Generator(
            source=source,
            floored=top.floored,
            to_sites=step("sites", framework.spatial, top, years, probabilities) if whole else None,
            to_months=None
            if isinstance(source, Periodic)
            else step("months", framework.temporal, years, months, probabilities),
            splits=tuple(splits),
            sites=sites,
            leaves=basin.hierarchy.leaves,
            seed=basin.seed,
            years=basin.years,
        )

    def _source(
        self, run: Run, framework: Framework, top: Level, names: tuple[str, ...], transform: Transformation | None
    ) -> tuple[Source, Floats | None]:
        """And, for a regime model, the probability of each state [year, state] in the record."""
        if framework.annual.startswith("par"):
            return self._periodic(run, framework), None
        record = AnnualRecord(names, self._basin.record_years, np.ascontiguousarray(top.flows[0].T))
        for name, flows in zip(names, record.flows.T, strict=True):
            if is_constant(flows):
                advice = "use a framework of the sites" if name == _BASIN else "leave it out with --sites, or group it"
                raise InputError(f"{name!r} has the same flow every year; {advice}")
        if framework.has_regimes:
            return self._regimes(run, framework, record, top)
        scales, z = self._once(("scales", names, transform), lambda: fit_scales(top.flows, top.floored, transform))
        model = fit_autoregression(np.where(np.isnan(record.flows), np.nan, z[0].T))
        if model is None:
            pairs, needed = int((self._basin.complete[1:] & self._basin.complete[:-1]).sum()), pairs_needed(len(names))
            if pairs >= needed:
                check_sites(run, record)
            raise InputError(
                f"its AR(1) model needs {needed} pairs of consecutive complete years, and the record has {pairs}"
                + "; use fewer sites, groups of them, or MF-1.1" * (len(names) > 1)
            )
        if framework.uncertainty and model.pairs < 10 * (len(names) + 1):
            run.findings.warn(
                f"{model.pairs} pairs of years say little about the AR(1) model's {len(names) * (len(names) + 1)} "
                "coefficients, so its flows may be several times as variable as the record's; do not trust it until "
                "`hpcstoch generate` has shown how much"
            )
        return Autoregressive(model, scales, framework.uncertainty), None

    def _regimes(self, run: Run, framework: Framework, record: AnnualRecord, top: Level) -> tuple[Source, Floats]:
        basin = self._basin
        options = RegimesOptions(
            states=framework.states, autoregressive=framework.annual == "switching_ar1", seed=basin.seed
        )
        if framework.uncertainty:
            options |= RegimesOptions(chains=_CHAINS, draws=-(-basin.sequences // _CHAINS), thin=_THIN)
        settings, gaps = resolve(options, record, run.findings), framework.gaps and not basin.complete.all()
        key = (record.sites, framework.annual, framework.states, gaps)
        fit = self._once(("fit", *key), lambda: fit_regimes(run, record, settings))
        if not framework.uncertainty:
            return _fixed_regimes(fit, record, top), fit.smoothed
        chains = self._once(("chains", *key), lambda: sample_chains(run, record, fit, settings))
        totals = fit.means(chains.intercepts, chains.phi).sum(axis=-1)
        r_hat = max(summarise(totals[..., s].copy())[STATISTICS.index("r_hat")] for s in range(framework.states))
        if settings.draws >= 100 and r_hat > 1.05:
            run.findings.warn(f"the Gibbs chains disagree (R-hat {r_hat:.2f}); `hpcstoch regimes` shows more")
        # Sequence i has draw i div 4 of chain i mod 4.
        drawn = [values.swapaxes(0, 1).reshape(-1, *values.shape[2:]) for values in chains[:4]]
        return Regimes(Switching(fit.estimate.initial[None], *drawn), fit.centre, fit.spread), fit.smoothed

    def _periodic(self, run: Run, framework: Framework) -> Source:
        basin, months = self._basin, self._basin.monthly(self._sites)
        flows = months.flows.transpose(2, 0, 1).reshape(-1, len(self._sites))
        # The record is dated so that its water years are calendar years, and the sequences start long before it.
        seen = np.flatnonzero(~np.isnan(flows[:, 0]))
        table = replace(basin.table, sites=self._sites, months=12 * 6000 + seen, flows=flows[seen])
        case = case_of_table(table, 12 * 200, 12)
        estimation = replace(
            case.estimation, order_selection="pacf_annual" if framework.annual == "par_annual" else "pacf"
        )
        case = replace(
            case,
            estimation=estimation,
            non_negativity="none",
            residuals="lognormal" if months.floored.all() else "normal",
        )
        context = Context(**vars(run), case=case)
        model = estimate(context)
        # It would warn that the lags start at their means, which the spin-up is there for.
        process = Process(replace(context, findings=Findings(silent=True)), model)
        return Periodic.of(process.scenarios(case.simulation))


def _readdressed(message: str) -> str:
    """The parts advise the flags of their own commands. Here `states` is a framework's key, and the rest are absent."""
    clauses = (clause for clause in message.split("; ") if not re.search("--(restarts|prior-scale|max-order)", clause))
    return (
        "; ".join(clauses)
        .replace("fewer --states", "a framework with fewer states")
        .replace("--states", "a framework with states =")
    )


def _summed(sites: Level) -> Level:
    total = sites.flows.sum(axis=1, keepdims=True)
    return Level(total, np.array([sites.floored.all()]))


def _fixed_regimes(fit: RegimeFit, record: AnnualRecord, top: Level) -> Regimes:
    """Where a site's flows stop at 0, its normals are widened and lowered to leave it the record's moments."""
    model, centre, spread = recurring(fit.data, fit.estimate), fit.centre.copy(), fit.spread.copy()
    shares, means = stationary_probabilities(model.transition[None])[0], fit.means(model.intercepts, model.phi)
    for site in np.flatnonzero(top.floored):
        # With an AR term this is only near the marginal law: it is that of states that last.
        variances = model.covariances[:, site, site] / (1.0 - model.phi[site] * model.phi[site])
        flows, deviations = record.flows[:, site], spread[site] * np.sqrt(variances)
        shift, scale = floor_allowance(means[:, site], deviations, shares, flows[~np.isnan(flows)])
        centre[site], spread[site] = shift + scale * centre[site], scale * spread[site]
    return Regimes(Switching(*(values[None] for values in model)), centre, spread)
