"""Fitting the Markov-switching model across ranks, and choosing the number of states."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from hpcstoch.annual.regime_model import RegimeModel, stationary_probabilities
from hpcstoch.annual.search import FLOOR_SHARE, Candidate, Search, finalists, fit_pooled, smoothed_states
from hpcstoch.annual.switching import Observations, Switching, arrange, parameter_count
from hpcstoch.annual.years import AnnualRecord, moments
from hpcstoch.arrays import Floats
from hpcstoch.errors import InputError, some
from hpcstoch.flow_record import FLOW
from hpcstoch.numerics.elementary import log
from hpcstoch.studies.annual_inputs import LEAST_YEARS
from hpcstoch.studies.frame import Run
from hpcstoch.studies.regime_settings import RegimeSettings

FLOW_SQUARED = f"{FLOW}, squared"
_STARTS_A_BLOCK = 16
_ENOUGH_STARTS = 5
# The least fall in BIC for each grade of evidence (Kass and Raftery, 1995).
_EVIDENCE = ((10.0, "very strong"), (6.0, "strong"), (2.0, "positive"), (0.0, "weak"))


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

    def means(self, intercepts: Floats, phi: Floats) -> Floats:
        """In units of flow [..., state, site], from intercepts of that shape and phi [..., site]."""
        return self.centre + self.spread * intercepts / (1.0 - phi[..., None, :])

    def covariances(self, standardised: Floats) -> Floats:
        return standardised * np.outer(self.spread, self.spread)

    @property
    def model(self) -> RegimeModel:
        initial, transition, intercepts, covariances, phi = self.estimate
        return RegimeModel(self.means(intercepts, phi), self.covariances(covariances), transition, phi, initial)


def fit_regimes(run: Run, record: AnnualRecord, settings: RegimeSettings) -> RegimeFit:
    centre, spread = moments(record.flows)
    data = arrange((record.flows - centre) / spread, settings.autoregressive)
    pooled = check_sites(run, record, data)
    searched = {
        states: _best(run, Search(data, pooled, states, settings.estimator, settings.seed), settings.restarts)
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

    run.summary.update(
        states=states,
        log_likelihood=log_likelihood - jacobian,
        converged=climb.converged,
        iterations=climb.iterations,
        degenerate=found[states].degenerate,
        bic={str(number): value for number, value in bic.items()},
        degenerate_fits=degenerate,
        starts_at_best=searched[states][1],
        verdict=_verdict(bic, degenerate, data.autoregressive),
    )
    _check(run, found[states], estimate, smoothed)
    if states > 1 and searched[states][1] < min(_ENOUGH_STARTS, 1 + settings.restarts):
        run.findings.warn(
            f"only {searched[states][1]} of {1 + settings.restarts} starts reached the best fit, so a better one with "
            "other regimes may exist; raise --restarts, or try another --seed"
        )
    return RegimeFit(centre, spread, data, pooled, estimate, log_likelihood - jacobian, smoothed)


def check_sites(run: Run, record: AnnualRecord, data: Observations | None = None) -> Switching:
    """Refuse a site that follows from the others. Returns the one-state model of `data`, which shows that."""
    seen, sites, (centre, spread) = ~np.isnan(record.flows), record.sites, moments(record.flows)
    pooled, dependent = fit_pooled(data or arrange((record.flows - centre) / spread, False))
    if dependent is not None:
        together = int(seen[:, : dependent + 1].all(axis=1).sum())
        cause = "follows exactly from the sites before it, as a sum or a copy would, over the years that they share"
        if together <= dependent + 2:
            cause = f"shares too few years with the sites before it to be fitted with them ({together})"
        raise InputError(f"{sites[dependent]!r} {cause}; leave it out with --sites")
    shared = {(a, b): int((seen[:, a] & seen[:, b]).sum()) for a, b in combinations(range(len(sites)), 2)}
    if few := [f"{sites[a]!r} and {sites[b]!r} ({n})" for (a, b), n in shared.items() if n < LEAST_YEARS]:
        run.findings.warn(
            f"some sites share under {LEAST_YEARS} years, so do not trust their correlation: {some(few, 3)}"
        )
    return pooled


def _best(run: Run, search: Search, restarts: int) -> tuple[Candidate, int]:
    """And how many starts climbed as high as the best of them."""
    starts = 1 if search.states == 1 else 1 + restarts
    blocks = run.blocks(starts, run.block_values // _STARTS_A_BLOCK)
    candidates = [
        one for block in run.runner.gather(f"{search.states}-state starts", search.explore, blocks) for one in block
    ]
    finished = run.runner.gather(f"{search.states}-state finalists", search.finish, finalists(candidates))
    sound, height = max(candidate.merit for candidate in candidates)
    reached = sum(candidate.merit > (sound, height - 0.05) for candidate in candidates)
    return max(finished, key=lambda candidate: candidate.merit), reached


def _verdict(bic: dict[int, float], degenerate: list[int], autoregressive: bool) -> str:
    plain = "one AR(1) state" if autoregressive else "independent years"
    several = min(bic.keys() - {1, *degenerate}, key=lambda states: bic[states], default=None)
    if several is None and degenerate:
        return "no evidence for regimes: every fit with them is degenerate, as when many years have the same flow"
    if several is None:
        return "no model with regimes was compared"
    gain = bic[1] - bic[several]
    grade = next(word for least, word in _EVIDENCE if abs(gain) >= least)
    if gain > 0.0:
        return f"{grade} evidence for {several} regimes against {plain}"
    return f"no evidence for {several if len(bic) == 2 else 'any'} regimes: BIC prefers {plain}, by {-gain:.1f}"


def _check(run: Run, best: Candidate, estimate: Switching, smoothed: Floats) -> None:
    warn, sites, years = run.findings.warn, len(estimate.phi), smoothed.sum(axis=0)
    if np.isnan(stationary_probabilities(estimate.transition[None])).any():
        raise InputError("the best fit has states that never reach each other; ask for fewer --states")
    if not best.climb.converged:
        warn(f"the estimator did not converge in {best.climb.iterations} iterations; ask for fewer --states")
    if best.degenerate:
        warn(
            f"every fit has a state with too few years, or one at the floor of {FLOOR_SHARE:g} times the record's "
            "covariance, or an AR coefficient at its limit; this one is regularised; ask for fewer --states or --sites"
        )
    elif years.min() < 3 * (sites + 1):
        warn(
            f"state {years.argmin()} has only {years.min():.0f} years for {sites} site{'s' * (sites > 1)}, so it "
            "may be an accident of the record rather than a regime; ask for fewer --states or --sites"
        )
    shares = stationary_probabilities(estimate.transition[None])[0]
    if shares.min() < 1e-6:
        warn(
            f"the record never returns to state {shares.argmin()}, so this is a shift rather than a recurring regime, "
            "and the model's long-run properties leave that state out"
        )
