import struct

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm, qmc

import hpcstoch
from hpcstoch.noise.selective import equal_clusters
from tests.support import twins
from tests.support.cases import DELAWARE, FLOWS, monthly_stages

pytestmark = pytest.mark.quick_cases(1)

DRAWN = ["saa", "lhs", "qmc_sobol", "qmc_halton", "selective", "quantised"]
PAIR = [[1.0, 0.8], [0.8, 1.0]]


@pytest.fixture
def white(make_case):
    """A case of independent entities."""
    return lambda hydros, stages=1, **layout: make_case(
        flows=None, hydros=hydros, stages=monthly_stages(stages), **layout
    ).stats()


def openings(case, stage=0, **options):
    return hpcstoch.StochasticLayer(case, **options).openings(stage)


def strata(noise):
    return np.sort(np.floor(norm.cdf(noise) * len(noise)), axis=0)


def test_saa_draws_hydros_then_buses_then_sources_from_the_openings_own_stream(white):
    layer = hpcstoch.StochasticLayer(white(2, stages=3).loads().wind(), tree_seed=7)
    assert layer.entities == (("inflow", 0), ("inflow", 1), ("load", 1), ("ncs", 3), ("ncs", 7))
    expected = [twins.normals(twins.siphash(struct.pack("<QII", 7, opening, 2)), 5) for opening in range(5)]
    np.testing.assert_allclose(layer.openings(2), expected, rtol=0, atol=1e-14)


def test_lhs_is_cobres_design(white):
    bits, expected = twins.generator(twins.siphash(struct.pack("<QI", 42, 0))), np.empty((9, 3))
    for entity in range(3):
        uniforms, order = (np.arange(9) + (bits.random_raw(9) >> np.uint64(12)) * 2.0**-52) / 9, list(range(9))
        for i in range(8, 0, -1):
            j = twins.below(bits, i + 1)
            order[i], order[j] = order[j], order[i]
        expected[order, entity] = norm.ppf(uniforms)
    np.testing.assert_allclose(openings(white(3), method="lhs", openings=9), expected, rtol=1e-14)


@pytest.mark.parametrize("method", DRAWN)
def test_256_openings_of_162_entities_are_standard(white, method):
    noise = openings(white(162), method=method, openings=256)
    assert 0.85 < noise.std(axis=0).min() <= noise.std(axis=0).max() < 1.15
    assert abs(noise).max() < 5.5
    assert abs(np.corrcoef(noise.T) - np.eye(162)).max() < 0.6
    if method in ("lhs", "qmc_sobol"):
        assert (strata(noise) == np.arange(256)[:, None]).all()


@pytest.mark.parametrize(("method", "peer"), [("qmc_sobol", qmc.Sobol), ("qmc_halton", qmc.Halton)])
def test_discrepancy_is_within_twice_scipys(white, method, peer):
    ours = qmc.discrepancy(norm.cdf(openings(white(162), method=method, openings=256)[:, :5]))
    assert ours < 2 * np.median([qmc.discrepancy(peer(5, seed=seed).random(256)) for seed in range(9)])


def test_halton_stratifies_each_dimension_in_its_own_base(white):
    noise = openings(white(4), method="qmc_halton", openings=49)
    for entity, count in enumerate([32, 27, 25, 49]):
        assert strata(noise[:count, entity]).tolist() == list(range(count))


@pytest.mark.parametrize("method", ["lhs", "qmc_sobol", "qmc_halton"])
def test_even_the_first_point_of_a_design_is_normal(white, method):
    layer = hpcstoch.StochasticLayer(white(3, stages=1500), method=method, openings=2)
    first = np.array([layer.openings(stage)[0] for stage in range(1500)])
    assert abs(first.mean(axis=0)).max() < 0.1
    assert abs(first.std(axis=0) - 1).max() < 0.08


def test_selective_keeps_moments_and_is_closer_than_saa():
    target = openings(DELAWARE, openings=4000, tree_seed=1)

    def energy(noise):
        return 2 * cdist(noise, target).mean() - cdist(noise, noise).mean()

    chosen = openings(DELAWARE, method="selective", openings=30)
    np.testing.assert_allclose([chosen.mean(axis=0), chosen.var(axis=0)], [[0] * 4, [1] * 4], atol=1e-13)
    assert energy(chosen) < min(energy(openings(DELAWARE, openings=30, tree_seed=seed)) for seed in range(2, 12))


def test_clusters_are_equal_and_find_what_is_there():
    random = np.random.default_rng(0)
    blob = random.permutation(np.repeat(np.arange(5), 50))
    clusters = equal_clusters(np.outer(blob, [30.0, -20.0]) + random.normal(size=(250, 2)), 5)
    assert sorted(clusters.ravel()) == list(range(250))
    assert (blob[clusters] == blob[clusters[:, :1]]).all()


def test_historical_residuals_are_those_of_the_window_that_the_seed_picks(tree, make_case):
    result = tree(make_case(method="historical_residuals", openings=100).loads())
    assert "the history has 79 windows" in result.warnings[0]
    noise = result.read("/tree/noise").reshape(12, 79, 5)
    assert not noise[..., 4].any()
    for stage, opening in [(0, 0), (1, 7), (11, 78)]:
        year = 1 + twins.siphash(struct.pack("<QII", 42, opening, stage)) % 79
        for h, twin in enumerate(twins.Fit(series, "pacf") for series in FLOWS.T):
            assert noise[stage, opening, h] == pytest.approx(twin.residuals[12 * year + stage] / twin.seasons[stage][2])


@pytest.mark.parametrize("method", DRAWN[:4])
def test_groups_profiles_and_schedule_apply_the_spectral_factor(white, method):
    case = white(3, stages=2, method=method).loads().wind()
    raw = [openings(case, stage) for stage in (0, 1)]
    case.correlation(
        {1: "wet"}, default=[("inflow", [2, 0], PAIR), ("ncs", [3, 7], PAIR)], wet=[("inflow", [0, 1], PAIR)]
    )
    case.edit("scenarios/correlation.json", "method", "cholesky")
    root = np.array([[2, 1], [1, 2]]) / np.sqrt(5)
    for stage, pairs in enumerate([[[0, 2], [4, 5]], [[0, 1]]]):
        for pair in pairs:
            raw[stage][:, pair] = raw[stage][:, pair] @ root
        np.testing.assert_allclose(openings(case, stage), raw[stage], atol=1e-14)


def test_clipping_an_indefinite_matrix_is_reported(tree, white):
    impossible = [[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]]
    assert "by up to 26.7 %" in tree(white(3).correlation(default=[("inflow", [0, 1, 2], impossible)])).warnings[1]
