"""Quantised openings, covariance matching, and what a tree says of its own errors."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS, monthly_stages
from tests.support.commands import on_ranks
from tests.support.options import PAR, pins, tiny


def stages_of(result):
    return np.split(result.read("/tree/noise"), result.read("/tree/stage_offsets")[1:-1])


def covariances(**options):
    """By a large tree of another method."""
    layer = hpcstoch.StochasticLayer(DELAWARE, stages=12, method="qmc_sobol", openings=2**15, **options)
    return [np.cov(layer.openings(stage).T) for stage in range(12)]


def sigmas():
    layer = hpcstoch.StochasticLayer(DELAWARE, stages=12, non_negativity="none")
    return layer._process.dynamics.recursion.sigma


@pytest.mark.parametrize("count", [2, 4, 5, 30])
@pytest.mark.parametrize("options", [{"method": "quantised"}, {"method": "lhs", "covariance_matching": True}], ids=str)
def test_openings_have_all_the_covariance_that_so_many_can(tree, count, options):
    result = tree(DELAWARE, stages=12, openings=count, **options)
    for noise, wanted, sigma in zip(stages_of(result), covariances(), sigmas(), strict=True):
        np.testing.assert_allclose(noise.mean(axis=0), 0, atol=1e-12)
        np.testing.assert_allclose(noise.T @ noise @ sigma / count, wanted @ sigma, rtol=0.002)
        assert count < 4 or abs(noise.var(axis=0) - 1).max() < 0.01
        assert count < 5 or abs(noise.T @ noise / count - wanted).max() < 0.002
    assert result.warnings == []


def test_centroids_are_closer_to_the_noise_than_matched_draws():
    def openings(**options):
        return hpcstoch.StochasticLayer(DELAWARE, stages=1, **options).openings(0)

    def energy(noise):
        return 2 * cdist(noise, target).mean() - cdist(noise, noise).mean()

    target = openings(openings=4096, method="qmc_sobol")
    ours, drawn = (
        [energy(openings(openings=10, tree_seed=seed, **options)) for seed in range(12)]
        for options in ({"method": "quantised"}, {"covariance_matching": True})
    )
    assert len(set(ours)) == 12 and np.mean(ours) < np.quantile(drawn, 0.25)


@pins(PAR[1:], "covariance_matching")
@pytest.mark.parametrize("study", PAR[1:])
def test_historical_residuals_are_matched_on_request(fresh, study):
    options = {"method": "historical_residuals", "openings": 30}
    drawn, matched = (tiny(study, DELAWARE, fresh(), covariance_matching=on, **options) for on in (False, True))
    for before, after, wanted in zip(stages_of(drawn), stages_of(matched), covariances(), strict=True):
        np.testing.assert_allclose(after.T @ after / 30, wanted, atol=0.002)
        assert np.corrcoef(before.ravel(), after.ravel())[0, 1] > 0.9
    assert ["covariance_matching" in " ".join(one.warnings) for one in (drawn, matched)] == [True, False]


@pytest.mark.parametrize("count", [1, 2, 3, 6, 20])
def test_twin_and_constant_hydros_with_loads_and_sources(tree, make_case, count):
    flows = np.c_[FLOWS[:, :2], FLOWS[:, 0], np.full(len(FLOWS), 5.0)]
    result = tree(make_case(flows=flows, stages=monthly_stages(3)).loads().wind(), method="quantised", openings=count)
    for noise in stages_of(result):
        np.testing.assert_allclose(noise.mean(axis=0), 0, atol=1e-12)
        np.testing.assert_allclose(noise[:, 0], noise[:, 2], atol=1e-4)
        np.testing.assert_allclose(noise[:, 4:].var(axis=0), count > 2, atol=1e-6)
    np.testing.assert_allclose(result["/tree/deviation_error"], -(count == 1), atol=1e-6)


def test_a_trees_errors_are_a_recount_and_a_poor_one_is_told_so(tree, command, fresh):
    result = tree(DELAWARE, stages=12, openings=10, block_size=12)
    each = zip(stages_of(result), covariances(), sigmas(), strict=True)
    totals = np.array([noise @ sigma / np.sqrt(sigma @ wanted @ sigma) for noise, wanted, sigma in each])
    np.testing.assert_allclose(result["/tree/mean_error"][:, 0], totals.mean(axis=1), atol=0.002)
    np.testing.assert_allclose(result["/tree/deviation_error"][:, 0], totals.std(axis=1) - 1, atol=0.002)
    assert hpcstoch.compare(result, tree(DELAWARE, stages=12, openings=10)).identical
    assert "tree_errors" in result.plot().names
    _, said, warned = command("tree", DELAWARE, "--stages", 12, "--openings", 10, "-o", fresh())
    assert f"has {100 * totals.std(axis=1).min():.0f} to" in said and "--method quantised mends" in warned


@pytest.mark.slow
def test_three_ranks_give_the_same_tree_and_errors(tree, fresh):
    on_ranks(3, "tree", DELAWARE, "--method", "quantised", "--openings", 4, "--sharded", "-o", out := fresh())
    assert hpcstoch.compare(out, tree(DELAWARE, method="quantised", openings=4)).identical
