"""Starting points: a guess at each year's state, from which one M-step gives parameters."""

import numpy as np

from hpcstoch.annual.em import Floor, maximise
from hpcstoch.annual.filtering import Filter, run_filter
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.variates import normal, random_state, uniform


def starting_point(
    data: Observations, floor: Floor, pooled: Switching, states: int, seed: int, number: int
) -> Switching:
    """Number 0 is the thesis's start: equal shares of the years, by the sum of their standardised flows.

    The others are seeded, and take turns among four ways to divide the years. `pooled` is the one-state fit.
    """
    model = Switching.blank(states, len(pooled.phi))._replace(phi=pooled.phi.copy())
    model.intercepts[:], model.covariances[:] = pooled.intercepts, pooled.covariances
    work = Filter.of(data, states)
    run_filter(data, model, work)
    z = work.filled[0]
    if number == 0:
        path = _by_rank(z.sum(axis=1), np.ones(states))
    else:
        random = random_state(tagged_seed("start", None, seed, states, number))
        path = _seeded_path(random, z - pooled.phi * data.lag if number % 8 < 4 else z, states, number % 4)

    # A trace of every year in every state keeps a small state from starting out singular, or a move at 0 for ever.
    weights, moves = np.eye(states)[path] + 1e-3, np.full((states, states), 0.1)
    np.add.at(moves, (path[:-1], path[1:]), 1.0)
    maximise(data, work, weights, moves, floor, model)
    model.initial[:] = 1.0 / states
    return model


def _by_rank(scores: Floats, shares: Floats) -> Ints:
    ranks = np.argsort(np.argsort(scores, kind="stable"), kind="stable")
    return np.searchsorted(np.cumsum(shares)[:-1] / shares.sum(), (ranks + 0.5) / len(scores))


def _seeded_path(random: Words, z: Floats, states: int, way: int) -> Ints:
    years, sites = z.shape
    shares = np.array([0.15 + uniform(random) for _ in range(states)])
    direction = np.array([normal(random) for _ in range(sites)])
    if way == 0:  # Along some direction.
        return _by_rank((z * direction).sum(axis=1), shares)
    if way == 1:  # By distance from some year, which finds states that differ in spread.
        offsets = (z - z[int(uniform(random) * years)]) * direction
        return _by_rank((offsets * offsets).sum(axis=1), shares)
    # By a running mean, which finds long spells: of the flows along some direction, or of noise.
    scores = (z * abs(direction)).sum(axis=1) if way == 2 else np.array([normal(random) for _ in range(years)])
    reach, totals, year = int(uniform(random) * years / 8), np.cumsum(np.append(0.0, scores)), np.arange(years)
    first, end = np.maximum(year - reach, 0), np.minimum(year + reach + 1, years)
    return _by_rank((totals[end] - totals[first]) / (end - first), shares)
