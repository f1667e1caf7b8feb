"""Weeks and days, against recounts by pandas."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.core.timeline import Timeline
from hpcstoch.disaggregation.neighbours import Neighbours
from hpcstoch.par.closure import implied_variances, iterated_variances
from tests.support.cases import DAILY, DELAWARE
from tests.support.days import daily_statistics
from tests.support.options import PAR, pins, tiny
from tests.support.reservoir import OLD_PANDAS_CALLS, solve_reservoir

pytestmark = pytest.mark.quick_cases(1)

DAYS = pd.read_csv(DAILY, index_col=0, parse_dates=True).loc["2000":"2015"].iloc[:, 2:]
SMALL, LARGE = DAYS.columns
LATER = {"start": "2029-12-31"}
SIZE = {"sequences": 3, "years": 9}


@pytest.fixture(scope="module")
def record():
    return hpcstoch.read_record(DAYS, units="m3/s")


@pytest.fixture(scope="module")
def daily(record, tmp_path_factory):
    return hpcstoch.generate(record, tmp_path_factory.mktemp("daily"), timestep="daily", **SIZE)


@pins(["generate"], "timestep")
def test_days_are_on_the_real_calendar_and_leave_the_months_as_they_were(record, daily, generate):
    days = daily["/flows/daily"].to_pandas().loc[2]
    assert daily.read("/flows/dates").tolist() == pd.date_range("2016", "2024-12-31").strftime("%Y-%m-%d").tolist()
    np.testing.assert_allclose(days.resample("MS").mean(), daily["/flows/monthly"][2], rtol=1e-14)
    assert daily.digests["/flows/monthly"] == generate(record, **SIZE).digests["/flows/monthly"]
    more = generate(record, timestep="daily", sequences=4, years=9, block_size=1)
    np.testing.assert_array_equal(more["/flows/daily"][:3], daily["/flows/daily"])
    table = pd.read_parquet(daily.path / "flows/daily.parquet").merge(
        pd.read_parquet(daily.path / "labels/days.parquet")
    )
    row = table[(table.sequence == 2) & (table.site == LARGE) & (table.start_date.astype(str) == "2020-02-29")]
    assert row.flow.item() == days.loc["2020-02-29", LARGE]


def test_the_scorecard_has_the_records_own_statistics(daily):
    theirs = daily_statistics(DAYS, 1e-3 * DAYS.mean())
    names = {"flow_duration": "flow duration", "lag_1": "lag 1", "month_turn": "turn", "dry_share": "dry share"}
    for name, other in (names | {"annual_maximum": "annual maximum", "annual_minimum": "7-day minimum"}).items():
        ours = daily.read(f"/scorecard/MF-2.1/daily/{name}")[..., 0].squeeze()
        np.testing.assert_allclose(ours, theirs[other], rtol=1e-5 if name == "lag_1" else 1e-12)
    assert "daily/flow_duration" in daily.summary["scorecard"]["MF-2.1"]["statistics"]


@pins(["generate", "drought"], "from_months")
@pytest.mark.parametrize("framework", ["kirsch", "copula"])
def test_weeks_are_fitted_directly_unless_they_are_to_come_from_months(record, generate, drought, framework):
    options = SIZE | {"framework": framework, "water_year_start": 10}
    days = generate(record, timestep="daily", **options)["/flows/daily"].to_pandas().loc[1]
    divided, direct = (generate(record, timestep="weekly", from_months=way, **options) for way in (True, False))
    weeks = divided["/flows/weekly"].to_pandas().loc[1]
    assert weeks.index[[0, 1, 52]].strftime("%F").tolist() == ["2016-10-01", "2016-10-08", "2017-10-01"]
    np.testing.assert_allclose(days.groupby(weeks.index.searchsorted(days.index, "right")).mean(), weeks, rtol=1e-14)
    own = direct["/flows/weekly"].to_pandas().loc[1]
    assert abs(own - weeks).min(axis=None) > 0
    np.testing.assert_allclose(own.reindex(days.index).ffill().resample("MS").mean(), direct["/flows/monthly"][1])
    for way, result in ((True, divided), (False, direct)):
        found = drought(record, timestep="weekly", from_months=way, threshold=150, at=LARGE, **options)
        lacking = (150 - result["/flows/weekly"][:, :, 1]).clip(0).sum()
        assert found.read(f"/drought/{framework}/events/severity").sum() == pytest.approx(lacking)


def runs(flows, threshold):
    deficit = (threshold - flows).clip(lower=0)
    return deficit[deficit > 0].groupby((~(deficit > 0)).cumsum()).agg(["size", "sum", lambda own: own.index[0]])


def leap_day(index):
    return np.asarray(index.day_of_year - 1 + (~index.is_leap_year & (index.month > 2)))


def near(flows, day):
    apart = abs(leap_day(flows.index) - day)
    return flows[np.minimum(apart, 366 - apart) <= 15]


THRESHOLDS = {
    "Q90daily": lambda q, days: np.array([near(q, day).quantile(0.1) for day in range(366)])[leap_day(days)],
    "Q95": lambda q, days: q.quantile(0.05),
    "50%daily": lambda q, days: np.array([near(q, day).mean() / 2 for day in range(366)])[leap_day(days)],
    "Q80monthly": lambda q, days: q.groupby(q.index.month).quantile(0.2)[days.month].to_numpy(),
    ",".join(map(str, range(100, 220, 10))): lambda q, days: 90 + 10 * np.asarray(days.month),
    ",".join(map(str, range(50, 416))): lambda q, days: 50 + leap_day(days),
}


@pytest.mark.parametrize("threshold", THRESHOLDS, ids=lambda text: text[:12])
@pytest.mark.parametrize("month", [1, 7])
def test_daily_droughts_equal_a_recount(record, generate, drought, threshold, month):
    options = SIZE | {"timestep": "daily", "water_year_start": month}
    result, flows = drought(record, threshold=threshold, **options), generate(record, **options)["/flows/daily"]
    total = DAYS.sum(axis=1)
    total = total if month == 1 else total["2000-07":"2015-06"]
    events = pd.read_parquet(result.path / "drought/events.parquet")
    generated = flows.to_pandas().loc[2].sum(axis=1)
    for found, own in (
        (events[events.sequence == 2], generated),
        (pd.read_parquet(result.path / "drought/record.parquet"), total),
    ):
        expected = runs(own, THRESHOLDS[threshold](total, own.index))
        # A flow that is itself the quantile may fall on either side of it by rounding.
        found, expected = found[found.severity > 1e-9], expected[expected["sum"] > 1e-9]
        assert found.duration.tolist() == expected["size"].tolist()
        np.testing.assert_allclose(found.severity, expected["sum"], rtol=1e-9)
    assert pd.to_datetime(found[["year", "month", "day"]]).tolist() == expected.iloc[:, 2].tolist()


def test_a_short_gap_does_not_cut_the_records_drought_and_a_long_one_is_named(drought):
    options = SIZE | {"threshold": "Q80", "timestep": "daily", "at": LARGE}
    worst, days = drought(DAYS, **options).summary["record"], DAYS.copy()
    middle = days.index.get_loc("{year}-{month}-{day}".format(**worst)) + worst["duration"] // 2
    days.iloc[middle : middle + 3] = np.nan
    bridged = drought(days, **options)
    assert bridged.summary["record"] == pytest.approx(worst, rel=0.02)
    assert any("a straight line fills 6 missing values" in warning for warning in bridged.warnings)
    assert any("has 1 gap" in warning for warning in drought(days, max_missing_days=2, **options).warnings)


def test_weekly_kirsch_keeps_the_sites_together_and_its_export_reads_back(record, generate, tmp_path):
    result = generate(record, timestep="weekly", framework="kirsch", sequences=4, years=50, water_year_start=10)
    logs = np.log(result["/flows/weekly"].to_pandas())
    assert logs.corr().iloc[0, 1] == pytest.approx(np.log(record.to_pandas("weekly")).corr().iloc[0, 1], abs=0.05)
    back = hpcstoch.read_record(hpcstoch.export(result, tmp_path / "q.csv", members=0))
    np.testing.assert_array_equal(back.flows, result["/flows/weekly"][0])


def test_a_flow_duration_threshold_of_months_and_of_years(record, drought):
    months = record.to_pandas().sum(axis=1)
    for timestep, flows in ((None, months), ("annual", months.resample("YS").mean())):
        settings = drought(record, threshold="Q70", timestep=timestep, **SIZE).manifest["settings"]
        np.testing.assert_allclose(settings["threshold"], flows.quantile(0.3))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (DELAWARE, {"timestep": "daily"}, "has no days; daily flows need a daily record"),
        (DELAWARE, {"timestep": "monthly", "threshold": "Q90daily"}, "varies by day"),
        (DELAWARE, {"threshold": "Q100"}, "it must be mean"),
        (DELAWARE, {"from_months": True}, "alone"),
    ],
)
def test_refusals(drought, source, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        drought(source, **options)


@pins(PAR, "timestep")
@pytest.mark.parametrize("study", PAR)
def test_weekly_stages_have_the_weeks_statistics_and_a_years_annual_term(record, study, tmp_path):
    result = tiny(
        study, record, tmp_path, timestep="weekly", order_selection="pacf_annual", stages=52, start="2016-01-04"
    )
    iso = DAYS.index.isocalendar()
    weeks = DAYS.groupby(100 * iso.year + iso.week.clip(1, 52)).mean()[1:-1]
    tenth = weeks.index % 100 == 10
    assert result.read("/par/start_dates")[-43] == "2016-03-07"
    np.testing.assert_allclose(result["/par/mean"][-43], weeks[tenth].mean(), rtol=1e-12)
    np.testing.assert_allclose(result["/par/std"][-43], weeks[tenth].std(ddof=0), rtol=1e-12)
    np.testing.assert_allclose(
        result["/par/annual_mean"][-43], weeks.rolling(52).mean().shift()[tenth].mean(), rtol=1e-12
    )


def test_iterated_variances_are_the_solved_ones():
    phi = np.random.default_rng(0).uniform(-0.03, 0.14, (13, 13))
    np.testing.assert_allclose(iterated_variances(phi), implied_variances(phi), rtol=1e-11)
    assert np.isnan(iterated_variances(np.full((4, 4), 0.9))).all()


@pytest.mark.slow
@OLD_PANDAS_CALLS
def test_pywr_runs_on_days(daily, tmp_path):
    inflow, _ = solve_reservoir(hpcstoch.export(daily, tmp_path / "pywr", to="pywr"), LARGE)
    np.testing.assert_allclose(inflow, daily["/flows/daily"][:, :, 1].T, rtol=1e-14)


def test_exports_take_the_finest_step_or_the_one_asked_for(daily, tmp_path):
    for step in (None, "monthly"):
        table = pd.read_csv(hpcstoch.export(daily, tmp_path / f"{step}.csv", timestep=step, members=1))
        np.testing.assert_allclose(table.iloc[:, 2:], daily[f"/flows/{step or 'daily'}"][1], rtol=1e-14)
    with pytest.raises(hpcstoch.InputError, match="JADE needs weeks"):
        hpcstoch.export(daily, tmp_path / "jade", to="jade")


def test_jades_file_reads_back(record, generate, simulate, tmp_path):
    weeks = generate(record, timestep="weekly", water_year_start=10, **SIZE)
    stages = simulate(record, timestep="weekly", framework="copula", start="2020-12-21", stages=110, scenarios=2)
    for result, dataset, member, lead, year in (
        (weeks, "/flows/weekly", "sequence-0001", 13, 2017),
        (stages, "/scenarios/inflow", "scenario-0001", 1, 2021),
    ):
        back = hpcstoch.read_record(hpcstoch.export(result, tmp_path / member, to="jade") / member / "inflows.csv")
        assert (back.sites, back.dates[0].item().isocalendar()[:2]) == (record.sites, (year, 1))
        np.testing.assert_array_equal(
            back.flows, result[dataset][1, lead:][: (len(result[dataset][1]) - lead) // 52 * 52]
        )


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"order_selection": "pacf_annual", **LATER}, {"framework": "copula", **LATER}])
def test_new_zealands_weeks_come_back(reference, simulate, options):
    """In the third year, the models with a long memory would still recall the record's last years."""
    path = reference / "data/new_zealand_weekly_jade.csv"
    observed = pd.read_csv(path, skiprows=4, header=None).to_numpy()[:, 2:].reshape(50, 52, 26)
    flows = simulate(path, stages=156, scenarios=2000, non_negativity="none", **options)["/scenarios/inflow"][:, 104:]
    std = observed.std(axis=0)
    # Of 1,352 cells, one lies beyond 4.5 standard errors in a hundred runs. A copula's tails widen its deviations'.
    assert (abs(flows.mean(axis=0) - observed.mean(axis=0)) <= 4.5 * std / 2000**0.5 + 1e-9).all()
    errors = abs(flows.std(axis=0) - std)[std > 0] / std[std > 0]
    assert errors.max() < 4.5 / 4000**0.5 if "framework" not in options else np.median(errors) < 0.05


@pytest.mark.slow
def test_the_reports_draw_weeks_and_days(record, daily, drought, simulate):
    risk = drought(record, threshold="Q90weekly", refits=5, framework="copula", **SIZE)
    for result, words in ((daily, "Flow-duration curves of daily"), (risk, "mean annual 1-week minimum")):
        assert words in hpcstoch.write_report(result).read_text()
    assert (
        "52 seasons"
        in hpcstoch.write_report(simulate(record, timestep="weekly", order_selection="pacf_annual")).read_text()
    )


def test_sequences_with_the_same_months_have_their_own_days():
    days = hpcstoch.read_record(DAILY).days
    timeline, neighbours = Timeline("monthly", 12 * 2030, 5), Neighbours.of(days.bridged(3)[0], False)
    months = np.ascontiguousarray(hpcstoch.read_record(DAILY).flows[12:72])
    first, again, second = (neighbours.divide(months, timeline, 1, sequence) for sequence in (0, 0, 1))
    assert (first == again).all() and (first != second).mean() > 0.5


def test_the_days_of_each_sequence_are_drawn_under_its_own_number(generate, monkeypatch):
    numbers, divide = [], Neighbours.divide
    monkeypatch.setattr(Neighbours, "divide", lambda *given: numbers.append(given[-1]) or divide(*given))
    generate(DAILY, timestep="daily", sequences=3, years=1)
    assert numbers[-3:] == [0, 1, 2]
