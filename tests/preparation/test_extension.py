"""Short gauges and gaps, against the flows that were cut out."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.preparation.extension import NONE, OWN, extend
from hpcstoch.preparation.steps import Preparation, Prepared
from tests.support.calibration import known_river
from tests.support.cases import DAILY, DELAWARE, FLOWS

SITES = hpcstoch.read_record(DELAWARE).sites


def record_of(flows):
    return hpcstoch.read_record(flows, dates="1945-01", names=SITES[: flows.shape[1]])


def cut(site, first, years, flows=FLOWS):
    """Keep only these years of one site."""
    flows = flows.copy()
    flows[: 12 * first, site] = flows[12 * (first + years) :, site] = np.nan
    return flows


def extended(flows):
    record, estimates = extend(record_of(flows).monthly(""))
    return record.flows, estimates


def annual(flows):
    return flows.reshape(-1, 12, flows.shape[-1]).mean(axis=1)


def test_cuts_of_the_delaware_get_their_mean_variance_and_correlations_back():
    errors = []
    for site in range(4):
        for first, years in [(first, years) for years in (10, 20, 30) for first in range(0, 51, 10)]:
            flows, _ = extended(given := cut(site, first, years))
            np.testing.assert_array_equal(flows[~np.isnan(given)], given[~np.isnan(given)])
            figures = [
                (
                    own.mean(),
                    own.std(),
                    annual(one)[:, site].std(),
                    np.corrcoef(own[1:], own[:-1])[0, 1],
                    *np.corrcoef(one.T)[site],
                )
                for one, own in ((flows, flows[:, site]), (FLOWS, FLOWS[:, site]))
            ]
            errors.append(abs(np.divide(*figures) - 1))
    assert (np.quantile(errors, 0.9, axis=0) < [0.05, 0.1, 0.15, 0.1, *[0.03] * 4]).all()


@pytest.mark.parametrize("framework", [None, "copula"])
def test_a_gauge_of_ten_dry_years_stays_below_its_neighbour(generate, framework):
    result = generate(record_of(cut(1, 16, 10)), framework=framework, sequences=200)
    flows = result.read("/flows/monthly")
    assert flows[..., 1].mean() == pytest.approx(FLOWS[:, 1].mean(), rel=0.04)
    whole = generate(DELAWARE, framework=framework, sequences=200).read("/flows/monthly")
    assert (flows[..., 1] < flows[..., 0]).mean() < (whole[..., 1] < whole[..., 0]).mean() + 0.05
    assert not any("rejects" in warning or "dropped" in warning for warning in result.warnings)
    (estimate,) = result.summary["prepared"]["estimates"]
    assert (estimate["site"], estimate["from"], estimate["count"]) == (SITES[1], SITES[0], 840)
    table = pd.read_parquet(result.path / "flows/prepared.parquet").query("estimated")
    assert (set(table.site), len(table), set(table.year) & {*range(1961, 1971)}) == ({SITES[1]}, 840, set())
    assert "wholly or partly estimated" in hpcstoch.write_report(result).read_text()


def test_a_short_neighbour_costs_trenton_nothing_and_the_record_is_of_observed_flows(fresh):
    options = {"at": "each", "yields": "70%", "sequences": 2000, "refits": 0}
    whole, short, released = (
        hpcstoch.storage(record_of(flows), fresh(), extend=choice, **options).summary
        for flows, choice in ((FLOWS, None), (cut(2, 30, 50), None), (cut(2, 30, 50), "none"))
    )
    needed = [one["frameworks"]["MF-2.1"]["storage"][3][0][3][0] for one in (whole, short, released)]
    assert needed[1] == pytest.approx(needed[0], rel=0.1)
    assert needed[2] < 0.6 * needed[0]
    assert short["record"]["storage"][3] == whole["record"]["storage"][3]
    assert short["record"]["storage"][2][0] < 0.7 * whole["record"]["storage"][2][0]


def test_the_best_site_that_was_observed_at_the_time_is_the_donor():
    flows = cut(1, 40, 40)
    flows[:120, 0] = np.nan
    assert [(one.donor, one.size) for one in extended(flows)[1] if one.site == 1] == [(0, 360), (3, 120)]


def test_with_no_helpful_neighbour_every_year_is_still_used(generate):
    flows = cut(1, 60, 20, np.c_[FLOWS[:, 3], known_river(np.random.default_rng(0), 80)])
    assert {one.donor for one in extended(flows)[1]} <= {NONE, OWN}
    result = generate(record_of(flows), sequences=200)
    assert any("no other site helps" in warning for warning in result.warnings)
    np.testing.assert_allclose(result.read("/flows/monthly").mean(axis=(0, 1)), np.nanmean(flows, axis=0), rtol=0.03)


@pytest.mark.parametrize("framework", [None, "copula"])
def test_dry_and_early_years_that_lack_a_month_count(generate, framework):
    flows = FLOWS[:, 3:].copy()
    years = np.union1d(np.argsort(annual(flows)[:, 0])[:25], range(5))
    flows[12 * years + years % 12] = np.nan
    result = generate(record_of(flows), framework=framework, sequences=200)
    assert result.warnings == [] or all("set to 0" in warning for warning in result.warnings)
    assert result.read("/flows/monthly").mean() == pytest.approx(FLOWS[:, 3].mean(), rel=0.02)
    filled = result.read("/prepared/flows")[np.isnan(flows)]
    assert filled.sum() < 0.95 * np.nanmean(flows.reshape(80, 12), axis=0)[years % 12].sum()


def test_dry_negative_and_constant_sites_keep_their_kind():
    flows = np.c_[FLOWS[:, 3], (FLOWS[:, 2] - 2).clip(0), FLOWS[:, 1] - 150, np.full(960, 7.0)]
    given = flows.copy()
    given[:480, 1:] = np.nan
    found, _ = extended(given)
    assert (found[:, 1].min(), set(found[:, 3])) == (0, {7})
    assert (found[:480, 2] < 0).mean() == pytest.approx((flows[:480, 2] < 0).mean(), abs=0.07)
    assert (abs(found.mean(axis=0) - flows.mean(axis=0)) <= 0.1 * flows.std(axis=0)).all()


def test_a_complete_record_is_left_alone_even_with_partial_ends(generate):
    results = [generate(DELAWARE, water_year_start=10, extend=one, sequences=2, years=3) for one in ("auto", "none")]
    assert (results[0].digests, "prepared" in results[0].summary) == (results[1].digests, False)


def test_the_error_of_the_estimates_is_as_large_as_is_said():
    random, errors, said = np.random.default_rng(0), [], []
    for _ in range(60):
        shared, own = (known_river(random, 80, 0.3) for _ in range(2))
        flows = np.c_[shared, shared**0.6 * own**0.4]
        prepared = Preparation(True).of(record_of(cut(1, 30, 12, flows)).monthly(""))
        errors.append((prepared.record.flows - flows)[:, 1].mean() / annual(flows)[:, 1].std())
        said.append(prepared.errors[1])
    assert np.mean(np.square(errors)) == pytest.approx(np.mean(said), rel=0.4)


def test_that_error_widens_the_predictive_flows_and_each_refit_estimates_again(fresh, monkeypatch):
    record, seen, sound = record_of(cut(2, 30, 10)), [], Prepared.again
    spreads = []
    for errors in (np.zeros(4), np.array([0, 0, 0.5, 0])):
        with monkeypatch.context() as patch:
            patch.setattr(Prepared, "errors", errors)
            flows = np.asarray(hpcstoch.fit_model(record, predictive=True).generate(300, 30))
        spreads.append(flows.mean(axis=1).std(axis=0))
    assert spreads[1][2] > 1.3 * spreads[0][2]
    monkeypatch.setattr(Prepared, "again", lambda *arguments: seen.append(one := sound(*arguments)) or one)
    hpcstoch.storage(record, fresh(), sequences=5, refits=3, predictive=False)
    assert [sum(one.size for one in prepared.estimates) for prepared in seen] == [840] * 3
    assert len({prepared.record.flows.sum() for prepared in seen}) == 3


@pytest.mark.slow
def test_weeks_are_extended_too(generate):
    days = hpcstoch.read_record(DAILY).to_pandas("daily").iloc[:, :2]
    short = days.copy()
    short.iloc[(short.index.year < 1961) | (short.index.year > 1971), 1] = np.nan
    flows = generate(short, framework="copula", timestep="weekly", sequences=50).read("/flows/weekly")
    assert flows[..., 1].mean() == pytest.approx(days.iloc[:, 1].mean(), rel=0.05)


def test_sites_with_like_gaps_keep_their_correlation():
    flows = cut(1, 20, 25, cut(0, 23, 30))
    np.testing.assert_allclose(np.corrcoef(extended(flows)[0].T), np.corrcoef(FLOWS.T), atol=0.015)
