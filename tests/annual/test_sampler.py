import warnings

import numpy as np
import pytest
from scipy import stats

from hpcstoch.annual.diagnostics import STATISTICS, summarise
from hpcstoch.annual.filtering import Filter
from hpcstoch.annual.gibbs import KEPT, sweep
from hpcstoch.annual.priors import Limits, Prior, admissible
from hpcstoch.annual.switching import Switching, arrange
from hpcstoch.numerics.variates import gamma, random_state

PRIOR = Prior(
    np.array([[-0.5, 0.0], [0.6, 0.3]]), np.array([[[6.0, 2.0], [2.0, 5.0]], [[9.0, -3.0], [-3.0, 7.0]]]), 1.5, 8.0, 1.0
)
LIMITS = Limits(np.array([1.5, 0.0]), np.ones(2), np.array([True, False]))
YEARS, REPLICATES = 7, 5000


def prior_draws(random, autoregressive):
    """By SciPy, with the constraints applied by rejection."""
    count = 8 * REPLICATES
    covariances = np.stack([stats.invwishart.rvs(PRIOR.dof, scale, count, random) for scale in PRIOR.scales], axis=1)
    noise = np.linalg.cholesky(covariances / PRIOR.weight) @ random.normal(size=(count, 2, 2, 1))
    intercepts, phi = PRIOR.means + noise[..., 0], random.uniform(-1, 1, (count, 1, 2)) * autoregressive
    levels = LIMITS.centre + intercepts / (1 - phi)
    variation = np.sqrt(covariances[:, :, 0, 0] / (1 - phi[..., 0] ** 2)) / levels[..., 0]
    allowed = (np.diff(levels.sum(axis=2))[:, 0] > 0) & ((variation > 1e-4) & (variation < 2)).all(axis=1)
    for i in np.flatnonzero(allowed)[:REPLICATES]:
        yield Switching(
            np.full(2, 0.5), random.dirichlet([1, 1], 2), intercepts[i].copy(), covariances[i].copy(), phi[i, 0].copy()
        )


def record_of(random, model, missing):
    """A value after a gap is conditioned on, so here it comes from outside the model."""
    path, z = [random.integers(2)], random.normal(size=(YEARS, 2))
    for _ in range(YEARS - 1):
        path.append(int(random.random() < model.transition[path[-1], 1]))
    errors = (
        model.intercepts[path]
        + (np.linalg.cholesky(model.covariances)[path] @ random.normal(size=(YEARS, 2, 1)))[..., 0]
    )
    if not model.phi.any():
        return np.array(path), errors
    for t in range(1, YEARS):
        z[t] = np.where(missing[t - 1], z[t], errors[t] + model.phi * z[t - 1])
    return np.array(path), z


def features(model, path, z):
    """Of the parameters, the states and the data together. They are bounded or logarithms, to keep the tails light."""
    errors = z[1:] - model.phi * z[:-1] - model.intercepts[path[1:]]
    variances = model.covariances.diagonal(axis1=1, axis2=2)
    scaled = np.tanh(errors / np.sqrt(variances[path[1:]]))
    correlations = model.covariances[:, 0, 1] / np.sqrt(variances.prod(axis=1))
    stays = model.transition[path[:-1], path[1:]].mean()
    parts = [
        np.tanh(model.intercepts),
        np.log(variances),
        correlations,
        model.transition[:, 0],
        model.phi,
        model.phi**2,
    ]
    parts += [
        scaled.mean(axis=0),
        (scaled**2).mean(axis=0),
        (scaled.prod(axis=1) * correlations[path[1:]]).mean(),
        stays,
        path.mean(),
    ]
    return np.concatenate([np.ravel(part) for part in parts])


def largest_score(gaps, autoregressive, prior=PRIOR):
    """Geweke's (2004) test. If (parameters, states, data) come from the model, they still do after any sweeps.

    Independent replicates of a few sweeps stand in for one long chain, so the standard errors need no estimate of
    autocorrelation.
    """
    random, ours, missing = np.random.default_rng(1), random_state(np.uint64(2)), np.zeros((YEARS, 2), bool)
    missing[[1, 3, 3, 5], [0, 0, 1, 1]] = gaps
    changes = []
    for model in prior_draws(random, autoregressive):
        path, z = record_of(random, model, missing)
        data, seen = arrange(np.where(missing, np.nan, z), autoregressive), np.where(missing & autoregressive, 0.0, z)
        before, work = features(model, path, seen), Filter.of(data, 2)
        sweep(ours, data, prior, LIMITS, work, model, path, np.zeros(2, np.int64), 4)
        changes.append(features(model, path, seen if autoregressive else work.filled[path, np.arange(YEARS)]) - before)
    changes = np.array(changes)[:, np.any(changes, axis=0)]
    assert len(changes) == REPLICATES
    return abs(changes.mean(axis=0) / stats.sem(changes)).max()


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("autoregressive", [False, True])
@pytest.mark.slow
def test_sweeps_keep_the_joint_distribution(gaps, autoregressive):
    assert largest_score(gaps, autoregressive) < 3.8


@pytest.mark.parametrize(("gaps", "error"), [(False, 1.0), (True, -1.0)])
@pytest.mark.slow
def test_that_test_fails_when_a_degree_of_freedom_is_wrong(gaps, error):
    assert largest_score(gaps, False, PRIOR._replace(dof=PRIOR.dof + error)) > 8


def test_a_step_that_cannot_meet_the_constraints_keeps_its_old_value():
    model = Switching.blank(2, 2)._replace(intercepts=np.array([[2.0, 0.0], [3.0, 0.0]]))
    data, tally = arrange(np.random.default_rng(0).normal(-50, 1, (300, 2)), False), np.zeros(2, np.int64)
    sweep(random_state(np.uint64(1)), data, PRIOR, LIMITS, Filter.of(data, 2), model, np.zeros(300, np.int64), tally, 3)
    assert tally[KEPT] >= 3
    assert admissible(LIMITS, model)


@pytest.mark.parametrize("shape", [0.05, 0.5, 1.0, 40.5])
def test_gamma_variates(shape):
    random = random_state(np.uint64(4))
    assert stats.kstest([gamma(random, shape) for _ in range(20_000)], stats.gamma(shape).cdf).pvalue > 0.001


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (2, 4), (3, 11), (8, 57), (1, 200)])
@pytest.mark.parametrize("memory", [-0.7, 0.0, 0.9, 1.0])
def test_diagnostics_match_arviz(chains, length, memory):
    with warnings.catch_warnings(action="ignore"):
        import arviz
    draws = np.random.default_rng(length).normal(size=(chains, length))
    for t in range(1, length):
        draws[:, t] += memory * draws[:, t - 1]
    for values in (np.exp(draws / 4), draws.round(1)):
        ours = dict(zip(STATISTICS, summarise(values), strict=True))
        assert ours["ess_bulk"] == pytest.approx(arviz.ess(values, method="bulk"), rel=1e-9)
        assert ours["ess_tail"] == pytest.approx(arviz.ess(values, method="tail", prob=(0.05, 0.95)), rel=1e-9)
        if chains > 1:
            assert ours["r_hat"] == pytest.approx(arviz.rhat(values, method="rank"), rel=1e-9)
            assert ours["gelman_rubin"] == pytest.approx(arviz.rhat(values, method="identity"), rel=1e-9)
