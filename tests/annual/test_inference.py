"""The filter, the smoothers and the path sampler against a sum over every path."""

import itertools

import numpy as np
import pytest
from scipy import stats

from hpcstoch.annual.filtering import Filter, draw_path, forward_backward, kim_smoother, run_filter
from hpcstoch.annual.switching import Switching, arrange
from hpcstoch.numerics.variates import random_state


def example(states, sites, gaps, autoregressive, years=5):
    random = np.random.default_rng(states + sites)
    roots = random.normal(size=(states, sites, sites + 2))
    probabilities = random.dirichlet(np.ones(states) * 3, states + 1)
    phi = random.uniform(-0.6, 0.6, sites) * autoregressive
    model = Switching(probabilities[0], probabilities[1:], random.normal(size=(states, sites)), roots @ roots.mT, phi)
    z = 1.5 * random.normal(size=(years, sites))
    if gaps:
        z[1, 0], z[4] = np.nan, np.nan
    return model, z


def enumerated(model, z, autoregressive):
    """Every path [path, year], and its joint density with the record."""
    errors = z - model.phi * np.vstack([np.full(z.shape[1], np.nan), z[:-1]]) if autoregressive else z
    densities = np.ones((len(z), len(model.initial)))
    for (t, error), s in itertools.product(enumerate(errors), range(len(model.initial))):
        if (seen := np.isfinite(error)).any():
            covariance = model.covariances[s][np.ix_(seen, seen)]
            densities[t, s] = stats.multivariate_normal.pdf(error[seen], model.intercepts[s][seen], covariance)
    paths = np.array(list(itertools.product(range(len(model.initial)), repeat=len(z))))
    moves = model.transition[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths, model.initial[paths[:, 0]] * moves * densities[np.arange(len(z)), paths].prod(axis=1)


@pytest.mark.parametrize(("states", "sites"), [(1, 2), (2, 1), (3, 3)])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("autoregressive", [False, True])
def test_likelihood_and_both_smoothers(states, sites, gaps, autoregressive):
    model, z = example(states, sites, gaps, autoregressive, 6)
    paths, joint = enumerated(model, z, autoregressive)
    data = arrange(z, autoregressive)
    work, smoothed, moves = Filter.of(data, states), np.empty((6, states)), np.empty((states, states))
    assert run_filter(data, model, work) == pytest.approx(np.log(joint.sum()), abs=1e-12)

    inside = np.eye(states)[paths]
    expected = np.einsum("p,pts->ts", joint / joint.sum(), inside)
    kim_smoother(model.transition, work, smoothed, moves)
    np.testing.assert_allclose([smoothed, forward_backward(model.transition, work)], [expected] * 2, atol=1e-13)
    np.testing.assert_allclose(
        moves, np.einsum("p,pti,ptj->ij", joint / joint.sum(), inside[:, :-1], inside[:, 1:]), atol=1e-13
    )


@pytest.mark.parametrize(("gaps", "autoregressive"), [(False, False), (True, False), (True, True)])
def test_sampled_paths_have_their_posterior_probabilities(gaps, autoregressive):
    model, z = example(2, 2, gaps, autoregressive)
    data, joint = arrange(z, autoregressive), enumerated(model, z, autoregressive)[1]
    work, random, paths = Filter.of(data, 2), random_state(np.uint64(1)), np.empty((40_000, 5), np.int64)
    run_filter(data, model, work)
    for path in paths:
        draw_path(random, model.transition, work, path)
    counts = np.bincount(paths @ [16, 8, 4, 2, 1], minlength=32)
    assert stats.chisquare(counts, joint / joint.sum() * len(paths)).pvalue > 0.001


def test_a_long_record_and_a_far_outlier_do_not_underflow():
    model, z = example(2, 1, False, False, 20_000)
    z[77] = 400.0
    model = model._replace(intercepts=np.zeros((2, 1)), covariances=np.ones((2, 1, 1)))
    data = arrange(z, False)
    assert run_filter(data, model, Filter.of(data, 2)) == pytest.approx(stats.norm.logpdf(z).sum(), rel=1e-12)
