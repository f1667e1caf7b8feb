"""Every study's predictive answer is that of the flows which `generate --predictive` gives."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import write_monthly
from tests.support.options import pins

SIZE = {"sequences": 40, "years": 30, "sites": ["USGS-01440000", "USGS-01463500"]}


def table(result, name):
    return pd.read_parquet(result.path / f"{result.manifest['study']}/{name}.parquet")


def three_ways(study, fresh, **options):
    """With neither flag, with --predictive and with --no-predictive."""
    run = getattr(hpcstoch, study)
    return [run(DELAWARE, fresh(), predictive=choice, **SIZE | options) for choice in (None, True, False)]


def totals(generate, predictive=True, **options):
    return generate(DELAWARE, predictive=predictive, **SIZE | options).read("/flows/monthly").sum(axis=2)


def needed(flows, demand):
    net = np.cumsum(np.pad(flows - demand, ((0, 0), (1, 0))), axis=1)
    return (np.maximum.accumulate(net, axis=1) - net).max(axis=1)


def severities(flows, threshold):
    """Give each sequence's annual droughts."""
    deficits = (threshold - flows.reshape(len(flows), -1, 12).mean(axis=2)).clip(0)
    return [pd.Series(own).groupby(np.cumsum(own == 0)).sum().loc[lambda sums: sums > 0].values for own in deficits]


@pins(["storage", "generate"], "predictive")
@pytest.mark.parametrize("climate", [{}, {"scale_mean": 0.9, "scale_cv": 1.2}])
def test_storage(generate, fresh, climate):
    usual, predictive, fitted = three_ways("storage", fresh, yields=250, capacity=900, refits=0, **climate)
    recount = np.sort(needed(totals(generate, **climate), 250))[[19, 31, 35, 37, 39, 39]]
    np.testing.assert_allclose(table(usual, "curves").predictive, recount)
    for name, column in (("curves", "storage"), ("firm_yield_curves", "firm_yield")):
        own = table(predictive, name)
        assert table(usual, name).predictive.tolist() == own[column].tolist() == own.predictive.tolist()
        pd.testing.assert_frame_equal(table(usual, name).drop(columns="predictive"), table(fitted, name))
        assert own[column].tolist() != table(fitted, name)[column].tolist()
    assert usual.summary["scorecard"] == predictive.summary["scorecard"]


@pins(["drought"], "predictive", "design_life")
def test_drought(generate, fresh):
    usual, predictive, fitted = three_ways("drought", fresh, threshold=330, severity=200, design_life=10, refits=0)
    found, own = (table(one, "return_periods").query("kind == 'asked'").iloc[0] for one in (usual, predictive))
    count = sum((one >= 200).sum() for one in severities(totals(generate), 330))
    assert found.predictive_years == own.return_period_years == pytest.approx(1200 / count, rel=1.1 / count)
    for column, flag in (("predictive_chance_in_design_life", True), ("chance_in_design_life", False)):
        lives = severities(totals(generate, flag, sequences=120, years=10), 330)
        assert 0 < found[column] == np.mean([(one >= 200).any() for one in lives])
    released = table(fitted, "return_periods")
    pd.testing.assert_frame_equal(table(usual, "return_periods")[released.columns], released)
    assert "predictive_years" not in released


@pins(["stress"], "predictive")
def test_stress(generate, fresh):
    grid = {"scale_mean": [0.9, 1], "scale_cv": [1.2]}
    usual, _, fitted = three_ways("stress", fresh, yields=250, **grid)
    pd.testing.assert_frame_equal(table(usual, "surface").drop(columns="predictive_risk"), table(fitted, "surface"))
    for row in table(usual, "surface").itertuples():
        storage = needed(totals(generate, scale_mean=row.scale_mean, scale_cv=1.2), 250)
        assert row.predictive_risk == (storage > row.capacity).mean()
    usual, predictive, _ = (table(one, "surface") for one in three_ways("stress", fresh, severity=100, **grid))
    assert usual.predictive_risk.tolist() == predictive.risk.tolist() != usual.risk.tolist()


@pins(["simulate"], "predictive")
def test_scenarios_go_on_from_the_record_and_then_widen(simulate, fresh):
    flows = FLOWS[:-5, 3:].copy()
    flows[-3:] *= 0.3
    path, options = write_monthly(fresh(), flows), {"framework": "copula", "scenarios": 500, "openings": 2}
    fitted, predictive, short = (
        simulate(path, predictive=choice, stages=stages, **options).read("/scenarios/inflow")[..., 0]
        for choice, stages in ((None, 240), (True, 240), (True, 14))
    )
    np.testing.assert_array_equal(short, predictive[:, :14])
    assert predictive[:, 0].mean() == pytest.approx(fitted[:, 0].mean(), rel=0.03)
    assert predictive[:, 0].mean() < 0.8 * predictive[:, 12::12].mean()
    assert predictive.mean(axis=1).std() > 1.15 * fitted.mean(axis=1).std()
    with pytest.raises(hpcstoch.InputError, match="not for the solver's own model"):
        simulate(path, predictive=True)


def test_of_several_frameworks_the_first_that_passes_is_predictive(fresh):
    def doubled(record):
        return lambda rng, years: 2 * rng.choice(record.flows, 12 * years)

    result = hpcstoch.storage(DELAWARE, fresh(), framework=[doubled, "copula", "PAR"], refits=0, **SIZE)
    assert set(table(result, "curves").dropna(subset="predictive").framework) == {"copula"}


def test_a_predictive_study_makes_refits_only_if_it_is_asked_to(fresh):
    for refits in (None, 4):
        result = hpcstoch.storage(DELAWARE, fresh(), predictive=True, refits=refits, **SIZE)
        assert table(result, "curves").sampling_low.notna().all() == bool(refits)


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["storage", "--yield", "70%", "--refits", 0], lambda found: found["storage"][0][0][3][0]),
        (["drought", "--threshold", "mean", "--refits", 0], lambda found: found["years"][0]),
        (["stress", "--scale-mean", 0.9, "--scale-cv", 1], lambda found: 1 / found["unchanged"]["risk"][0]),
    ],
)
def test_the_summary_and_the_report_lead_with_the_predictive_answer(command, tmp_path, words, key):
    _, said, _ = command(words[0], DELAWARE, *words[1:], "--sequences", 100, "--years", 200, "-o", "out")
    summary = hpcstoch.open_result("out").summary
    figures = [f" {float(f'{key(one):.2g}'):,.0f} " for one in (summary["predictive"], summary["frameworks"]["MF-2.1"])]
    first, second = said[said.index("answer") :].splitlines()[:2]
    assert (figures[0] in first, "leaves unknown" in first) == (True, True)
    assert (figures[1] in second, "were exactly right" in second) == (True, True)
    page = hpcstoch.write_report("out").read_text()
    assert page.index("leaves unknown") < page.index("were exactly right") < page.index("What does “predictive” mean")
    _, said, _ = command(words[0], DELAWARE, *words[1:], "--sequences", 9, "--no-predictive", "-o", "plain")
    assert "predictive" not in said.replace(str(tmp_path), "")
