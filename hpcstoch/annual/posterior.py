"""The posterior of a regime model: running the Gibbs chains, summarising their draws, and judging them."""

import math
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.annual.diagnostics import STATISTICS, rank_r_hat, summary_block
from hpcstoch.annual.gibbs import KEPT, REDRAWN, Chain, Position, Sampler, stacked
from hpcstoch.annual.priors import LEAST_VARIATION, MOST_VARIATION, Prior, limits_around
from hpcstoch.annual.regime_fit import RegimeFit
from hpcstoch.annual.regime_model import spell_lengths, stationary_probabilities
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings, some
from hpcstoch.core.flow_record import FLOW, FLOW_SQUARED
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting

# The limits that Vehtari et al. (2021) advise.
_MOST_R_HAT, _LEAST_ESS_A_CHAIN = 1.01, 100


class Quantity(NamedTuple):
    axes: tuple[str, ...]
    units: str
    values: Floats  # [..., *axes]


def quantities_of(
    fit: RegimeFit, transition: Floats, intercepts: Floats, covariances: Floats, phi: Floats
) -> dict[str, Quantity]:
    """Of one model or of many, along leading axes. The covariances are in units of flow already."""
    means, states = fit.means(intercepts, phi), transition.shape[-1]
    shares = stationary_probabilities(transition.reshape(-1, states, states)).reshape(transition.shape[:-1])
    quantities = {
        "means": Quantity(("state", "site"), FLOW, means),
        "covariances": Quantity(("state", "site", "other_site"), FLOW_SQUARED, covariances),
        "transition": Quantity(("state", "next_state"), "1", transition),
        "total_flow": Quantity(("state",), FLOW, means.sum(axis=-1)),
    }
    if states > 1:
        quantities["stationary"] = Quantity(("state",), "1", shares)
        quantities["spell_lengths"] = Quantity(("state",), "years", spell_lengths(transition))
    if fit.data.autoregressive:
        quantities["phi"] = Quantity(("site",), "1", phi)
    return quantities


def sample_chains(
    record: Record,
    fit: RegimeFit,
    settings: RegimeSettings,
    map_blocks: BlockMap,
    findings: Findings,
    keep_gaps: bool = True,
) -> Chain:
    """The chains, stacked along a new first axis. The draws of a record's gaps can be larger than all the rest."""
    warn, (states, sites) = findings.warn, fit.estimate.intercepts.shape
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
            f"the prior makes a state's variances about {inflation:.2f} times their estimates; "
            f"{setting('prior_scale')} sets this"
        )

    sampler = Sampler(
        fit.data, prior, limits, fit.estimate, settings.seed, settings.warmup, settings.draws, settings.thin, keep_gaps
    )
    # At the default block size, a leg takes about a second.
    cost = len(record.flows) * states * (sites * sites + 10)
    starts: list[int | Position] = list(range(settings.chains))
    legs = map_blocks.relay(
        "chains", sampler.run_leg, starts, sampler.legs(max(300 * map_blocks.partition.values // cost, 100))
    )
    if not keep_gaps:  # An older checkpoint has them.
        legs = [[leg._replace(gaps=leg.gaps[:, :0]) for leg in chain] for chain in legs]
    chains = stacked(legs)
    redrawn, kept = tallies(chains)
    if (share := redrawn / (redrawn + states * settings.chains * settings.draws * settings.thin)) > 0.2:
        warn(
            f"{100 * share:.0f} % of the sampler's draws broke the order of the states or the limits on the "
            "coefficient of variation, so those constraints shape the intervals"
        )
    if (share := kept / (settings.chains * settings.draws * settings.thin * (states + fit.data.autoregressive))) > 0.01:
        warn(f"in {100 * share:.0f} % of the sampler's steps no draw met the constraints, and the old value was kept")
    return chains


def tallies(chains: Chain) -> tuple[int, int]:
    """How many of the sampler's draws were drawn again, and how many of its steps kept the old value."""
    return int(chains.tally[:, REDRAWN].sum()), int(chains.tally[:, KEPT].sum())


def total_flow_r_hat(fit: RegimeFit, chains: Chain) -> float:
    """The largest R-hat of a state's total flow."""
    totals = fit.means(chains.intercepts, chains.phi).sum(axis=-1)
    return max(rank_r_hat(totals[..., s].copy()) for s in range(totals.shape[-1]))


def summary_table(
    record: Record, estimates: dict[str, Quantity], drawn: dict[str, Quantity], map_blocks: BlockMap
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
        blocks = [series[block.start : block.stop] for block in map_blocks.blocks(len(series), series[0].size)]
        statistics = np.concatenate(map_blocks("diagnostics", summary_block, blocks))
    return table | dict(zip(STATISTICS, statistics.T, strict=True))


def judge_chains(table: dict[str, Any], chains: int, findings: Findings) -> dict[str, float]:
    """The worst of each diagnostic in a `summary_table`, or NaN if the chains are too short to have any."""
    r_hat = table["r_hat"]
    if np.isnan(r_hat).all():
        findings.warn("with fewer than 4 draws a chain, nothing can be said of whether the chains agree")
        return dict.fromkeys(("gelman_rubin", "r_hat", "ess"), math.nan)
    worst, ess = int(np.nanargmax(r_hat)), float(min(table["ess_bulk"].min(), table["ess_tail"].min()))
    if r_hat[worst] > _MOST_R_HAT:
        findings.warn(
            f"the chains disagree: R-hat is {r_hat[worst]:.3f} for {table['parameter'][worst]}, and should be under "
            f"{_MOST_R_HAT}, so do not trust the intervals; raise {setting('thin')} and {setting('warmup')}, or lower "
            + setting("states")
        )
    elif ess < _LEAST_ESS_A_CHAIN * chains:
        findings.warn(
            f"the draws are worth as few as {ess:.0f} independent ones; raise {setting('draws')} or {setting('thin')}"
        )
    return {"gelman_rubin": np.fmax.reduce(table["gelman_rubin"]), "r_hat": r_hat[worst], "ess": ess}
