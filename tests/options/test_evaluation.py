"""The options of `evaluate`, against recounts, `storage` and `generate`."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.options import pins
from tests.support.reservoir import needed
from tests.support.systems import faulty, named, reservoir, table, total

EVALUATE = ["evaluate"]
SITES = ["USGS-01434000", "USGS-01438500", "USGS-01440000", "USGS-01463500"]
SAME = {"framework": "copula", "predictive": True, "sequences": 12, "years": 10}
LAKE = {"model": reservoir, "parameters": {"demand": 130, "capacity": 400}}


def sequent_peak(trace, demand):
    deficit = most = 0.0
    for flow in trace[SITES[0]].tolist():
        most = max(most, deficit := max(deficit + demand - flow, 0.0))
    return {"storage": most}


@pins(EVALUATE, "model", "parameters")
def test_a_sequent_peak_is_that_of_storage_with_the_defaults_of_auto_and_predictive(fresh):
    size = {"sequences": 9, "years": 30}
    result = hpcstoch.evaluate(DELAWARE, fresh(), model=sequent_peak, parameters={"demand": [100, 120]}, **size)
    size |= {"framework": result.summary["choice"]["framework"], "predictive": True}
    theirs = hpcstoch.storage(DELAWARE, fresh(), at=SITES[0], yields=[100, 120], **size)
    required = pd.read_parquet(theirs.path / "storage/required.parquet").sort_values(["yield", "sequence"])
    found = table(result, "results")
    assert list(found) == ["climate", "demand", "sequence", "storage"]
    np.testing.assert_allclose(
        found[["demand", "sequence", "storage"]], required[["yield", "sequence", "storage"]], 1e-12
    )
    np.testing.assert_allclose(table(result, "record").storage, [needed(FLOWS[:, 0], y) for y in (100, 120)], 1e-12)


@pins(EVALUATE, "event", "warm_up_years")
def test_the_years_and_the_summary_are_a_recount(evaluate, generate, monkeypatch):
    monkeypatch.setattr("hpcstoch.studies.evaluate.tables._PIECE_VALUES", 250)
    result = evaluate(**LAKE, event=["low=storage<=100", "unlucky=luck>0.5"], warm_up_years=2, water_year_start=10)
    level, levels = np.full(12, 400.0), []
    for flows in generate(DELAWARE, water_year_start=10, **SAME)["/flows/monthly"][:, :, 0].T:
        levels.append(level := (level + flows - 130).clip(0, 400))
    levels, years, runs = (
        np.transpose(levels).reshape(12, 10, 12)[:, 2:],
        table(result, "years"),
        table(result, "results"),
    )
    assert years[["sequence", "year"]].values.tolist() == [[k, year] for k in range(12) for year in range(2, 10)]
    expected = {"failed": (levels == 0).any(2), "low": (levels <= 100).any(2), "storage_mean": levels.mean(2)}
    summary = table(result, "summary").set_index("output")
    for name, values in (expected | {"storage_min": levels.min(2), "storage_max": levels.max(2)}).items():
        np.testing.assert_allclose(years[name], values.ravel(), atol=1e-9)
        assert summary.loc[name, "mean"] == pytest.approx(values.mean())
    assert 0 < summary.annual_chance.failed < summary.annual_chance.low == 1 / summary.return_period_years.low
    assert runs.unlucky.tolist() == (runs.luck > 0.5).tolist()
    means = expected["storage_mean"]
    recount = [means.std(ddof=1), *np.percentile(means, [0, 1, 5, 25, 50, 75, 95, 99, 100])]
    np.testing.assert_allclose(summary.loc["storage_mean", "std":"max"].astype(float), recount)
    worst = table(result, "worst").query("output == 'low'")
    assert worst.sequence.tolist() == np.argsort(-expected["low"].sum(axis=1), kind="stable")[:5].tolist()
    record = table(result, "record_years")
    assert (record.year.iloc[[0, -1]].tolist(), summary.record.low) == ([1948, 2024], record.low.mean())


@pins(EVALUATE, "solve", "target")
def test_the_solved_value_meets_its_targets_and_one_per_cent_more_does_not(evaluate):
    options = {"model": reservoir, "event": "low=storage<150", "sequences": 40, "years": 20}
    aims = {"target": {"failed": "1in50", "low": "25%"}, "solve": {"demand": (40, 200)}}
    result = evaluate(parameters={"capacity": [200, 900]}, scale_mean=[0.8, 1], **options | aims)
    solutions = table(result, "solution")
    assert set(solutions.binding) == {"failed", "low"} and set(solutions.parameter) == {"demand"}
    for row in solutions.itertuples():
        settings = {"capacity": row.capacity, "demand": [row.value, 1.01 * row.value]}
        years = table(evaluate(parameters=settings, scale_mean=row.scale_mean, **options), "years")
        at, above = (years.groupby("demand")[["failed", "low"]].mean() <= [1 / 50, 0.25]).to_dict("records")
        assert all(at.values()) and not above[row.binding]
        assert not row.low >= row.value and row.value < row.high
    assert sorted(set(table(result, "results").demand)) == sorted(solutions.value)
    assert "service" in result.plot().names


@pytest.mark.parametrize(
    ("fails", "target", "value", "said"),
    [
        (lambda x, u: u < x / 1000, "1in10", 4, "still met at its top"),
        (lambda x, u: u < 0.5, "1in10", np.nan, "misses its target even at x=1"),
        (lambda x, u: (u < 2) & (x < 2 or x > 3), "1in10", 3, "not monotonic"),
        (lambda x, u: (u < 2) & (x > 3), "1in500", 3, "too few for failed at 1 in 500"),
    ],
)
def test_a_doubtful_solution_is_said_to_be(evaluate, fails, target, value, said):
    def model(trace, x):
        return {"failed": fails(x, trace.rng.random(trace.year[-1] + 1))}

    result = evaluate(model=model, solve="x=1:4", target=f"failed={target}", sequences=40, predictive=False)
    np.testing.assert_allclose(table(result, "solution").value, [value], 0.002)
    assert [said in warning for warning in result.warnings] == [True]
    hpcstoch.write_report(result)


@pins(EVALUATE, "batch")
def test_a_batch_gives_what_single_traces_do(evaluate):
    sizes = []

    def vectorised(traces):
        sizes.append(len(traces.flows))
        return {
            "first": traces[SITES[1]][:, 0],
            "luck": [rng.random() for rng in traces.rng],
            "dry": traces.flows[..., 0] < 40,
        }

    def single(trace):
        return {"first": trace[SITES[1]][0], "luck": trace.rng.random(), "dry": trace.flows[:, 0] < 40}

    assert evaluate(model=vectorised, batch=5, block_size=1).digests == evaluate(model=single).digests
    assert sizes == [1, 5, 5, 2, 1]


@pins(EVALUATE, "on_error")
def test_failed_runs_are_recorded_and_are_no_successes(evaluate):
    result = evaluate(model=faulty, parameters={"at": [0, 99]}, on_error="continue", target="dry=1in100")
    runs, summary = table(result, "results"), table(result, "summary").query("output == 'dry'")
    assert runs.x.isna().tolist() == runs.dry.isna().tolist() == [True] + [False] * 23
    assert table(result, "failures")[["at", "sequence"]].values.tolist() == [[0, 0]]
    assert "the lake is dry" in table(result, "failures").error[0]
    assert (summary["values"].tolist(), summary.failed_runs.tolist()) == ([11, 12], [1, 0])
    assert summary.chance_high.iloc[0] > summary.chance_high.iloc[1] + 0.05
    assert [one["met"]["dry"] for one in result.summary["experiments"]] == [False, True]
    assert hpcstoch.compare(result, result).identical


@pins(EVALUATE, "run_timeout")
def test_a_run_that_hangs_is_ended(evaluate):
    with pytest.raises(hpcstoch.InputError, match=r"systems.py, line \d+: it had not ended after 1 s.*sequence 7"):
        evaluate(model=named(faulty), parameters={"how": "hang"}, run_timeout=1)


@pins(EVALUATE, "refits")
def test_refits_give_the_sampling_interval_of_a_mean(evaluate):
    """A record of 80 years gives its mean to within about two standard errors."""
    summary = table(evaluate(model=total, refits=40, predictive=False, sequences=100), "summary").iloc[0]
    years = FLOWS.reshape(80, -1).sum(axis=1)
    width = (summary.sampling_high - summary.sampling_low) / 10 / (years.std() / np.sqrt(80))
    assert summary.sampling_low < summary["mean"] < summary.sampling_high and 3 < width < 8


def climates(folder, rows):
    (path := folder / "climates.csv").write_text("climate,site,month,factor\n" + rows)
    return path


@pins(EVALUATE, "climates")
def test_named_climates_scale_each_site_and_month_with_the_same_random_numbers(evaluate, tmp_path):
    seen, factors = [], np.full((12, 4), 0.9)
    factors[6], factors[:, 2], factors[0, 2] = 0.5, 1.1, 2
    rows = f"=now,all,all,1\ndry,{SITES[2]},Jan,2\ndry,{SITES[2]},all,1.1\ndry,all,7,0.5\ndry,*,*,0.9\n"

    def keep(trace):
        seen.append(trace.flows)
        return {"luck": trace.rng.random()}

    runs = table(evaluate(model=keep, climates=climates(tmp_path, rows), water_year_start=10), "results")
    now, dry = np.reshape(seen[1:-1], (2, -1, 12, 4))
    np.testing.assert_array_equal(dry, now * np.roll(factors, 3, axis=0))
    assert runs.climate.unique().tolist() == ["=now", "dry"]
    assert runs.luck[:12].tolist() == runs.luck[12:].tolist() and runs.luck.nunique() == 12


@pins(["stress"], "climates")
@pytest.mark.parametrize("study", ["storage", "drought"])
def test_a_named_climate_of_stress_is_the_studys_own_with_those_factors(fresh, tmp_path, study):
    factors = [0.8 + month / 40 for month in range(12)]
    path = climates(tmp_path, "".join(f"shifted,all,{month},{x}\n" for month, x in enumerate(factors, 1)))
    options = {"sequences": 20, "years": 50, "refits": 0} | (
        {"yields": "80%"} if study == "storage" else {"severity": 300}
    )
    result = hpcstoch.stress(DELAWARE, fresh(), climates=path, **options)
    surface, own = (
        pd.read_parquet(result.path / "stress/surface.parquet"),
        getattr(hpcstoch, study)(DELAWARE, fresh(), scale_mean=factors, **options),
    )
    name, query, column = (
        ("curves", "reliability == 0.95", "storage")
        if study == "storage"
        else ("return_periods", "kind == 'asked'", "return_period_years")
    )
    assert surface.climate.tolist() == ["unchanged", "shifted"]
    assert surface[column][1] == pd.read_parquet(own.path / study / f"{name}.parquet").query(query)[column].item()
    assert "shifted" in hpcstoch.write_report(result).read_text()


def test_a_table_of_climates_may_have_remarks_and_a_spreadsheets_numbers(evaluate, tmp_path):
    (marked := tmp_path / "marked.csv").write_text("Source,Climate,Month,Factor\na projection,a,12.0,0.5\n")
    plain = climates(tmp_path, "a,all,Dec,0.5\n")
    assert hpcstoch.compare(*(evaluate(model=total, climates=path) for path in (plain, marked))).identical


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,USGS-0143400,1,1\n", "line 2: there is no site 'USGS-0143400'; did you mean"),
        ("a,all,13,1\n", "the month is '13'"),
        ("a,all,1,-10\n", "the factor is '-10'"),
        ("a,all,1,90%\n", "the factor is '90%'"),
        ("a,all,1,0,9\n", "more cells than the header"),
        ("a,,1,0.9\n", "has no site"),
        ("a,all,1,1\na,all,Jan,2\n", "line 3: gives 'a' a second factor"),
        ("", "has no table of climates"),
    ],
)
def test_a_bad_table_of_climates_is_refused(evaluate, tmp_path, rows, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        evaluate(model=total, climates=climates(tmp_path, rows))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": None}, "give one model"),
        ({"bind": "a=b"}, "is for a Pywr model"),
        ({"parameters": {"demnad": 1}}, "has no parameter 'demnad'; did you mean 'demand'"),
        ({"parameters": "demand=1,000"}, "whose comma parts two values"),
        ({"parameters": {"demand": [[1, 2]]}}, "must be a number, text or a boolean"),
        ({"solve": "demand=1:3"}, "needs a level of service"),
        ({"solve": "demand=3:1", "target": "failed=1in9"}, "low end first"),
        ({"target": "failed=500"}, "between 0 and 1"),
        ({"target": "fail=1in9"}, "not one of the model's events; did you mean 'failed'"),
        ({"target": "luck=1in9"}, "numbers for 'luck', which is an event"),
        ({"event": "low=storag<3"}, "no 'storag', which the event 'low' is about"),
        ({"event": "low=storage"}, "needs quotes"),
        ({"event": "failed=storage<3"}, "a second figure the name 'failed'"),
        ({"warm_up_years": 10}, "leaves none of the 10 years"),
    ],
)
def test_what_cannot_be_asked_is_refused(evaluate, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        evaluate(**{"model": reservoir, "predictive": False} | options)
