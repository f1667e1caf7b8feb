"""`outlook`, against a known process, recounts and real rivers."""

import re

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.forecast.history import History
from hpcstoch.forecast.regression import Regression
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.options import pins
from tests.support.outlooks import hindcasts
from tests.support.reservoir import OLD_PANDAS_CALLS, by_hand
from tests.support.systems import faulty, named, pywr_model

OUTLOOK, SITE, HM3 = ["outlook"], "USGS-01440000", 365.25 / 12 * 0.0864
SYSTEM = ("model", "pywr", "bind", "parameters", "batch", "on_error", "run_timeout", "event", "allow_code")


def table(result, name):
    return pd.read_parquet(result.path / f"outlook/{name}.parquet")


def known(years, phi=0.8, seed=0):
    """The logarithms are an AR(1) of deviation 0.2 about a seasonal mean."""
    scores = np.random.default_rng(seed).normal(size=12 * years) * np.sqrt(1 - phi**2)
    for t in range(1, len(scores)):
        scores[t] += phi * scores[t - 1]
    return np.exp(3 + np.sin(np.arange(12 * years) * np.pi / 6) + 0.2 * scores), scores


@pins(OUTLOOK, "months", "sequences", "seed", "start")
def test_the_fan_is_that_of_the_known_process_from_its_last_month(outlook):
    flows, scores = known(600)
    last = int(np.flatnonzero(scores < -2)[-1])
    options = {"start": str(np.datetime64("1401-01") + last + 1), "months": 6, "sequences": 4000}
    result, leads = outlook(record := hpcstoch.read_record(flows[:, None], dates="1401-01"), **options), np.arange(1, 7)
    drawn = (np.log(result.read("/outlook/flows")[..., 0]) - 3 - np.sin((last + leads) * np.pi / 6)) / 0.2
    np.testing.assert_allclose(drawn.mean(axis=0), scores[last] * 0.8**leads, atol=0.25)
    np.testing.assert_allclose(drawn.std(axis=0), np.sqrt(1 - 0.64**leads), 0.1)
    assert np.corrcoef(drawn[:, 4], drawn[:, 5])[0, 1] == pytest.approx(0.78, abs=0.05)
    cut = hpcstoch.read_record(flows[: last + 1, None], dates="1401-01")
    np.testing.assert_array_equal(outlook(cut, months=6).read("/outlook/flows"), result["/outlook/flows"][:50])
    assert not np.array_equal(outlook(record, seed=1, **options)["/outlook/flows"][:5], result["/outlook/flows"][:5])


def test_outlooks_from_short_records_hold_as_often_as_they_say():
    """With 12 years, most of the doubt is of the parameters."""
    flows = known(13 * 400, seed=1)[0].reshape(400, -1).T
    drawn = Regression.of(History(flows[:-12]), 12).draw(0, range(999)).cumsum(axis=1)
    outside = (drawn < flows[-12:].cumsum(axis=0)).mean(axis=0)[[0, 2, 11]]
    np.testing.assert_allclose((abs(outside - 0.5) > 0.45).mean(axis=1), 0.1, atol=0.04)


def test_a_river_that_is_dry_in_half_of_its_months_is_inside_its_ranges():
    flows = np.maximum(np.exp(known(41 * 200, seed=2)[1]) - 1, 0).reshape(200, -1).T
    drawn, outcome = Regression.of(History(flows[:-12]), 12).draw(0, range(999)), flows[-12:]
    low, high = np.quantile(np.maximum(drawn, 0), [0.05, 0.95], axis=0)
    assert (outcome > high).mean() == pytest.approx(0.05, abs=0.025) and (outcome < low).mean() < 0.05
    assert (drawn[:, 6:] <= 0).mean() == pytest.approx(0.5, abs=0.08)


@pytest.mark.slow
def test_real_rivers_are_inside_their_ranges_and_better_known_than_by_their_usual_flows(reference):
    paths = sorted((reference / "data/long_records").glob("*.csv"))
    skill, under, over = np.mean([hindcasts(hpcstoch.read_record(path).flows[:, 0], (0, 4, 8)) for path in paths], 0).T
    assert skill[0] > 0.12 and (abs(under + over - 0.1) < 0.03).all()


@pins(OUTLOOK, "hindcast")
def test_the_hindcast_is_a_recount_of_outlooks_of_earlier_years(outlook):
    flows, _ = known(25, 0.9)
    record, scores = hpcstoch.read_record(flows[:, None], dates="1951-01"), []
    for year in range(12, 25):
        drawn = (
            outlook(record, start=f"{1951 + year}-01", months=3, sequences=400).read("/outlook/flows").sum(axis=(1, 2))
        )
        *usual, outcome = flows.reshape(-1, 12)[: year + 1, :3].sum(axis=1)
        each = (np.array(usual), drawn)
        scores.append([abs(x - outcome).mean() - abs(x - x[:, None]).sum() / (2 * len(x) * (len(x) - 1)) for x in each])
    found = table(outlook(record, months=3, hindcast=True), "skill").query("quantity == 'volume'").iloc[2]
    assert (found.hindcasts, found.crps_usual) == (13, pytest.approx(np.mean(scores, axis=0)[0]))
    assert found.crps == pytest.approx(np.mean(scores, axis=0)[1], 0.06)
    assert "/outlook/skill/skill" not in outlook(record)


def test_it_says_when_it_has_no_skill(outlook):
    results = [
        outlook(hpcstoch.read_record(known(80, phi)[0][:, None], dates="1901-01"), hindcast=True) for phi in (0, 0.8)
    ]
    none, some = (hpcstoch.write_report(result).read_text() for result in results)
    assert (
        "was not clearly better" in none
        and re.search(r"was \d\d % better", some)
        and "no skill for the flow of" in some
    )


def test_the_days_of_an_unfinished_month_count(outlook):
    days = pd.read_csv(DAILY, index_col=0, parse_dates=True).loc[:"2020-06-20", [SITE]]
    wet = days.mul(np.where(days.index >= "2020-06-01", 5, 1), axis=0)
    lake = {"capacity": 1000, "yields": 2, "initial": "50%", "months": 2}
    usual, wetter = (outlook(record, **lake) for record in (days, wet))
    assert usual.warnings == [] and usual.manifest["settings"]["start"] == "2020-06-21"
    rests = [
        3 * one["/outlook/flows"][:, 0, 0] - 2 * own.loc["2020-06", SITE].mean()
        for one, own in ((usual, days), (wetter, wet))
    ]
    assert 0 < 2 * np.median(rests[0]) < np.median(rests[1])
    np.testing.assert_allclose(usual["/outlook/storage"][:, 0], 500 + (rests[0] - 2) / 3)
    assert (
        outlook(DAILY, sites=[SITE], start="2020-06-21", **lake).digests["/outlook/flows"]
        == usual.digests["/outlook/flows"]
    )


def test_the_weeks_of_an_unfinished_month_count(outlook):
    weeks = pd.read_csv(DAILY, index_col=0, parse_dates=True).loc["1980-01-07":"2020-06-21", [SITE]]
    weeks = weeks.resample("W-MON", label="left", closed="left").mean()
    wet = weeks.mul(np.where(weeks.index >= "2020-06-01", 5, 1), axis=0)
    usual, wetter = (outlook(record, months=2) for record in (weeks, wet))
    assert usual.manifest["settings"]["start"] == "2020-06-22"
    assert np.median(wetter["/outlook/flows"][:, 0]) > 3 * np.median(usual["/outlook/flows"][:, 0])


@pins(
    OUTLOOK,
    "at",
    "capacity",
    "yields",
    "demand_pattern",
    "dead",
    "release",
    "evaporation",
    "area",
    "initial",
    "restrict",
    "below",
)
def test_the_reservoir_and_its_chances_are_a_recount(outlook):
    lake = {
        "capacity": "30hm3",
        "yields": "2.2m3/s",
        "dead": "10%",
        "release": "0.3m3/s",
        "initial": "55%",
        "restrict": "40%:10%",
    }
    lake |= {
        "evaporation": list(range(10, 130, 10)),
        "area": ["0hm3:1", "30hm3:4"],
        "at": SITE,
        "units": "m3/s",
        "start": "2016-07",
    }
    result = outlook(below=["30%", "13.5hm3"], months=18, **lake)
    rules = 3, 0.3 * HM3, lambda month, volume: (month + 1) / 100 * (1 + volume / 10), 0.55, [(0.4, 0.1)]
    found = [
        by_hand(HM3 * flows, (6 + np.arange(18)) % 12, 30, 2.2 * HM3, *rules)
        for flows in result["/outlook/flows"][:, :, 2]
    ]
    storage, events = map(np.array, zip(*found, strict=True))
    np.testing.assert_allclose(HM3 * result.read("/outlook/storage"), storage, atol=1e-9)
    happened, chances = np.dstack([storage < 0.3 * 27, storage < 13.5, events]), table(result, "chances")
    assert chances.event.unique().tolist() == ["below 30%", "below 13.5hm3", "failure", "restriction_1"]
    np.testing.assert_allclose(chances.chance, happened.mean(axis=0).T.ravel())
    np.testing.assert_allclose(chances.cumulative_chance, (happened.cumsum(axis=1) > 0).mean(axis=0).T.ravel())
    assert (
        f"falls under 30 % by the end of December 2017 is {100 * chances.cumulative_chance[17]:.0f} %"
        in hpcstoch.write_report(result).read_text()
    )
    idle = outlook(demand_pattern=[1] * 6 + [0] + [1] * 5, **lake)["/outlook/storage"][:, 0]
    assert (idle > result["/outlook/storage"][:, 0]).all()


@pins(OUTLOOK, "forecast")
@pytest.mark.parametrize("start", ["2020-02", "2020-05"])
def test_the_weighted_volumes_are_the_forecasts(outlook, start):
    """From May, the season's April is the record's."""
    options, days = (
        {"at": SITE, "units": "m3/s", "start": start, "sequences": 3000},
        np.array([30, 31, 30, 31]) * 0.0864,
    )
    result, usual = outlook(forecast="Apr-Jul:60%,75%,95%", **options), FLOWS[: 12 * 75 + int(start[-1]) - 1, 2]
    usual = np.array([usual[month::12].mean() for month in range(3, 7)]) @ days
    flows = np.c_[np.tile(FLOWS[900 : 899 + int(start[-1]), 2], (3000, 1)), result["/outlook/flows"][:, :, 2]]
    shares, weights = flows[:, 3:7] @ days / usual, result.read("/outlook/weights")
    np.testing.assert_allclose([weights[shares <= x].sum() for x in (0.6, 0.75, 0.95)], [0.1, 0.5, 0.9])
    assert weights[shares <= 0.75 * (0.95 / 0.75) ** (0.6745 / 1.2816)].sum() == pytest.approx(0.75, abs=0.03)
    season = table(result, "seasons").query("site == @SITE").iloc[0]
    np.testing.assert_allclose(
        season[["p10", "p50", "p90", "usual"]].astype(float), np.array([0.6, 0.75, 0.95, 1]) * usual, 0.01
    )
    assert result.warnings == []
    given = outlook(forecast=f"4-7:{0.95 * usual},{0.75 * usual},{0.6 * usual}GL", **options)
    np.testing.assert_allclose(given.read("/outlook/weights"), weights, 1e-6)
    assert "few traces carry" in outlook(forecast="Apr-Jul:200%,220%,240%", **options).warnings[0]


def test_dry_negative_constant_and_ragged_sites(outlook):
    random = np.random.default_rng(0)
    flows = np.c_[
        random.lognormal(0, 2, 480) * (random.random(480) < 0.3),
        random.normal(0, 5, 480),
        np.full(480, 7.0),
        FLOWS[:480, 0],
    ]
    flows[:200, 3] = flows[-5:, 3] = flows[300, 1] = np.nan
    result = outlook(hpcstoch.read_record(flows, dates="1961-01", names=list("abcd")), hindcast=True, sequences=500)
    dry, negative, constant, _ = np.moveaxis(drawn := result.read("/outlook/flows"), 2, 0)
    assert (
        np.isfinite(drawn).all()
        and dry.min() == 0
        and dry.max() < 20 * flows[:, 0].max()
        and any("'d' (2000-07)" in warning for warning in result.warnings)
    )
    assert 0.4 < (negative < 0).mean() < 0.6 and np.allclose(constant, 7)
    hpcstoch.write_report(result)


@pins(OUTLOOK, *SYSTEM)
def test_a_function_gives_the_chances_of_the_same_reservoir(outlook, tmp_path):
    def lakes(traces, demand, initial):
        storage = np.array([by_hand(flows, range(12), 10, demand, initial=initial)[0] for flows in traces[SITE]])
        return {"storage": storage / 10, "last": storage[:, -1]}

    own = outlook(model=lakes, batch=7, parameters="demand=3", initial="55%", below="30%", event="dry=storage<=0")
    ours = outlook(at=SITE, capacity=10, yields=3, initial="55%", below="30%")
    np.testing.assert_allclose(*(table(one, "chances")[["chance", "cumulative_chance"]] for one in (own, ours)))
    assert own.plot().names[:2] == ["outlook", "chances"]
    hanging = {"model": named(faulty), "parameters": "how=hang", "run_timeout": 0.5, "on_error": "continue"}
    assert table(outlook(**hanging), "chances").chance.tolist() == [pytest.approx(1 / 50)]
    with pytest.raises(hpcstoch.InputError) as raised:
        outlook(model=named(faulty), parameters="at=3", start="2001-05")
    again = eval(re.search(r"hpcstoch.replay\(.*", str(raised.value))[0].replace(", 3,", ", 4,"))
    np.testing.assert_array_equal(again.trace.flows, outlook(start="2001-05")["/outlook/flows"][4])
    (tmp_path / "study.toml").write_text(f'study = "outlook"\ninput = "{DELAWARE}"\npywr = "model.json"')
    with pytest.raises(hpcstoch.InputError, match="would run the code"):
        outlook(tmp_path)


@OLD_PANDAS_CALLS
@pytest.mark.slow
def test_a_pywr_model_starts_today_from_the_level_that_is_given(outlook, tmp_path):
    options = {"units": "m3/s", "start": "2020-06-21", "months": 3, "initial": "55%", "below": "30%"}
    result = outlook(DAILY, pywr=pywr_model(tmp_path), bind=f"inflow={SITE}", **options)
    flows, volume, lows = result["/outlook/flows"][:, :, 2], np.full(50, 165.0), []
    flows[:, 0] = 3 * flows[:, 0] - 2 * pd.read_csv(DAILY, index_col=0).loc["2020-06-01":"2020-06-20", SITE].mean()
    for month, days in enumerate((10, 31, 31)):
        lows.append(np.zeros(50, bool))
        for _ in range(days):
            volume = (volume + flows[:, month] - 2.4 * np.where(volume < 120, 0.9, 1)).clip(0, 300)
            lows[-1] |= volume < 90
    np.testing.assert_allclose(table(result, "chances").chance[:3], np.mean(lows, axis=1))
    assert 0 < lows[-1].mean() < 1 and "The reservoir" in hpcstoch.write_report(result).read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 10, "yields": 2}, "today's level; give the option initial"),
        ({"capacity": [10, 20], "yields": 2, "initial": "5%"}, "of one reservoir"),
        ({"start": "2025-02"}, "only of the days before 2025-01-01"),
        ({"start": "2020-02-11"}, "the record has no days"),
        ({"start": "1950-01"}, "too short"),
        ({"forecast": "Apr-Jul:45%,60%"}, "a season and three volumes"),
        ({"forecast": "Apr-Jul:45%,60%,78%", "months": 5}, "it needs months=7"),
        ({"forecast": "Apr-Jul:4500%,6000%,7800%"}, "far from every trace"),
        ({"event": "a=b<1"}, "is for a model of your own"),
        ({"model": len, "dead": 1}, "has its own reservoir"),
    ],
)
def test_refusals(outlook, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        outlook(**options)
