"""`regimes`: whether annual flows have wet and dry regimes, how long those last, and how sure that is."""

from dataclasses import asdict
from typing import Any, Unpack

import numpy as np

from hpcstoch.annual.years import AnnualRecord, moments, sample_autocorrelation, sample_skew
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.annual_inputs import load_annual
from hpcstoch.studies.ar_models import choose_transforms, write_ar_models
from hpcstoch.studies.frame import Plan, Run, conduct, plain
from hpcstoch.studies.options import RegimesOptions
from hpcstoch.studies.records import Input, Location, Source
from hpcstoch.studies.regime_fit import FLOW_SQUARED, RegimeFit, fit_regimes
from hpcstoch.studies.regime_posterior import write_posterior
from hpcstoch.studies.regime_settings import resolve

REPORT_VERSION = 1
_LAGS = 20
_DENSITY_POINTS = 201


def regimes(
    source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[RegimesOptions]
) -> Result:
    """Fit Markov-switching and AR(1) models to a table of monthly or annual flows, and sample their posteriors.

    The options are the flags of `hpcstoch regimes`. `comm` is as for `fit`.
    """
    return conduct("regimes", RegimesOptions, prepare_regimes, source, out, comm, options)


def prepare_regimes(source: Input, options: RegimesOptions, run: Run) -> Plan:
    table, record = load_annual(source, options, run.findings)
    settings = resolve(options, record, run.findings)

    def carry_out(writer: ResultWriter) -> None:
        transforms = choose_transforms(record, settings.transform)
        fit = fit_regimes(run, record, settings)
        sites = _write_fit(run, record, fit, writer)
        write_posterior(run, record, fit, settings, writer)
        for site, found in zip(sites, write_ar_models(run, record, transforms, settings, writer), strict=True):
            site.update(found)
        writer.document(
            "regimes/report.json", {"format_version": REPORT_VERSION, **run.summary, "sites": sites}, always=True
        )

    return Plan("table", table.checksums, {"sites": record.sites, **asdict(settings)}, carry_out, record=table)


def _write_fit(run: Run, record: AnnualRecord, fit: RegimeFit, writer: ResultWriter) -> list[dict[str, Any]]:
    """Returns, for the report, each site's modelled and observed statistics."""
    model, flows = fit.model, record.flows
    correlations, observed = model.correlations(_LAGS), sample_autocorrelation(flows, _LAGS)
    writer.labels("/regimes/sites", record.sites, "site")
    datasets: list[tuple[str, Any, tuple[str, ...], str]] = [
        ("years", record.years, ("year",), "1"),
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
        years=record.years[[0, -1]].tolist(),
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
