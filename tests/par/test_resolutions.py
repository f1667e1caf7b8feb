"""Weeks that share a month, weekly and custom seasons, and months that give way to quarters."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import FLOWS, MONTHS_AND_QUARTERS, QUARTERS, month, monthly_stages

DAYS = np.array([(month(1945, k + 2) - month(1945, k + 1)).days for k in range(len(FLOWS))])[:, None]
QUARTERLY = (FLOWS * DAYS).reshape(-1, 3, 4).sum(axis=1) / DAYS.reshape(-1, 3, 1).sum(axis=1)
WEEKLY = {"cycle_type": "weekly", "seasons": [{"id": w, "month_start": 1} for w in range(52)]}


def weeks(first, count, season):
    return [(day, day + timedelta(7), season(day)) for day in (first + timedelta(7 * k) for k in range(count))]


def quarters(count, first=1):
    edges = [month(2025, first + 3 * k) for k in range(count + 1)]
    return [(start, end, 12 + start.month // 3) for start, end in pairwise(edges)]


@pytest.mark.parametrize("scheme", ["in_sample", "out_of_sample"])
@pytest.mark.parametrize(
    "method", ["saa", "lhs", "qmc_sobol", "qmc_halton", "selective", "quantised", "historical_residuals"]
)
def test_weeks_of_a_month_share_its_noise(simulate, make_case, scheme, method):
    stages = weeks(date(2025, 1, 4), 4, lambda day: 0) + monthly_stages(2, first=2)
    result = simulate(make_case(stages=stages, method=method), scheme=scheme)
    noise, inflow = result.read("/tree/noise").reshape(6, 5, 4), result.read("/scenarios/inflow")
    assert (noise[:4] == noise[0]).all()
    assert (inflow[:, :4] == inflow[:, :1]).all()
    assert (noise[4] != noise[0]).all()


def test_a_month_is_the_mean_of_its_observed_days_and_its_weeks(simulate, make_case):
    stages = weeks(date(2025, 1, 11), 3, lambda day: 0) + monthly_stages(1, first=2)
    case = make_case(stages=stages, flows=None, hydros=1, openings=1).stats(first=-1).coefficients(0.5)
    case.stats(mean=np.array([100.0, 110.0, 120.0, 130.0, 100.0])[:, None], first=-1)
    recent = [{"hydro_id": 0, "start_date": "2025-01-01", "end_date": "2025-01-11", "value_m3s": 40.0}]
    result = simulate(case.edit("initial_conditions.json", "recent_observations", recent), non_negativity="none")
    inflow, noise = result.read("/scenarios/inflow")[0, :, 0], result.read("/tree/noise")[:, 0]
    # Each week looks back to December, not to the week before it.
    np.testing.assert_allclose(inflow[:3], np.array([110, 120, 130]) + 0.5 * (FLOWS[-1, 0] - 100) + 16 * noise[:3])
    january = (10 * 40 + 7 * inflow[:3].sum()) / 31
    assert inflow[3] == pytest.approx(100 + 0.5 * (january - 130) + 16 * noise[3])


@pytest.mark.parametrize("new", [False, True])
def test_quarters_are_fitted_to_duration_weighted_history_and_read_quarterly_lags(simulate, make_case, new):
    case = make_case(new=new, stages=monthly_stages(6) + quarters(4, first=7), seasons=MONTHS_AND_QUARTERS, openings=1)
    result = simulate(case, non_negativity="none", max_order=3, order_selection="aic")
    mean, std, phi, ratio = (
        result.read(f"/par/{name}")[-4:] for name in ("mean", "std", "coefficients", "residual_std_ratio")
    )
    by_quarter = np.roll(QUARTERLY.reshape(-1, 4, 4), 2, axis=1)
    np.testing.assert_allclose([mean, std], [by_quarter.mean(axis=0), by_quarter.std(axis=0)], rtol=1e-12)
    assert phi[0].any()

    inflow, noise = result.read("/scenarios/inflow")[0], result.read("/tree/noise")
    past = [QUARTERLY[-1], np.average(inflow[:3], 0, [31, 28, 31]), np.average(inflow[3:6], 0, [30, 31, 30])]
    for q in range(4):
        z = sum(phi[q, :, lag - 1] * (past[-lag] - mean[q - lag]) / std[q - lag] for lag in (1, 2, 3))
        past.append(mean[q] + std[q] * (z + ratio[q] * noise[6 + q]))
    np.testing.assert_allclose(inflow[6:], past[3:], rtol=1e-10)


def test_historical_replay_across_the_change_of_resolution(simulate, make_case):
    case = make_case(stages=monthly_stages(3) + quarters(3, first=4), seasons=MONTHS_AND_QUARTERS)
    result = simulate(case, scheme="historical")
    for inflow, year in zip(
        result.read("/scenarios/inflow"), result.read("/scenarios/inflow_source") - 1945, strict=True
    ):
        np.testing.assert_allclose(inflow, [*FLOWS[12 * year :][:3], *QUARTERLY[4 * year + 1 :][:3]], rtol=1e-13)


def test_custom_seasons_may_cross_the_new_year(fit, make_case):
    halves = [{"id": 5, "month_start": 11, "month_end": 4, "day_end": 30}, {"id": 2, "month_start": 5, "month_end": 10}]
    stages = [(date(2025, 5, 1), date(2025, 11, 1), 2), (date(2025, 11, 1), date(2026, 5, 1), 5)]
    result = fit(make_case(stages=stages, seasons={"cycle_type": "custom", "seasons": halves}), max_order=1)
    winters = (FLOWS * DAYS)[10:-2].reshape(-1, 12, 4)[:, :6].sum(axis=1) / DAYS[10:-2].reshape(-1, 12, 1)[:, :6].sum(
        axis=1
    )
    np.testing.assert_allclose(result.read("/par/mean")[1], winters.mean(axis=0), rtol=1e-12)
    assert any("only part of 8 hydro-periods" in warning for warning in result.warnings)


@pytest.mark.parametrize("new", [False, True])
def test_weekly_seasons_with_week_53(fit, make_case, new):
    def season(day):
        return min(day.isocalendar().week, 52) - 1

    past = weeks(date(1990, 1, 1), 35 * 52 + 6, season)
    values = 100 + 20 * np.random.default_rng(1).normal(size=len(past))
    case = make_case(new=new, stages=weeks(date(2024, 12, 30), 52, season), seasons=WEEKLY, flows=None, hydros=1)
    result = fit(case.history(0, [week[0] for week in past], [week[1] for week in past], values))
    iso = np.array([week[0].isocalendar()[:2] for week in past])
    last = [values[(iso[:, 0] == year) & (iso[:, 1] >= 52)].mean() for year in range(1990, 2025)]
    np.testing.assert_allclose(result.read("/par/mean")[[0, 51], 0], [values[iso[:, 1] == 1].mean(), np.mean(last)])


@pytest.mark.parametrize("new", [False, True])
def test_history_cannot_be_split(fit, make_case, new):
    case = make_case(
        new=new, stages=weeks(date(2024, 12, 30), 4, lambda day: day.isocalendar().week - 1), seasons=WEEKLY
    )
    with pytest.raises(hpcstoch.InputError, match="not split into shorter ones"):
        fit(case)


def test_stages_with_no_seasons_lag_on_one_another(simulate, make_case):
    case = make_case(
        stages=weeks(date(2025, 1, 1), 3, lambda day: None), seasons=None, flows=None, hydros=1, openings=1
    )
    result = simulate(case.stats(first=-1).coefficients(0.5, ratio=None), non_negativity="none")
    expected = [FLOWS[-1, 0]]
    for eta in result.read("/tree/noise")[:, 0]:
        expected.append(100 + 0.5 * (expected[-1] - 100) + 20 * np.sqrt(0.75) * eta)
    np.testing.assert_allclose(result.read("/scenarios/inflow")[0, :, 0], expected[1:])


def test_quarters_alone_aggregate_monthly_history(fit, make_case):
    result = fit(make_case(stages=quarters(4), seasons={"cycle_type": "custom", "seasons": QUARTERS}))
    np.testing.assert_allclose(result.read("/par/mean"), QUARTERLY.reshape(-1, 4, 4).mean(axis=0), rtol=1e-12)


def test_stages_longer_than_their_seasons_keep_their_means_and_are_pointed_out(simulate, make_case):
    case = make_case(stages=[(start, end, start.month - 1) for start, end, _ in quarters(8)])
    result = simulate(case, scheme="out_of_sample", non_negativity="none", scenarios=4000)
    errors = (result.read("/scenarios/inflow").mean(axis=0) - result.read("/par/mean")[-8:]) / result.read("/par/std")[
        -8:
    ]
    assert abs(errors[-4:]).max() < 4 / np.sqrt(4000)
    assert any("much longer than its season" in warning for warning in result.warnings)
