"""What the studies say of a model, and how `auto` chooses one."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import ensemble, write_monthly

FEW = {"sequences": 4, "years": 30}


@pytest.fixture
def creek(fresh):
    """A river that is dry in three months of ten."""
    flows = FLOWS[:360, 2:3]
    return write_monthly(fresh(), (flows - np.quantile(flows, 0.3)).clip(0) ** 2)


def said(result, *parts):
    return any(all(part in warning for part in parts) for warning in result.manifest["warnings"])


def test_the_default_stays_and_names_a_better_framework(generate, creek):
    result = generate(creek, **FEW)
    assert result.digests["/flows/monthly"] == generate(creek, framework="MF-2.1", **FEW).digests["/flows/monthly"]
    assert said(result, "MF-2.1: the record rejects it", "months are dry, against 30.0 %", "'copula' passes")
    row = pd.read_parquet(result.path / "flows/scorecard.parquet").set_index("statistic").loc["dry_share"]
    assert (row.framework, row.observed) == ("MF-2.1", pytest.approx(0.3))


def test_auto_keeps_the_dry_months_and_says_why(generate, creek):
    result = generate(creek, framework="auto", sequences=50, years=30)
    assert list(result.manifest["settings"]["frameworks"]) == ["copula"]
    assert (ensemble(result) == 0).mean() == pytest.approx(0.3, abs=0.03)
    assert "the record rejects MF-2.1" in result.summary["choice"]["why"]
    assert result.digests == generate(creek, framework="copula", sequences=50, years=30).digests
    again = hpcstoch.generate(creek, result.path, framework="auto", sequences=50, years=30, resume=True)
    assert again.manifest == result.manifest


def test_a_model_that_loses_the_dry_months_is_second_choice_for_annual_droughts(drought, creek):
    choice = drought(creek, framework="auto", **FEW).summary["choice"]
    assert (choice["framework"], choice["tried"]["MF-2.1"]["faults"]) == ("copula", [])
    assert "faults in other statistics count against MF-2.1" in choice["why"]


def test_a_refused_default_gives_way_to_auto_but_a_named_framework_does_not(generate, fresh):
    table = write_monthly(fresh(), np.c_[FLOWS[:240, 0], np.full(240, 5.0)])
    result = generate(table, **FEW)
    assert said(result, "the default framework cannot be fitted", "'s1' has the same flow")
    assert "MF-2.1" in result.summary["choice"]["refused"]
    with pytest.raises(hpcstoch.InputError, match="has the same flow"):
        generate(table, framework="MF-2.1", **FEW)


def test_sites_that_share_no_complete_year(generate, drought, fresh):
    flows = FLOWS[:, [0, 3]].copy()
    flows[:480, 0], flows[480:, 1] = np.nan, np.nan
    table = write_monthly(fresh(), flows)
    assert np.isfinite(ensemble(generate(table, **FEW))).all()
    result = drought(table, framework="copula", at="each", refits=2, **FEW)
    assert [place["record"]["events"] > 0 for place in result.summary["sites"].values()] == [True, True]
    assert hpcstoch.write_report(result).exists()


@pytest.mark.parametrize(("extend", "name"), [("none", "copula"), ("auto", "MF-2.1")])
def test_gaps_so_scattered_that_no_year_is_whole(generate, drought, simulate, fresh, extend, name):
    flows = FLOWS[:, [0, 3]].copy()
    flows[::7], flows[::5, 1] = np.nan, np.nan
    table = write_monthly(fresh(), flows)
    result = generate(table, sequences=50, extend=extend)
    np.testing.assert_allclose(ensemble(result).mean(axis=(0, 1, 2)), np.nanmean(flows, axis=0), rtol=0.03)
    risk = drought(table, severity=100, refits=2, extend=extend, **FEW)
    assert risk.summary["frameworks"][name]["asked"][0][0] > 1
    assert simulate(table, framework="auto", scenarios=9, extend=extend).read("/scenarios/inflow").min() > 0
    assert all(hpcstoch.write_report(one).exists() for one in (result, risk))


def test_a_rejected_framework_is_marked_and_left_out_of_the_headline(command):
    frameworks = ["--framework", "MF-2.1", "--framework", "PAR"]
    status, out, err = command("drought", DELAWARE, *frameworks, "--sequences", 100, "--refits", 0)
    assert status == 0
    assert "PAR: the record rejects it for annual droughts" in err
    assert "years, by MF-2.1; that leaves out PAR, which the record rejects" in out
    assert pd.read_parquet("hpcstoch-results/drought/comparison.parquet").rejected.tolist() == [False, True]


def test_a_sum_is_called_one_and_nested_sites_are_warned_of(command, drought, fresh):
    _, out, err = command("drought", DELAWARE, "--sequences", 2, "--refits", 0)
    assert "of the sum of the 4 sites' flows" in out
    assert "look nested" in err
    assert "--at USGS-01463500" in err
    assert not said(drought(DELAWARE, at="USGS-01463500", **FEW), "nested")
    incremental = np.c_[FLOWS[:, 0], FLOWS[:, 1] - FLOWS[:, 0], FLOWS[:, 2], FLOWS[:, 3] - FLOWS[:, 1] - FLOWS[:, 2]]
    assert not said(drought(write_monthly(fresh(), incremental), **FEW), "nested")


def test_simulate_gives_the_bias_of_clipping(simulate, creek):
    raw, clipped = (simulate(creek, non_negativity=how, scenarios=400) for how in ("none", "penalty"))
    bias = clipped.read("/scenarios/inflow").mean() / raw.read("/scenarios/inflow").mean() - 1
    assert clipped.summary["bias_from_treatment"] == pytest.approx(bias, rel=0.05)
    assert said(clipped, "raises the mean inflow by")
    assert said(clipped, "PAR: the record rejects it for scenarios", "framework='auto'")
