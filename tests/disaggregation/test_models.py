import numpy as np
import pytest

from hpcstoch.disaggregation.adjustment import adjust
from hpcstoch.disaggregation.linear import fit_linear
from hpcstoch.disaggregation.scales import fit_scales
from hpcstoch.disaggregation.steps import fit_by_regime
from tests.support.cases import FLOWS

NONE = np.empty((0, 0))
MONTHS = np.ascontiguousarray(FLOWS.reshape(80, 12, 4).transpose(1, 2, 0))  # [month, site, year]


def standard(flows):
    return (flows - flows.mean(axis=-1, keepdims=True)) / flows.std(axis=-1, ddof=1, keepdims=True)


def adjusted(parts, total, weights=NONE, floored=False):
    values = np.array(parts, float)[None, :, None]
    zeros = adjust(values, False, np.array([[float(total)]]), weights, np.full((1, len(parts)), floored), 0, 1)
    return values.ravel().tolist(), zeros


def test_adjustments_by_hand():
    assert adjusted([1, 3], 8) == ([2, 6], 0)
    assert adjusted([1, 3], 8, np.array([[3.0, 1.0]])) == ([4, 4], 0)
    assert adjusted([5, -5], 2) == ([6, -4], 0)  # The usual factor would be 2/0.
    assert adjusted([0, 0], 2) == ([1, 1], 0)
    assert adjusted([-1, 1, 3], 8, floored=True) == ([0, 2, 6], 1)
    assert adjusted([1, 9], 4, np.array([[1.0, 1.0]]), floored=True) == ([0, 4], 1)


def test_valencia_schaake_is_the_textbook_formula_with_a_singular_covariance():
    y, x = standard(MONTHS[:, 0]), standard(MONTHS[:, 0].mean(axis=0, keepdims=True))
    model, s = fit_linear(x[None], y[None], 80, 0), np.cov(y, x)
    np.testing.assert_allclose(model.a[0], s[:12, 12:], atol=1e-12)
    np.testing.assert_allclose(model.b[0] @ model.b[0].T, s[:12, :12] - s[:12, 12:] @ s[12:, :12], atol=1e-12)
    assert np.linalg.matrix_rank(model.b[0]) == 11


def test_lanes_model_is_least_squares_within_the_year():
    y, x = standard(MONTHS[:, [0, 2]]), standard(MONTHS[:, [0, 2]].mean(axis=0, keepdims=True))
    model, regressors = fit_linear(x, y, 80, 2), np.vstack([x[0], y[4]])
    slopes = np.linalg.lstsq(regressors.T, y[5].T)[0].T
    np.testing.assert_allclose(np.hstack([model.a[5], model.c[5]]), slopes, atol=1e-10)
    np.testing.assert_allclose(model.b[5] @ model.b[5].T, np.cov(y[5] - slopes @ regressors), atol=1e-10)
    assert model.c[0].any()
    assert not fit_linear(x, y, 80, 2, across_years=False).c[0].any()


def test_with_lanes_correction_mejia_rousselle_keeps_covariances_and_adds_up():
    sites, random = MONTHS.mean(axis=0), np.random.default_rng(1)
    y, x = standard(sites), standard(sites.sum(axis=0, keepdims=True))
    model, phi = fit_linear(x[None], y[None], 80, 4), (x[0, 1:] * x[0, :-1]).sum() / 79
    totals = random.normal(size=200_000)
    for t in range(1, len(totals)):
        totals[t] = phi * totals[t - 1] + np.sqrt(1 - phi**2) * totals[t]
    parts = model.run(totals[None, None], random.normal(size=(1, 4, len(totals))))[0]
    np.testing.assert_allclose(np.cov(parts, totals), np.cov(y, x), atol=0.02)
    np.testing.assert_allclose(sites.std(axis=1) @ parts, sites.sum(axis=0).std() * totals, atol=1e-6)


def test_the_regime_disaggregation_adds_up_with_no_adjustment():
    months, random = MONTHS[:, :1], np.random.default_rng(1)
    wet = random.random(80)
    model = fit_by_regime(months.mean(axis=0, keepdims=True), months, np.zeros((12, 1), bool), np.c_[1 - wet, wet])
    totals = random.uniform(50, 300, (1, 1, 1000))
    parts = model.propose(totals, random.integers(0, 2, 1000), random.normal(size=(12, 1, 1000)))
    np.testing.assert_allclose(parts.mean(axis=0), totals[0], rtol=1e-9)


@pytest.mark.parametrize("kind", [None, "normal", "lognormal", "lognormal3", "boxcox"])
def test_scales_give_back_the_records_mean_and_deviation(kind):
    record = MONTHS[8:9, 2:3]
    scales = fit_scales(record, np.array([True]), kind)[0]
    flows = scales.to_flows(np.random.default_rng(1).normal(size=(1, 1, 2_000_000))).clip(0)
    assert [flows.mean(), flows.std()] == pytest.approx([record.mean(), record.std(ddof=1)], rel=0.02)
