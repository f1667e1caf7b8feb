"""The sampling interval, against closed forms and on records from a known model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hpcstoch
from hpcstoch.analyses import sampling
from hpcstoch.analyses.droughts.tail import tail_periods
from hpcstoch.analyses.sampling import expanded_limit, sampling_limits
from tests.support.cases import DELAWARE
from tests.support.known import in_months, lognormal_ar1, true_period, two_regimes

pytestmark = pytest.mark.quick_cases(1)


def record_of(model, seed, years=80):
    random = np.random.default_rng(seed)
    return hpcstoch.read_record(in_months(random, model(random, years)), dates="1901-01")


def test_an_exponential_tail_goes_on_beyond_the_worst_event():
    events, severities = -np.log((np.arange(2000) + 0.5) / 2000), np.array([1.0, 6.0, 12.0])
    np.testing.assert_allclose(tail_periods(events, 10_000, severities), 5 * np.exp(severities), rtol=0.05)


def test_the_limits_are_percentiles_that_stretch_against_the_refits_bias():
    sampled, estimate = np.arange(1.0, 1001)[:, None], np.array([500.0])
    np.testing.assert_allclose(sampling_limits(sampled, None, estimate)[:, 0], [25, 976], atol=1)
    # If 60 % of the refits are under the fit's own value, the upper limit is at Φ(2·0.253 + 1.96).
    np.testing.assert_allclose(sampling_limits(sampled, np.array([[600.5]]), estimate)[:, 0], [25, 993], atol=2)
    assert np.isnan(sampling_limits(sampled, None, np.array([np.nan]))).all()


@pytest.mark.parametrize("droughts", [8, 16, 100])
def test_the_percentiles_expand_as_students_t_does(droughts):
    expected = stats.t(droughts - 1).ppf(0.975) * np.sqrt(droughts / (droughts - 1))
    assert expanded_limit(5 * droughts) == pytest.approx(expected, abs=0.01)


def test_a_short_records_interval_reaches_further_into_the_refits(drought, monkeypatch):
    """With 20 years, Student's t takes the least and the greatest of 100 refits. The normal would leave some out."""
    refits, limits = [], sampling.sampling_limits
    monkeypatch.setattr(sampling, "sampling_limits", lambda *given: refits.append(given[0]) or limits(*given))
    result = drought(record_of(lognormal_ar1, 1, 20), sequences=10, years=200, refits=100)
    found = [result.read(f"/drought/MF-2.1/sampling_{side}")[:5] for side in ("low", "high")]
    np.testing.assert_array_equal(found, np.sort(refits[0][:, -1, :5], axis=0)[[0, -1]])


@pytest.mark.slow
def test_four_times_the_record_halves_the_interval(drought):
    def width(years, seed):
        result = drought(record_of(lognormal_ar1, seed, years), severity=100, threshold=100, sequences=50, refits=60)
        ((low, high),) = result.summary["frameworks"]["MF-2.1"]["asked_sampling"]
        return np.log(high / low)

    short, long = (np.mean([width(years, seed) for seed in range(4)]) for years in (100, 400))
    assert short / long == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("framework", ["MF-2.2", "MF-2.3", "PAR", "kirsch"])
def test_the_refits_lie_on_both_sides_of_the_return_periods(drought, framework):
    """A limit is moved to the estimate if it falls short, so only a strict inequality shows anything."""
    result = drought(DELAWARE, framework=framework, sequences=20, years=500, refits=12)
    for table in ("return_periods", "conditional"):
        rows = pd.read_parquet(result.path / f"drought/{table}.parquet").dropna(subset="return_period_years")
        assert len(rows) > 10
        assert rows.return_period_years.between(rows.sampling_low, rows.sampling_high, "neither").mean() > 0.8
        assert (rows.sampling_low < rows.sampling_high).all()
    assert any("under 40 fits" in warning for warning in result.manifest["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("model", [lognormal_ar1, two_regimes])
def test_the_interval_holds_the_true_return_period(drought, model):
    """Of 20 records. scripts/measure_trust.py does a hundred."""
    long, held = model(np.random.default_rng(0), 10**6), 0
    for seed in range(1, 21):
        result = drought(record_of(model, seed), sequences=100, refits=100)
        (threshold,), worst = result.manifest["settings"]["threshold"], result.summary["record"]["severity"]
        low, high = result.summary["frameworks"]["MF-2.1"]["record_sampling"]
        held += low <= true_period(long, threshold, worst) <= high
    assert held >= 17
