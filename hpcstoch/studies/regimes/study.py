"""Preparing a `regimes` study, and writing its most likely model."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from hpcstoch.annual.regime_fit import RegimeFit, check_sites, fit_regimes
from hpcstoch.annual.settings import resolve
from hpcstoch.annual.traditional import choose_transforms
from hpcstoch.annual.verdict import try_other_seeds, weigh_regimes
from hpcstoch.annual.years import check_years, moments, sample_autocorrelation, sample_skew, water_years
from hpcstoch.core.amounts import report_units
from hpcstoch.core.errors import Findings, counted
from hpcstoch.core.flow_record import FLOW, FLOW_SQUARED, FlowRecord
from hpcstoch.core.names import site_indices
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.wording import estimate
from hpcstoch.engine.inputs import Input, first_month, load_years
from hpcstoch.engine.run import Plan, Run, plain
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.studies.regimes.ar_models import write_ar_models
from hpcstoch.studies.regimes.posterior import write_posterior

REPORT_VERSION = 1
_LAGS = 20
_DENSITY_POINTS = 201


def prepare(source: Input, options: Settings, run: Run) -> Plan:
    table = load_years(source, options, run.findings)
    record = _annual_record(table, options, run.findings)
    settings, asked = resolve(options, record, run.findings), options.get("transform", {})
    overrides = asked if isinstance(asked, dict) else dict.fromkeys(record.sites, asked)
    site_indices(overrides, record.sites)

    def check() -> None:
        with run.findings.collecting():
            choose_transforms(record, overrides)
        check_sites(record, run.findings)

    def write(writer: ResultWriter) -> None:
        transforms = choose_transforms(record, overrides)
        fit = fit_regimes(record, settings, run.runner, run.findings)
        if fit.abandoned_state is not None:
            run.findings.warn(
                f"the record never returns to state {fit.abandoned_state}, so this is a shift rather than a recurring "
                "regime, and the model's long-run properties leave that state out"
            )
        run.summary.update(fit.summary | weigh_regimes(record, fit))
        run.summary["other_seeds"] = try_other_seeds(record, fit, settings, run.runner, run.findings)
        sites = _write_fit(run, record, fit, writer)
        write_posterior(run, record, fit, settings, writer)
        for site, found in zip(sites, write_ar_models(run, record, transforms, settings, writer), strict=True):
            site.update(found)
        writer.document(
            "regimes/report.json", {"format_version": REPORT_VERSION, **run.summary, "sites": sites}, always=True
        )

    resolved = {"sites": record.sites, "water_year_start": first_month(options), **asdict(settings)}
    return Plan(resolved | {"transform": overrides}, write, table.checksums, table.in_steps("monthly"), check=check)


def _annual_record(table: FlowRecord, options: Settings, findings: Findings) -> Record:
    month = first_month(options)
    if table.is_annual:
        record = table.annual()
        if "water_year_start" in options:
            findings.warn(
                f"{table.label}: has a row for each year already, so {setting('water_year_start')} has no effect"
            )
    else:
        monthly = table.monthly("give a row for each month, or one for each year", month)
        record = water_years(monthly, table.label, findings)
    check_years(record, table.label)
    return record


def _write_fit(run: Run, record: Record, fit: RegimeFit, writer: ResultWriter) -> list[dict[str, Any]]:
    """Returns, for the report, each site's modelled and observed statistics."""
    model, flows = fit.model, record.flows
    correlations, observed = model.correlations(_LAGS), sample_autocorrelation(flows, _LAGS)
    writer.labels("/regimes/sites", record.sites, "site")
    datasets: list[tuple[str, Any, tuple[str, ...], str]] = [
        ("years", record.periods, ("year",), "1"),
        ("flows", flows, ("year", "site"), FLOW),
        ("means", model.means, ("state", "site"), FLOW),
        ("covariances", model.covariances, ("state", "site", "other_site"), FLOW_SQUARED),
        ("transition", model.transition, ("state", "next_state"), "1"),
        ("phi", model.phi, ("site",), "1"),
        ("initial", model.initial, ("state",), "1"),
        ("smoothed", fit.smoothed, ("year", "state"), "1"),
        ("log_likelihood", fit.log_likelihood, (), "1"),
    ]
    for name, values, axes, units in datasets:
        writer.array(f"/regimes/{name}", values, axes, units, f"regimes/{name}.parquet")
    writer.array("/regimes/stationary", model.stationary, ["state"])
    writer.array("/regimes/spell_lengths", model.spell_lengths, ["state"], "years")
    writer.array("/regimes/moments", [model.mean, model.std, model.skew], ["mean_std_skew", "site"], f"{FLOW}; skew 1")
    writer.array("/regimes/correlations", correlations, ["lag", "site", "earlier_site"])
    writer.array("/regimes/observed_autocorrelation", observed, ["lag", "site"])
    if not model.phi.any():
        grid = model.mean + model.std * np.linspace(-5.0, 5.0, _DENSITY_POINTS)[:, None]
        writer.array("/regimes/density_flows", grid, ["point", "site"], FLOW)
        writer.array("/regimes/density", model.density(grid), ["point", "site"], f"1/({FLOW})")

    lagged = correlations.diagonal(axis1=1, axis2=2)
    run.summary.update(
        years=record.periods[[0, -1]].tolist(),
        gaps=int(np.isnan(flows).sum()),
        lag_1={"modelled": float(lagged[1].mean()), "observed": plain(observed[1].mean())},
    )
    names = ("mean", "std", "skew", "lag_1", "lag_2")
    modelled = np.array([model.mean, model.std, model.skew, *lagged[1:3]]).T.tolist()
    sampled = np.array([*moments(flows), sample_skew(flows), *observed[1:3]]).T.tolist()
    return [
        {
            "name": site,
            "modelled": dict(zip(names, ours, strict=True)),
            "observed": dict(zip(names, map(plain, theirs), strict=True)),
        }
        for site, ours, theirs in zip(record.sites, modelled, sampled, strict=True)
    ]


def summary_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    (first, last), unit = summary["years"], report_units().flow
    size = f"{counted(len(settings['sites']), 'site')}, {counted(summary['gaps'], 'missing value')}"
    yield f"record     {last - first + 1} years, {first} to {last}; {size}"
    bic = {int(states): value for states, value in summary["bic"].items()}
    marks = dict.fromkeys(summary["degenerate_fits"], " (degenerate)")
    yield "BIC        " + ", ".join(
        f"{value:.1f} with {counted(n, 'state')}{marks.get(n, '')}" for n, value in bic.items()
    )
    if compared := summary.get("compared_bic"):
        names = {"regimes": "regimes", "ar1": "a transformed AR(1)", "independent": "transformed independent years"}
        yield "           " + ", ".join(
            f"{compared[name]:.1f} for {words}" for name, words in names.items() if name in compared
        )
    yield f"verdict    {summary['verdict']}"
    for number, state in enumerate(summary["regimes"]):
        total = [None if flow is None else unit.size * flow for flow in state["total_flow"]]
        line = f"state {number}    total flow {estimate(total, ',.4g')}" + f" {unit.name}" * (unit.size != 1.0)
        if len(summary["regimes"]) > 1:
            share, spell = estimate(state["share"], ".0%"), estimate(state["spell_years"], ".1f")
            line += f"; {share} of years; lasts {spell} years"
        yield line
    modelled, observed = summary["lag_1"]["modelled"], summary["lag_1"]["observed"]
    seen = "none" if observed is None else f"{observed:.2f}"
    yield f"lag 1      correlation {modelled:.2f} modelled, {seen} observed" + ", on average" * (
        len(settings["sites"]) > 1
    )
    if sampler := summary.get("sampler"):
        drawn = f"{counted(settings['chains'], 'chain')} of {counted(settings['draws'], 'draw')}"
        quality = (
            ""
            if sampler["r_hat"] is None
            else f"; R-hat at most {sampler['r_hat']:.3f}, ESS at least {sampler['ess']:,.0f}"
        )
        yield f"sampler    the 95 % intervals in brackets are from {drawn}{quality}"
