"""`copula` and `kirsch`, with their statistics taken by plain NumPy."""

import numpy as np
import pytest
from scipy import stats

import hpcstoch
from hpcstoch.copula.latent import fill_gaps
from hpcstoch.copula.marginals import GRID, fit_marginal, hermite_coefficients
from hpcstoch.copula.process import LatentProcess
from tests.support.cases import FLOWS

YEARS = FLOWS.reshape(-1, 12, 4)


def model_of(flows, framework="copula"):
    record = hpcstoch.read_record(flows.reshape(-1, flows.shape[2]), dates="1901-01")
    return hpcstoch.fit_model(record, framework=framework, extend="none")


def sequences(flows, count=300, framework="copula"):
    return model_of(flows, framework).generate(count, len(flows)).reshape(count, *flows.shape)


def correlation(a, b):
    """Along the years."""
    return (stats.zscore(a, axis=-3) * stats.zscore(b, axis=-3)).mean(axis=-3)


def annual(flows):
    return flows.mean(axis=-2, keepdims=True)


@pytest.fixture(scope="module")
def delaware():
    return sequences(YEARS, 600)


@pytest.mark.parametrize(
    ("statistic", "most"),
    [
        (lambda q: np.log(q.std(axis=-3)), 0.05),
        (lambda q: stats.skew(q, axis=-3), 0.12),
        (lambda q: correlation(q[..., 1:, :], q[..., :-1, :]), 0.02),
        (lambda q: correlation(q[..., 1:, :1, :], q[..., :-1, -1:, :]), 0.03),
        (lambda q: correlation(q[..., [0, 0, 0, 1, 1, 2]], q[..., [1, 2, 3, 2, 3, 3]]), 0.02),
        (lambda q: np.log(annual(q).std(axis=-3)), 0.06),
        (lambda q: correlation(annual(q)[..., 1:, :, :], annual(q)[..., :-1, :, :]), 0.06),
    ],
    ids=["deviation", "skew", "lag 1", "year's turn", "between sites", "annual deviation", "annual lag 1"],
)
def test_the_median_error_on_the_delaware(delaware, statistic, most):
    assert np.median(abs(np.median(statistic(delaware), axis=0) - statistic(YEARS))) <= most


def test_the_tails_go_beyond_the_record_but_never_to_zero(delaware):
    years = delaware[:125].reshape(-1, 4)
    assert 1.1 < np.median(years.max(axis=0) / FLOWS.max(axis=0)) < 4
    assert (years.min(axis=0) > 0).all()
    assert (years.min(axis=0) < FLOWS.min(axis=0)).all()
    np.testing.assert_allclose(delaware.mean(axis=(0, 1)), YEARS.mean(axis=0), rtol=0.025)


def test_hermite_terms_give_the_lognormals_closed_form():
    a, b = hermite_coefficients(np.exp(np.outer([0.5, 0.8], GRID)))
    expected = np.expm1(0.5 * 0.8 * 0.6) / np.sqrt(np.expm1(0.25) * np.expm1(0.64))
    assert (a * b * 0.6 ** np.arange(1, 11)).sum() == pytest.approx(expected, rel=1e-4)


def test_a_marginal_of_a_known_distribution():
    table = fit_marginal(stats.gamma(2).ppf((np.arange(500) + 0.5) / 500), 0.0)
    inner = abs(GRID) < 3.5
    np.testing.assert_allclose(table[inner], stats.gamma(2).ppf(stats.norm.cdf(GRID[inner])), rtol=0.04, atol=0.02)
    assert (np.diff(table) > 0).all()


def test_the_latent_process_is_stationary_with_the_covariances_that_it_states():
    process = LatentProcess.of(stats.zscore(np.log(YEARS[:30, :2, 0])))
    z = np.array(list(process.sequences(1, range(6000), 5)))
    np.testing.assert_allclose(np.diag(process.covariances(slice(None), 0)), 1)
    for year, lag in ((0, 0), (4, 0), (1, 1), (4, 3)):
        found = z[:, year].T @ z[:, year - lag] / len(z)
        np.testing.assert_allclose(found, process.covariances(slice(None), lag), atol=0.06)


def test_sites_that_are_dry_negative_constant_collinear_or_full_of_gaps():
    main, creek = YEARS[..., 0], YEARS[..., 2]
    gappy = np.where(np.random.default_rng(0).random(main.shape) < 0.3, np.nan, YEARS[..., 3])
    flows = np.stack([main, 3 * main, (creek - 2).clip(0), creek - 2, 0 * main + 7, 0 * main, gappy], axis=2)
    drawn = sequences(flows)
    np.testing.assert_allclose(drawn[..., 1], 3 * drawn[..., 0], rtol=1e-3)
    np.testing.assert_allclose((drawn[..., 2] == 0).mean(axis=(0, 1)), (creek <= 2).mean(axis=0), atol=0.02)
    assert (drawn[..., 3] < 0).mean() == pytest.approx((creek < 2).mean(), abs=0.03)
    assert (drawn[..., 4:6] == [7, 0]).all()
    assert drawn[..., [0, 2, 6]].min() == 0
    np.testing.assert_allclose(drawn[..., 6].mean(axis=(0, 1)), np.nanmean(gappy, axis=0), rtol=0.04)
    together = np.median(correlation(drawn[..., :1], drawn[..., 6:]))
    assert together == pytest.approx(np.median(correlation(YEARS[..., :1], YEARS[..., 3:])), abs=0.05)


def test_more_sites_than_years():
    random = np.random.default_rng(0)
    flows = np.exp(
        0.4 * (random.normal(size=(15, 12, 3)) @ random.normal(size=(3, 40)) / 2 + random.random((15, 12, 40)))
    )
    drawn = sequences(flows)
    found = np.median(correlation(drawn[..., 1:], drawn[..., :-1]), axis=0)
    assert np.median(abs(found - correlation(flows[..., 1:], flows[..., :-1]))) < 0.04


@pytest.mark.parametrize("framework", ["copula", "kirsch"])
def test_a_sequence_depends_on_its_number_alone_and_survives_saving(framework, tmp_path):
    model = model_of(YEARS, framework)
    model.save(tmp_path / "model.h5")
    again = hpcstoch.load_model(tmp_path / "model.h5").generate(2, 601, first=1)
    np.testing.assert_array_equal(model.generate(3, 530)[1:], again[:, : 12 * 530])


def test_kirsch_keeps_the_moments_and_correlations_of_the_log_flows():
    drawn, logs = np.log(sequences(YEARS, framework="kirsch")).reshape(-1, 12, 4), np.log(YEARS)
    np.testing.assert_allclose(drawn.mean(axis=0), logs.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(drawn.std(axis=0), logs.std(axis=0), rtol=0.03)
    # Months of one half-year share a factor, so theirs are exact.
    for months in (np.arange(1, 6), np.arange(7, 12)):
        found, expected = (correlation(q[:, months], q[:, months - 1]) for q in (drawn, logs))
        np.testing.assert_allclose(found, expected, atol=0.04)
    turn, expected = (correlation(q[1:, :1], q[:-1, -1:]) for q in (drawn, logs))
    np.testing.assert_allclose(turn, expected, atol=0.1)
    assert correlation(drawn[..., :1], drawn[..., 1:2]).min() > 0.95


def test_kirsch_says_that_it_shifts_flows_of_zero():
    model = model_of((YEARS - 2).clip(0), "kirsch")
    assert "shifted up" in model.warnings[0]
    assert model.generate(5, 50).min() == 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_gap_follows_its_donor_in_the_direction_of_their_correlation(sign):
    random = np.random.default_rng(0)
    donor = random.normal(size=(60, 12))
    whole = np.stack([donor, sign * 0.95 * donor + 0.3 * random.normal(size=donor.shape)], axis=2)
    ragged = whole.copy()
    ragged[:30, :, 1] = np.nan
    assert np.corrcoef(fill_gaps(ragged)[:30, :, 1].ravel(), whole[:30, :, 1].ravel())[0, 1] > 0.85
