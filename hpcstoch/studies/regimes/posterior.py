"""Writing the posterior of the regime model."""

import numpy as np

from hpcstoch.annual.posterior import judge_chains, quantities_of, sample_chains, summary_table, tallies
from hpcstoch.annual.regime_fit import RegimeFit
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.engine.run import Run, plain
from hpcstoch.formats.results.writer import ResultWriter


def write_posterior(run: Run, record: Record, fit: RegimeFit, settings: RegimeSettings, writer: ResultWriter) -> None:
    """With no chains, the summary has the estimates alone."""
    best = fit.estimate._replace(covariances=fit.covariances(fit.estimate.covariances))
    estimates, drawn = quantities_of(fit, *best[1:]), {}
    if settings.chains:
        chains = sample_chains(record, fit, settings, run.runner, run.findings)
        run.summary["sampler"] = dict(zip(("redrawn", "kept_old_value"), tallies(chains), strict=True))
        # In place, since these are most of the posterior.
        np.multiply(chains.covariances, np.outer(fit.spread, fit.spread), out=chains.covariances)
        drawn = quantities_of(fit, *chains[:4])
        for name, (axes, units, values) in drawn.items():
            writer.array(
                f"/posterior/{name}", values, ("chain", "draw", *axes), units, f"regimes/posterior/{name}.parquet"
            )
        writer.array("/regimes/posterior_smoothed", chains.visits.mean(axis=0) / settings.draws, ("year", "state"))
        if chains.gaps.size:
            year, site = np.nonzero(np.isnan(record.flows))
            flows = fit.centre[site] + fit.spread[site] * chains.gaps
            writer.array("/posterior/gaps", flows, ("chain", "draw", "gap"), FLOW, "regimes/posterior/gaps.parquet")
            writer.array(
                "/regimes/gaps",
                np.column_stack([record.periods[year], site]),
                ("gap", "year_site"),
                table="regimes/gaps.parquet",
            )

    table = summary_table(record, estimates, drawn, run.runner)
    writer.table("regimes/summary.parquet", table)
    columns = ["estimate", "low", "high"][: 3 if drawn else 1]
    names = {"total_flow": "total_flow", "share": "stationary", "spell_years": "spell_lengths"}
    run.summary["regimes"] = [
        {
            key: [
                plain(table[column][(table["parameter"] == name) & (table["state"] == state)][0]) for column in columns
            ]
            for key, name in names.items()
            if name in estimates
        }
        for state in range(len(fit.estimate.initial))
    ]
    if drawn:
        worst = judge_chains(table, settings.chains, run.findings)
        run.summary["sampler"] |= {name: plain(value) for name, value in worst.items()}
