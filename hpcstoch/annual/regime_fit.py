"""Fitting the Markov-switching model, and choosing the number of states."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from hpcstoch.annual.regime_model import RegimeModel, stationary_probabilities
from hpcstoch.annual.search import FLOOR_SHARE, Candidate, Search, finalists, fit_pooled, smoothed_states
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.annual.switching import Observations, Switching, arrange, parameter_count
from hpcstoch.annual.years import LEAST_YEARS, moments
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.numerics.elementary import log

_STARTS_A_BLOCK = 16
_ENOUGH_STARTS = 5


@dataclass(frozen=True)
class RegimeFit:
    """`data`, `pooled` and `estimate` are of the standardised flows, (q − centre)/spread."""

    centre: Floats
    spread: Floats
    data: Observations
    pooled: Switching
    estimate: Switching
    log_likelihood: float  # Of the flows themselves.
    smoothed: Floats
    summary: dict[str, Any]  # How the search went, and the BIC of each number of states.

    def means(self, intercepts: Floats, phi: Floats) -> Floats:
        """In units of flow [..., state, site], from intercepts of that shape and phi [..., site]."""
        return self.centre + self.spread * intercepts / (1.0 - phi[..., None, :])

    def covariances(self, standardised: Floats) -> Floats:
        return standardised * np.outer(self.spread, self.spread)

    @property
    def abandoned_state(self) -> int | None:
        """A state that the record leaves and never returns to, so that the most likely transitions never do."""
        shares = stationary_probabilities(self.estimate.transition[None])[0]
        return int(shares.argmin()) if shares.min() < 1e-6 else None

    @property
    def model(self) -> RegimeModel:
        initial, transition, intercepts, covariances, phi = self.estimate
        return RegimeModel(self.means(intercepts, phi), self.covariances(covariances), transition, phi, initial)


def fit_regimes(record: Record, settings: RegimeSettings, map_blocks: BlockMap, findings: Findings) -> RegimeFit:
    centre, spread = moments(record.flows)
    data = arrange((record.flows - centre) / spread, settings.autoregressive)
    pooled = check_sites(record, findings, data)
    searched = {
        states: _best(Search(data, pooled, states, settings.estimator, settings.seed), settings.restarts, map_blocks)
        for states in settings.candidates
    }
    found = {states: best for states, (best, _) in searched.items()}
    degenerate = [states for states, best in found.items() if best.degenerate and states > 1]

    seen = ~np.isnan(data.target)
    jacobian = float((seen.sum(axis=0) * np.array([log(s) for s in spread.tolist()])).sum())
    price = log(float(seen.any(axis=1).sum()))
    bic = {
        states: -2.0 * (best.climb.log_likelihood - jacobian)
        + price * parameter_count(states, len(centre), data.autoregressive)
        for states, best in found.items()
    }
    states = settings.states
    if not isinstance(states, int):
        states = min(bic, key=lambda number: (found[number].degenerate, bic[number]))
    climb = found[states].climb
    estimate = climb.model.driest_first(spread)
    log_likelihood, smoothed = smoothed_states(data, estimate)

    summary = {
        "states": states,
        "log_likelihood": log_likelihood - jacobian,
        "converged": climb.converged,
        "iterations": climb.iterations,
        "degenerate": found[states].degenerate,
        "bic": {str(number): value for number, value in bic.items()},
        "degenerate_fits": degenerate,
        "starts_at_best": searched[states][1],
    }
    _check(found[states], estimate, smoothed, findings)
    if states > 1 and searched[states][1] < min(_ENOUGH_STARTS, 1 + settings.restarts):
        findings.warn(
            f"only {searched[states][1]} of {1 + settings.restarts} starts reached the best fit, so a better one with "
            f"other regimes may exist; raise {setting('restarts')}, or change {setting('seed')}"
        )
    return RegimeFit(centre, spread, data, pooled, estimate, log_likelihood - jacobian, smoothed, summary)


def check_sites(record: Record, findings: Findings, data: Observations | None = None) -> Switching:
    """Refuse a site that follows from the others. Returns the one-state model of `data`, which shows that."""
    seen, sites, (centre, spread) = ~np.isnan(record.flows), record.sites, moments(record.flows)
    pooled, dependent = fit_pooled(data or arrange((record.flows - centre) / spread, False))
    if dependent is not None:
        together = int(seen[:, : dependent + 1].all(axis=1).sum())
        cause = "follows exactly from the sites before it, as a sum or a copy would, over the years that they share"
        if together <= dependent + 2:
            cause = f"shares too few years with the sites before it to be fitted with them ({together})"
        raise InputError(f"{sites[dependent]!r} {cause}; leave it out with {setting('sites')}")
    shared = {(a, b): int((seen[:, a] & seen[:, b]).sum()) for a, b in combinations(range(len(sites)), 2)}
    if few := [f"{sites[a]!r} and {sites[b]!r} ({n})" for (a, b), n in shared.items() if n < LEAST_YEARS]:
        findings.warn(f"some sites share under {LEAST_YEARS} years, so do not trust their correlation: {some(few, 3)}")
    return pooled


def _best(search: Search, restarts: int, map_blocks: BlockMap) -> tuple[Candidate, int]:
    """And how many starts climbed as high as the best of them."""
    starts = 1 if search.states == 1 else 1 + restarts
    blocks = map_blocks.blocks(starts, map_blocks.partition.values // _STARTS_A_BLOCK)
    candidates = [one for block in map_blocks(f"{search.states}-state starts", search.explore, blocks) for one in block]
    finished = map_blocks(f"{search.states}-state finalists", search.finish, finalists(candidates))
    sound, height = max(candidate.merit for candidate in candidates)
    reached = sum(candidate.merit > (sound, height - 0.05) for candidate in candidates)
    return max(finished, key=lambda candidate: candidate.merit), reached


def _check(best: Candidate, estimate: Switching, smoothed: Floats, findings: Findings) -> None:
    sites, years, fewer = len(estimate.phi), smoothed.sum(axis=0), f"lower {setting('states')}"
    simpler = f"{fewer}, or choose fewer sites with {setting('sites')}"
    if np.isnan(stationary_probabilities(estimate.transition[None])).any():
        raise InputError(f"the best fit has states that never reach each other; {fewer}")
    if not best.climb.converged:
        findings.warn(f"the estimator did not converge in {best.climb.iterations} iterations; {fewer}")
    if best.degenerate:
        findings.warn(
            f"every fit has a state with too few years, or one at the floor of {FLOOR_SHARE:g} times the record's "
            f"covariance, or an AR coefficient at its limit; this one is regularised; {simpler}"
        )
    elif years.min() < 3 * (sites + 1):
        findings.warn(
            f"state {years.argmin()} has only {years.min():.0f} years for {counted(sites, 'site')}, so it may be an "
            f"accident of the record rather than a regime; {simpler}"
        )
