"""Transforms, AIC and the AR(1) models."""

import warnings

import numpy as np
import pytest
from scipy import stats

from hpcstoch.annual.arma import information_criteria
from hpcstoch.annual.autoregression import fit_autoregression
from hpcstoch.annual.transforms import Transform, best_kind, candidates
from tests.support.cases import FLOWS

ANNUAL = FLOWS.reshape(-1, 12, 4).mean(axis=1)
QUANTILES = stats.probplot(np.zeros(101), fit=False)[0]


@pytest.mark.parametrize(
    ("flows", "expected"),
    [
        (50 + 5 * QUANTILES, Transform("normal")),
        (np.exp(QUANTILES), Transform("lognormal")),
        (np.exp(QUANTILES) - 4, Transform("lognormal3", -4.0)),
        ((9 + QUANTILES) ** (1 / 1.4), Transform("boxcox", 0.0, 1.4)),
    ],
)
def test_each_kind_is_recognised(flows, expected):
    found = candidates(flows)
    transform, statistic = found[best_kind(found)]
    assert transform.kind == expected.kind
    assert (transform.bound, transform.exponent, statistic) == pytest.approx((expected.bound, expected.exponent, 1.0))


@pytest.mark.parametrize(
    "flows", [ANNUAL[:, 0], ANNUAL[:, 0] - 140, np.maximum(ANNUAL[:, 0] - 160, 0), -np.exp(QUANTILES)]
)
def test_filliben_matches_scipy_and_inverses_are_exact_and_never_nan(flows):
    found = candidates(np.append(flows, np.nan))
    assert ("lognormal" in found) == (flows.min() > 0)
    for transform, statistic in found.values():
        assert statistic == pytest.approx(stats.probplot(transform.forward(flows))[1][2], abs=1e-12)
        np.testing.assert_allclose(transform.inverse(transform.forward(flows)), flows, atol=1e-8)
        extreme = transform.inverse(np.array([-1e300, -1e6, -50.0, -1.0, 0.0, 50.0, 1e6, 1e300]))
        assert np.isfinite(extreme).all()
        assert (np.diff(extreme) >= 0).all()


@pytest.mark.parametrize("gaps", [[], [3, 40, 41]])
def test_aic_matches_statsmodels(gaps):
    from statsmodels.tsa.arima.model import ARIMA

    series = ANNUAL[:, 2].copy()
    series[gaps] = np.nan
    z = (series - np.nanmean(series)) / np.nanstd(series)
    with warnings.catch_warnings(action="ignore"):
        fits = [ARIMA(z, order=(p, 0, 0), trend="n").fit() for p in range(3)]
        # ARMA(1,1) has several maxima, and statsmodels climbs to the nearest.
        mixed = [ARIMA(z, order=(1, 0, 1), trend="n").fit([phi, -0.9 * phi, 1.0]) for phi in (-0.9, 0.1, 0.9)]
    fits.append(min(mixed, key=lambda fit: fit.aic))
    np.testing.assert_allclose(information_criteria(series), [fit.aic - 2 for fit in fits], atol=1e-4)


def test_matalas_keeps_the_lag_0_and_lag_1_covariances():
    model, z = fit_autoregression(ANNUAL), stats.zscore(ANNUAL, ddof=1)
    lag_0, a = np.cov(z.T), model.coefficients
    np.testing.assert_allclose(a @ lag_0, z[1:].T @ z[:-1] / 79, atol=1e-10)
    np.testing.assert_allclose(a @ lag_0 @ a.T + model.covariance, lag_0, atol=1e-10)


def regression(series):
    z = stats.zscore(series, ddof=1)
    regressors = np.column_stack([np.ones(len(z) - 1), z[:-1]])
    beta = np.linalg.lstsq(regressors, z[1:])[0]
    errors = z[1:] - regressors @ beta
    return beta.T, errors.T @ errors, np.linalg.inv(regressors.T @ regressors), len(errors) - len(beta)


def test_single_site_posterior_is_inverse_chi_square_and_student():
    series = np.random.default_rng(3).normal(size=(30, 1))
    beta, scatter, spread, dof = regression(series)
    betas, variances, _ = fit_autoregression(series).draws(range(100_000), seed=1, stream=0)
    assert stats.kstest(scatter.item() / variances.ravel(), stats.chi2(dof).cdf).pvalue > 0.001
    assert stats.kstest(scatter.item() / variances.ravel(), stats.chi2(dof + 1).cdf).pvalue < 1e-9
    student = (betas[:, 0, 1] - beta[0, 1]) / np.sqrt(scatter.item() / dof * spread[1, 1])
    assert stats.kstest(student, stats.t(dof).cdf).pvalue > 0.001


def test_multi_site_posterior_has_the_kronecker_covariance():
    series = np.random.default_rng(4).normal(size=(50, 2)) @ [[1.0, 0.8], [0.0, 0.6]]
    beta, scatter, spread, dof = regression(series)
    betas, covariances, _ = fit_autoregression(series).draws(range(60_000), seed=1, stream=0)
    np.testing.assert_allclose(covariances.mean(axis=0), scatter / (dof - 3), rtol=0.005)
    root = np.linalg.cholesky(np.kron(scatter / (dof - 3), spread))
    white = np.linalg.solve(root, (betas - beta).reshape(-1, 6).T)
    np.testing.assert_allclose(white @ white.T / 60_000, np.eye(6), atol=0.025)


def test_draws_that_are_not_stationary_are_redrawn_and_counted():
    model = fit_autoregression(np.cumsum(np.random.default_rng(2).normal(size=(25, 1)) + 0.5, axis=0))
    betas, _, redrawn = model.draws(range(500), seed=1, stream=0)
    assert redrawn > 20
    assert abs(betas[:, 0, 1]).max() < 1
    np.testing.assert_array_equal(model.draws(range(300, 500), seed=1, stream=0)[0], betas[300:])
