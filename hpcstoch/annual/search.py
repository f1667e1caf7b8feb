"""The search for the most likely model: many short climbs, then the best few to full precision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcstoch.annual.direct import climb_directly
from hpcstoch.annual.em import LARGEST_PHI, Climb, Floor, climb_by_em
from hpcstoch.annual.filtering import Filter, forward_backward, run_filter
from hpcstoch.annual.starts import starting_point
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import Estimator
from hpcstoch.numerics.linalg import cholesky_in_place

# In no direction may a state have less than this share of the record's variance.
FLOOR_SHARE = 1e-3
FINALISTS = 8
# The tolerance and the most iterations of a first climb, and of a final one.
_EFFORT = {"em": ((1e-5, 300), (1e-10, 20_000)), "direct": ((1e-4, 100), (1e-10, 3000))}
_LEAST_VARIANCE = 1e-10


def fit_pooled(data: Observations) -> tuple[Switching, int | None]:
    """The one-state model, and a site that is a linear combination of those before it, if there is one."""
    sites = data.target.shape[1]
    model = climb_by_em(data, Floor.of(_LEAST_VARIANCE * np.eye(sites)), Switching.blank(1, sites), 1e-11, 20_000).model
    for site in range(sites):
        if not cholesky_in_place(
            model.covariances[0, : site + 1, : site + 1] - 10 * _LEAST_VARIANCE * np.eye(site + 1)
        ):
            return model, site
    return model, None


def smoothed_states(data: Observations, model: Switching) -> tuple[float, Floats]:
    """The log-likelihood, and the probability of each state [year, state] given the whole record."""
    work = Filter.of(data, len(model.initial))
    return run_filter(data, model, work), forward_backward(model.transition, work)


@dataclass(frozen=True)
class Candidate:
    """`degenerate` if a state rests on the floor or has too few years to span its sites: a spike, not a regime."""

    climb: Climb
    degenerate: bool

    @property
    def merit(self) -> tuple[bool, float]:
        return not self.degenerate, self.climb.log_likelihood


@dataclass(frozen=True)
class Search:
    data: Observations
    pooled: Switching
    states: int
    estimator: Estimator
    seed: int

    @property
    def floor(self) -> Floor:
        return Floor.of(FLOOR_SHARE * self.pooled.covariances[0])

    def explore(self, block: range) -> list[Candidate]:
        """The block function for a range of starts."""
        floor = self.floor
        starts = (starting_point(self.data, floor, self.pooled, self.states, self.seed, number) for number in block)
        return [self._climb(start, *_EFFORT[self.estimator][0]) for start in starts]

    def finish(self, candidate: Candidate) -> Candidate:
        """The block function for a finalist. The maximum has a certain first state, so each is tried."""
        results = []
        for first in np.eye(self.states):
            result = self._climb(candidate.climb.model._replace(initial=first.copy()), *_EFFORT[self.estimator][1])
            climb = result.climb._replace(iterations=candidate.climb.iterations + result.climb.iterations)
            results.append(Candidate(climb, result.degenerate))
        return max(results, key=lambda result: result.merit)

    def _climb(self, start: Switching, tolerance: float, most: int) -> Candidate:
        floor = self.floor
        if self.estimator == "em":
            climb = climb_by_em(self.data, floor, start, tolerance, most)
        else:
            climb = climb_directly(self.data, floor, Floor.of(self.pooled.covariances[0]).root, start, tolerance, most)
        years = smoothed_states(self.data, climb.model)[1].sum(axis=0)
        sound = (
            all(cholesky_in_place(covariance - 1.01 * floor.matrix) for covariance in climb.model.covariances)
            and years.min() > len(start.phi) + 1.5
            and abs(climb.model.phi).max() < LARGEST_PHI
        )
        return Candidate(climb, not sound)


def finalists(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The best few that are not plainly on one summit."""
    chosen: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda c: c.merit, reverse=True):
        if not chosen or abs(chosen[-1].climb.log_likelihood - candidate.climb.log_likelihood) > 1e-3:
            chosen.append(candidate)
    return chosen[:FINALISTS]
