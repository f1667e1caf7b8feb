"""Running the Gibbs chains across ranks, and summarising them."""

import math
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.annual.diagnostics import STATISTICS, summary_block
from hpcstoch.annual.gibbs import KEPT, REDRAWN, Chain, Position, Sampler, stacked
from hpcstoch.annual.priors import LEAST_VARIATION, MOST_VARIATION, Prior, limits_around
from hpcstoch.annual.regime_model import spell_lengths, stationary_probabilities
from hpcstoch.annual.years import AnnualRecord
from hpcstoch.arrays import Floats
from hpcstoch.errors import some
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.studies.frame import Run, plain
from hpcstoch.studies.regime_fit import FLOW_SQUARED, RegimeFit
from hpcstoch.studies.regime_settings import RegimeSettings

# The limits that Vehtari et al. (2021) advise.
_MOST_R_HAT, _LEAST_ESS_A_CHAIN = 1.01, 100


class _Quantity(NamedTuple):
    axes: tuple[str, ...]
    units: str
    values: Floats  # [..., *axes]


def _quantities(
    fit: RegimeFit, transition: Floats, intercepts: Floats, covariances: Floats, phi: Floats
) -> dict[str, _Quantity]:
    """Of one model or of many, along leading axes. The covariances are in units of flow already."""
    means, states = fit.means(intercepts, phi), transition.shape[-1]
    shares = stationary_probabilities(transition.reshape(-1, states, states)).reshape(transition.shape[:-1])
    quantities = {
        "means": _Quantity(("state", "site"), FLOW, means),
        "covariances": _Quantity(("state", "site", "other_site"), FLOW_SQUARED, covariances),
        "transition": _Quantity(("state", "next_state"), "1", transition),
        "total_flow": _Quantity(("state",), FLOW, means.sum(axis=-1)),
    }
    if states > 1:
        quantities["stationary"] = _Quantity(("state",), "1", shares)
        quantities["spell_lengths"] = _Quantity(("state",), "years", spell_lengths(transition))
    if fit.data.autoregressive:
        quantities["phi"] = _Quantity(("site",), "1", phi)
    return quantities


def write_posterior(
    run: Run, record: AnnualRecord, fit: RegimeFit, settings: RegimeSettings, writer: ResultWriter
) -> None:
    """With no chains, the summary has the estimates alone."""
    best = fit.estimate._replace(covariances=fit.covariances(fit.estimate.covariances))
    estimates, drawn = _quantities(fit, *best[1:]), {}
    if settings.chains:
        chains = sample_chains(run, record, fit, settings)
        # In place, since these are most of the posterior.
        np.multiply(chains.covariances, np.outer(fit.spread, fit.spread), out=chains.covariances)
        drawn = _quantities(fit, *chains[:4])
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
                np.column_stack([record.years[year], site]),
                ("gap", "year_site"),
                table="regimes/gaps.parquet",
            )

    table = _summary_table(run, record, estimates, drawn)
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
        _judge_chains(run, table, settings)


def sample_chains(run: Run, record: AnnualRecord, fit: RegimeFit, settings: RegimeSettings) -> Chain:
    """The chains, stacked along a new first axis."""
    warn, (states, sites) = run.findings.warn, fit.estimate.intercepts.shape
    centre = fit.estimate if settings.prior_centre == "states" else fit.pooled
    means, covariances = (np.repeat(x, states // len(x), axis=0) for x in (centre.intercepts, centre.covariances))
    numbers = map(float, (settings.prior_weight, settings.prior_dof, settings.prior_concentration))
    prior, limits = (
        Prior(means, settings.prior_scale * covariances, *numbers),
        limits_around(fit.estimate, fit.centre, fit.spread),
    )
    if free := [repr(site) for site, bounded in zip(record.sites, limits.bounded, strict=True) if not bounded]:
        warn(
            f"the fitted coefficient of variation of {some(free, 3)} is outside {LEAST_VARIATION:g} to "
            f"{MOST_VARIATION:g}, so the sampler does not hold it to those limits"
        )
    years = float(fit.smoothed.sum(axis=0).min())
    if (inflation := (settings.prior_scale + years) / max(settings.prior_dof + years - sites - 1, 1.0)) > 1.25:
        warn(
            f"the prior makes a state's variances about {inflation:.2f} times their estimates; --prior-scale sets this"
        )

    sampler = Sampler(
        fit.data, prior, limits, fit.estimate, settings.seed, settings.warmup, settings.draws, settings.thin
    )
    # At the default block size, a leg takes about a second.
    cost = len(record.years) * states * (sites * sites + 10)
    starts: list[int | Position] = list(range(settings.chains))
    legs = run.runner.relay("chains", sampler.run_leg, starts, sampler.legs(max(300 * run.block_values // cost, 100)))
    chains = stacked(legs)
    redrawn, kept = (int(chains.tally[:, k].sum()) for k in (REDRAWN, KEPT))
    run.summary["sampler"] = {"redrawn": redrawn, "kept_old_value": kept}
    if (share := redrawn / (redrawn + states * settings.chains * settings.draws * settings.thin)) > 0.2:
        warn(
            f"{100 * share:.0f} % of the sampler's draws broke the order of the states or the limits on the "
            "coefficient of variation, so those constraints shape the intervals"
        )
    if (share := kept / (settings.chains * settings.draws * settings.thin * (states + fit.data.autoregressive))) > 0.01:
        warn(f"in {100 * share:.0f} % of the sampler's steps no draw met the constraints, and the old value was kept")
    return chains


def _summary_table(
    run: Run, record: AnnualRecord, estimates: dict[str, _Quantity], drawn: dict[str, _Quantity]
) -> dict[str, Any]:
    """A row for each scalar. A key that does not apply is −1 or empty."""
    rows, series = [], []
    for name, (axes, _, values) in estimates.items():
        for index in np.ndindex(values.shape):
            at = dict(zip(axes, index, strict=True))
            if at.get("other_site", math.inf) < at.get("site", 0):
                continue
            sites = [record.sites[at[axis]] if axis in at else "" for axis in ("site", "other_site")]
            rows.append((name, at.get("state", -1), at.get("next_state", -1), *sites, values[index]))
            series += [drawn[name].values[(..., *index)]] if drawn else []
    keys = ("parameter", "state", "next_state", "site", "other_site", "estimate")
    table = dict(zip(keys, map(np.array, zip(*rows, strict=True)), strict=True))
    statistics = np.full((len(rows), len(STATISTICS)), np.nan)
    if series:
        blocks = [series[block.start : block.stop] for block in run.blocks(len(series), series[0].size)]
        statistics = np.concatenate(run.runner.gather("diagnostics", summary_block, blocks))
    return table | dict(zip(STATISTICS, statistics.T, strict=True))


def _judge_chains(run: Run, table: dict[str, Any], settings: RegimeSettings) -> None:
    warn, r_hat = run.findings.warn, table["r_hat"]
    if np.isnan(r_hat).all():
        run.summary["sampler"] |= {"gelman_rubin": None, "r_hat": None, "ess": None}
        warn("with fewer than 4 draws a chain, nothing can be said of whether the chains agree")
        return
    worst, ess = int(np.nanargmax(r_hat)), float(min(table["ess_bulk"].min(), table["ess_tail"].min()))
    gelman_rubin = np.fmax.reduce(table["gelman_rubin"])
    run.summary["sampler"] |= {"gelman_rubin": plain(gelman_rubin), "r_hat": plain(r_hat[worst]), "ess": ess}
    if r_hat[worst] > _MOST_R_HAT:
        warn(
            f"the chains disagree: R-hat is {r_hat[worst]:.3f} for {table['parameter'][worst]}, and should be under "
            f"{_MOST_R_HAT}, so do not trust the intervals; raise --thin and --warmup, or ask for fewer --states"
        )
    elif ess < _LEAST_ESS_A_CHAIN * settings.chains:
        warn(f"the draws are worth as few as {ess:.0f} independent ones; raise --draws or --thin")
