"""The Gibbs sampler of the Markov-switching model.

A sweep draws the states with the gaps integrated out, then the gaps, the transition rows, each state's normal-inverse-
Wishart parameters, and any φ. The first year's state has a uniform prior, and φ a uniform one on (−1, 1).

A draw that breaks a constraint is drawn again. After too many tries the old value stays, which is still a valid step:
the chance of that does not depend on the old value.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.filtering import Filter, draw_path, normalise, run_filter
from hpcstoch.annual.priors import Limits, Prior, admissible
from hpcstoch.annual.sums import phi_equations, residual_sums, weighted_sums
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import cholesky_in_place, gram, invert_definite, product
from hpcstoch.numerics.variates import add_normal, gamma, inverse_wishart_root, normal, random_state

MOST_TRIES = 100
REDRAWN, KEPT = 0, 1
_SWEEPS_A_CALL = 2000  # Python acts on a signal only between calls.


@kernel
def _draw_gaps(random: Words, data: Observations, work: Filter, path: Ints) -> None:
    sites = data.order.shape[1]
    for t in range(path.size):
        p, s = data.pattern[t], path[t]
        for k in range(data.observed[p], sites):
            z = normal(random)
            for i in range(k, sites):
                work.filled[s, t, data.order[p, i]] += work.factors[p, s, i, k] * z


@kernel
def _draw_transition(random: Words, concentration: float, path: Ints, transition: Floats) -> None:
    transition[:] = concentration
    for t in range(path.size - 1):
        transition[path[t], path[t + 1]] += 1.0
    for row in transition:
        for j in range(row.size):
            row[j] = gamma(random, row[j])
        normalise(row)


@kernel
def _exchange(a: Floats, b: Floats) -> None:
    for i in range(a.size):
        a.flat[i], b.flat[i] = b.flat[i], a.flat[i]


@kernel
def _draw_state(
    random: Words, s: int, sums: Floats, prior: Prior, limits: Limits, model: Switching, tally: Ints
) -> None:
    (mean, root), count = residual_sums(sums, model.phi), sums[0, 0]
    weight, centre = prior.weight + count, np.empty(mean.size)
    for g in range(mean.size):
        centre[g] = (prior.weight * prior.means[s, g] + count * mean[g]) / weight
        for h in range(mean.size):
            offsets = (mean[g] - prior.means[s, g]) * (mean[h] - prior.means[s, h])
            root[g, h] += prior.scales[s, g, h] + prior.weight * count / weight * offsets
    if not cholesky_in_place(root):
        tally[KEPT] += 1
        return
    for _ in range(MOST_TRIES):
        drawn, intercept = inverse_wishart_root(random, prior.dof + count, root), centre.copy()
        add_normal(random, intercept, 1.0 / math.sqrt(weight), drawn)
        covariance = gram(drawn)
        _exchange(intercept, model.intercepts[s])
        _exchange(covariance, model.covariances[s])
        if admissible(limits, model) and cholesky_in_place(model.covariances[s].copy()):
            return
        _exchange(intercept, model.intercepts[s])
        _exchange(covariance, model.covariances[s])
        tally[REDRAWN] += 1
    tally[KEPT] += 1


@kernel
def _draw_phi(random: Words, sums: Floats, limits: Limits, model: Switching, tally: Ints) -> None:
    q, b = phi_equations(sums, model.covariances, model.intercepts, False)
    root = invert_definite(q)
    centre = product(root, b).reshape(-1)
    if not cholesky_in_place(root):
        tally[KEPT] += 1
        return
    for _ in range(MOST_TRIES):
        phi = centre.copy()
        add_normal(random, phi, 1.0, root)
        _exchange(phi, model.phi)
        if admissible(limits, model):
            return
        _exchange(phi, model.phi)
        tally[REDRAWN] += 1
    tally[KEPT] += 1


@kernel
def sweep(
    random: Words,
    data: Observations,
    prior: Prior,
    limits: Limits,
    work: Filter,
    model: Switching,
    path: Ints,
    tally: Ints,
    count: int,
) -> None:
    """Run `count` sweeps on `model` and `path`, in place. The gaps' last draws are in `work.filled`."""
    weights = np.empty(work.filtered.shape)
    for _ in range(count):
        if math.isnan(run_filter(data, model, work)):
            raise ArithmeticError("the sampler reached a covariance that is singular to working precision")
        draw_path(random, model.transition, work, path)
        _draw_gaps(random, data, work, path)
        _draw_transition(random, prior.concentration, path, model.transition)
        weights[:] = 0.0
        for t in range(path.size):
            weights[t, path[t]] = 1.0
        sums = weighted_sums(data, work, weights, False)
        for s in range(sums.shape[0]):
            _draw_state(random, s, sums[s], prior, limits, model, tally)
        if data.autoregressive:
            _draw_phi(random, sums, limits, model, tally)


class Chain(NamedTuple):
    """Axis 0 of the first five runs over the draws. Flows are standardised."""

    transition: Floats
    intercepts: Floats
    covariances: Floats
    phi: Floats
    gaps: Floats  # [draw, gap], in the order of years and then sites. Empty with an AR term, where lags are missing.
    visits: Ints  # [year, state]: in how many draws the year was in the state.
    tally: Ints  # After the warm-up: how many steps were REDRAWN, and how many KEPT their old value.


class Position(NamedTuple):
    """All that a chain carries from one sweep to the next."""

    random: Words
    model: Switching


class Leg(NamedTuple):
    """Some of the warm-up's sweeps, or some draws."""

    warmup: range
    draws: int


def joined(legs: Sequence[Chain]) -> Chain:
    fields = list(zip(*legs, strict=True))
    return Chain(*map(np.concatenate, fields[:5]), *(np.sum(counts, axis=0) for counts in fields[5:]))


def stacked(chains: list[list[Chain]]) -> Chain:
    """Along a new first axis. Each chain's legs are taken out of the list as they are copied, to save memory."""
    count, whole = len(chains), list[np.ndarray]()
    for k in range(count):
        chain = joined(chains.pop(0))
        whole = whole or [np.empty((count, *values.shape), values.dtype) for values in chain]
        for target, values in zip(whole, chain, strict=True):
            target[k] = values
    return Chain(*whole)


@dataclass(frozen=True)
class Sampler:
    data: Observations
    prior: Prior
    limits: Limits
    estimate: Switching
    seed: int
    warmup: int
    draws: int
    thin: int
    keep_gaps: bool = True

    def legs(self, sweeps: int) -> list[Leg]:
        """A chain in parts of about so many sweeps. How it is cut never changes its draws."""
        draws = max(sweeps // self.thin, 1)
        warmup = [Leg(range(start, min(start + sweeps, self.warmup)), 0) for start in range(0, self.warmup, sweeps)]
        return warmup + [Leg(range(0), min(draws, self.draws - start)) for start in range(0, self.draws, draws)]

    def run_leg(self, block: tuple[int | Position, Leg]) -> tuple[int | Position, Chain]:
        """The block function. A chain that has not started is given by its number."""
        (position, leg), tally = block, np.zeros(2, np.int64)
        data, (states, _), years = self.data, self.estimate.intercepts.shape, len(self.data.pattern)
        if isinstance(position, int):
            random = random_state(tagged_seed("chain", None, self.seed, 0, position))
            position = Position(random, self._dispersed(random))
        random, model = position.random.copy(), position.model.copy()
        work, path = Filter.of(data, states), np.zeros(years, np.int64)

        def advance(count: int) -> None:
            for done in range(0, count, _SWEEPS_A_CALL):
                sweep(
                    random, data, self.prior, self.limits, work, model, path, tally, min(count - done, _SWEEPS_A_CALL)
                )

        # A start may give the wet years to the dry state, and the ordering constraint would then hold the chain there.
        # So for half of the warm-up the states may cross, and are sorted again.
        unordered = self.limits._replace(ordered=False)
        crossing = range(leg.warmup.start, min(leg.warmup.stop, self.warmup // 2))
        for _ in crossing:
            sweep(random, data, self.prior, unordered, work, model, path, tally, 1)
            model = model.driest_first(self.limits.spread)
        advance(len(leg.warmup) - len(crossing))
        tally[:] = 0
        gap_years, gap_sites = np.nonzero(np.isnan(data.target) & (self.keep_gaps and not data.autoregressive))
        transition, intercepts, covariances, phi = (np.empty((leg.draws, *values.shape)) for values in model[1:])
        gaps, visits, every_year = (
            np.empty((leg.draws, len(gap_years))),
            np.zeros((years, states), np.int64),
            np.arange(years),
        )
        for draw in range(leg.draws):
            advance(self.thin)
            _, transition[draw], intercepts[draw], covariances[draw], phi[draw] = model
            gaps[draw] = work.filled[path[gap_years], gap_years, gap_sites]
            visits[every_year, path] += 1
        return Position(random, model), Chain(transition, intercepts, covariances, phi, gaps, visits, tally)

    def _dispersed(self, random: Words) -> Switching:
        """A draw from the prior, which is far wider than the posterior, so that agreeing chains mean something."""
        model, (states, sites) = self.estimate.copy(), self.estimate.intercepts.shape
        model.initial[:] = 1.0 / states
        _draw_transition(random, 1.0, np.zeros(0, np.int64), model.transition)
        no_years, unused = np.zeros((1 + sites, 1 + sites)), np.zeros(2, np.int64)
        for s in range(states):
            _draw_state(random, s, no_years, self.prior, self.limits, model, unused)
        return model
