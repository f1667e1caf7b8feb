"""The predictive model's mathematics, against dense linear algebra and SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from hpcstoch.predictive.posterior import error_of_mean, filtered, posterior
from hpcstoch.predictive.priors import PHIS, POWERS, SHARES, SLOW, prior_for
from hpcstoch.predictive.scores import Ranks, normal_scores
from hpcstoch.predictive.seasons import Seasons, rescale, year_sums
from tests.support.calibration import known_river


def dense(values, share, phi):
    """The log determinant and the sums of squares of generalised least squares, for [year, series] with gaps."""
    (years,) = np.nonzero(~np.isnan(values[:, 0]))
    lags = abs(years[:, None] - years)
    covariance = (1 - share) * phi**lags + share * np.mean([rho**lags for rho in SLOW], axis=0)
    inverse, known = np.linalg.inv(covariance), values[years]
    residuals = known - inverse.sum(axis=0) @ known / inverse.sum()
    return np.linalg.slogdet(covariance)[1] + np.log(inverse.sum()), (residuals * (inverse @ residuals)).sum(axis=0)


@pytest.mark.parametrize(("share", "phi"), [(0.02, -0.2), (0.4, 0.1), (0.85, 0.9)])
def test_the_filter_gives_the_likelihood_with_gaps(share, phi):
    values = np.random.default_rng(1).normal(3, 2, (40, 2))
    values[[0, 7, 8, 9, 39]] = np.nan
    for ours, theirs in zip(filtered(values, share, phi), dense(values, share, phi), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-10)


def test_the_error_of_a_mean_with_gaps():
    years = np.array([1, 2, 3, 9, 10, 17])
    flows = np.where(np.isin(np.arange(20), years), 1.0, np.nan)
    expected = (0.9 ** abs(years[:, None] - years)).mean(), (0.9 ** (20 - years)).mean()
    np.testing.assert_allclose(error_of_mean(flows, 0.9), expected)


@pytest.mark.parametrize(("phi", "share"), [(0.0, 0.0), (0.7, 0.0), (0.1, 0.7)])
def test_the_draws_have_the_means_of_the_posterior(phi, share):
    flows = known_river(np.random.default_rng(3), 70, phi, share, 0.5).reshape(-1, 12).mean(axis=1)
    prior, relative = prior_for(0.5), flows / stats.gmean(flows)
    shares, phis, powers = grid = [(edges[1:] + edges[:-1]) / 2 for edges in (SHARES, PHIS, POWERS)]
    fits = [[dense(special.boxcox(relative[:, None], powers), a, b) for b in phis] for a in shares]
    weights = np.array([[np.exp(-determinant / 2) * squares**-34.5 for determinant, squares in row] for row in fits])
    weights *= stats.beta(*prior.share).pdf(shares)[:, None, None] * stats.t(3, *prior.phi).pdf(phis)[:, None]
    weights *= stats.norm(*prior.power).pdf(powers)
    expected = [np.average(values, weights=weights) for values in np.meshgrid(*grid, indexing="ij")]
    np.testing.assert_allclose(np.mean(posterior(flows, prior)[:3], axis=1), expected, atol=0.012)


def test_scores_are_standard_normal_even_where_flows_recur():
    z = np.random.default_rng(0).standard_normal((20_000, 1))
    sample = np.hstack([np.exp(z), np.maximum(z, -0.5), np.ones_like(z)])
    scores = normal_scores(Ranks.of(sample), sample, np.uint64(1))
    assert np.quantile(abs(scores[:, 0] - z[:, 0]), 0.99) < 0.05
    assert max(stats.kstest(own, "norm").statistic for own in scores.T) < 0.04


def rescaled(flows, annual, additive):
    seasons, out = Seasons.of(flows, np.array(additive)), np.empty_like(flows)
    rescale(flows, year_sums(flows, seasons), annual, seasons, out)
    return out


@pytest.mark.parametrize("seed", range(10))
def test_seasons_get_their_years_mean_and_dry_months_stay_dry(seed):
    random = np.random.default_rng(seed)
    flows = random.lognormal(0, 2, (30, (12, 52)[seed % 2], 3))
    flows[..., 1] *= random.random(flows.shape[:2]) < 0.3
    flows[..., 2] -= 5
    flows[4, :, 1] = 0
    annual = flows.mean(axis=1) * random.lognormal(0, 0.8, (30, 3))
    annual[4, 1], annual[9, 1] = 2.0, 0.0
    out = rescaled(flows, annual, [0.0, 0.0, 1.0])
    np.testing.assert_allclose(out.mean(axis=1), annual, atol=1e-10)
    assert out[..., 0].min() > 0 == out[..., 1].min()
    assert not np.delete(out * (flows == 0), 4, axis=0).any()


def test_the_factor_has_no_step_at_the_turn_of_the_year():
    annual = 1 + 0.1 * np.random.default_rng(0).standard_normal((200, 1))
    steps = abs(np.diff(rescaled(np.ones((200, 12, 1)), annual, [0.0]).ravel()))
    assert steps[11::12].mean() < 1.5 * steps.mean()


def test_many_sites_get_the_bits_that_each_would_alone():
    random = np.random.default_rng(0)
    flows, annual, additive = random.lognormal(size=(9, 12, 11)), random.lognormal(size=(9, 11)), random.random(11)
    seasons, out = Seasons.of(flows, additive), np.empty((9, 12, 3))
    few = Seasons(*(one[..., :3].copy() for one in seasons[:3]), *seasons[3:])
    rescale(flows[..., :3].copy(), year_sums(flows[..., :3].copy(), few), annual[:, :3].copy(), few, out)
    np.testing.assert_array_equal(out, rescaled(flows, annual, additive)[..., :3])
