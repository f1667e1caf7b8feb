import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import FIXED, MANITOBA, NINE, assert_sound, complete_years, ensemble, write_monthly

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"sequences": 4, "years": 30}


@pytest.mark.parametrize("framework", [*NINE, "MS-AR", "PAR", "PAR-A"])
def test_every_framework_on_manitoba(generate, framework):
    result = generate(MANITOBA, framework=framework, sequences=40, years=250, format="hdf5")
    assert_sound(result, complete_years(MANITOBA / "synthetic_flows.csv"), framework in FIXED)
    assert any("1912 to 1956" in warning for warning in result.warnings) == (framework != "MF-2.5")
    assert "synthetic" in result.manifest["input"]["description"]


@pytest.mark.parametrize("adjustment", ["proportional", "standard_deviation"])
@pytest.mark.parametrize(
    "temporal", ["lane", "lane_within_year", "valencia_schaake", "mejia_rousselle", "msd", "shares"]
)
def test_each_temporal_model_keeps_the_year_and_the_months_means(generate, temporal, adjustment):
    own = {"own": {"like": "MF-1.3", "temporal": temporal, "adjustment": adjustment}}
    flows = ensemble(generate(DELAWARE, frameworks=own, sequences=10, years=500, format="hdf5"))
    years = generate(DELAWARE, frameworks={"own": own["own"] | {"temporal": "shares"}}, sequences=1, years=500)
    np.testing.assert_allclose(flows[0].mean(axis=1), years.read("/flows/annual")[0], rtol=1e-12)
    np.testing.assert_allclose(flows.mean(axis=(0, 1)), FLOWS.reshape(80, 12, 4).mean(axis=0), rtol=0.08)


def test_the_verification_table_is_that_of_the_files(generate):
    result = generate(DELAWARE, water_year_start="Oct", **SMALL)
    table = pd.read_parquet(result.path / "flows/verification.parquet").set_index(["scale", "statistic", "month"])
    rows = pd.read_parquet(result.path / "flows/monthly.parquet")
    assert rows.iloc[0, :4].tolist() == [0, 0, 10, "USGS-01434000"]
    np.testing.assert_array_equal(rows["flow"], ensemble(result).ravel())
    for column, flows in (("generated", ensemble(result)), ("observed", complete_years(DELAWARE, 10)[None])):
        for key, now, paired, before in (
            (("annual", 0), flows.mean(axis=2), flows.mean(axis=2)[:, 1:], flows.mean(axis=2)[:, :-1]),
            (("monthly", 10), flows[:, :, 0], flows[:, 1:, 0], flows[:, :-1, 11]),
        ):
            x = now.reshape(-1, 4)
            expected = {
                "mean": x.mean(axis=0),
                "std": x.std(axis=0, ddof=1),
                "skew": stats.skew(x, bias=False),
                "lag_1": stats.pearsonr(paired.reshape(-1, 4), before.reshape(-1, 4)).statistic,
                "cross_correlation": np.corrcoef(x.T)[np.tril_indices(4, -1)],
            }
            for statistic, values in expected.items():
                np.testing.assert_allclose(
                    table[column][table.index.isin([(key[0], statistic, key[1])])], values, rtol=1e-9
                )


def test_a_hierarchy_of_groups_and_shares(generate, fresh):
    path = write_monthly(fresh(), FLOWS, list("abcd"))
    shares = {"bc": ["b", "c"], "d": {"d1": [0.25] * 11 + [1.0], "d2": [0.75] * 11 + [0.0]}}
    result = generate(path, groups={"abc": ["a", "bc"]}, shares=shares, **SMALL)
    assert result.read("/flows/sites").tolist() == ["a", "b", "c", "d1", "d2"]
    flows, means = ensemble(result).reshape(-1, 12, 5), FLOWS.reshape(80, 12, 4).mean(axis=0)
    np.testing.assert_allclose(flows[..., 1] * means[:, 2], flows[..., 2] * means[:, 1], rtol=1e-9)
    np.testing.assert_allclose(3 * flows[:, :11, 3], flows[:, :11, 4], rtol=1e-9)
    assert not flows[:, 11, 4].any()
    summed = generate(write_monthly(fresh(), np.c_[FLOWS[:, :3].sum(axis=1), FLOWS[:, 3]]), **SMALL)
    np.testing.assert_allclose(flows[..., :3].sum(axis=2).ravel(), ensemble(summed)[..., 0].ravel(), rtol=1e-4)


@pytest.mark.parametrize("framework", FIXED)
def test_zeros_negatives_and_a_sum_near_zero(generate, fresh, framework):
    flows = np.c_[FLOWS[:, 0], (FLOWS[:, 2] - 2).clip(0), FLOWS[:, 3] - 2 * FLOWS[:, 1]]
    flows[7::12, 1] = 0
    path = write_monthly(fresh(), flows)
    result = generate(path, framework=framework, sequences=20, years=400, format="hdf5")
    assert_sound(result, complete_years(path), True)
    generated = ensemble(result)
    assert not generated[:, :, 7, 1].any()
    assert 5 * flows[:, 2].min() < generated[..., 2].min() < 0
    assert any(f"has none: {result.summary['set_to_zero']}" in text for text in result.warnings)


def test_more_sequences_leave_the_first_as_they_were_and_each_has_its_own_parameters(generate):
    few, many = (generate(DELAWARE, framework="MF-1.4", sequences=n, years=2000, format="hdf5") for n in (3, 20))
    np.testing.assert_array_equal(ensemble(few), ensemble(many)[:3])
    fixed = generate(DELAWARE, framework="MF-1.3", sequences=20, years=2000, format="hdf5")
    assert ensemble(many).mean(axis=(1, 2, 3)).std() > 2 * ensemble(fixed).mean(axis=(1, 2, 3)).std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"framework": "MF-3"}, "there is no framework 'MF-3'"),
        ({"framework": "all"}, "generate takes one framework"),
        ({"frameworks": {"x": {"temporal": "msd"}}}, "needs a switching model"),
        ({"frameworks": {"x": {"anual": "par"}}}, "'annual'"),
        ({"groups": {"g": ["a", "e"]}}, "the part 'e'"),
        ({"groups": {"g": ["a", "h"], "h": ["g"]}}, "part of itself"),
        ({"groups": {"g": ["a", "b"], "h": ["a", "c"]}}, "'a' twice"),
        ({"shares": {"a": {"x": [0.5] * 12, "y": [0.4] * 12}}}, "sum to 0.9 in month 1"),
        ({"frameworks": {"x": {"states": 3}}}, "states needs a switching model"),
        ({"frameworks": {"record": {}}}, "not all or record"),
        ({"shares": {"a": {"x": [1.5] * 12, "y": [-0.5] * 12}}}, "shares.a.x is 1.5"),
        ({"framework": 3}, "it must be a string or a callable or a list"),
        ({"years": 10**7}, "raise the option sequences"),
    ],
)
def test_bad_options(generate, fresh, options, message):
    with pytest.raises(hpcstoch.InputError, match=re.escape(message)):
        generate(write_monthly(fresh(), FLOWS, list("abcd")), **options)


def test_a_wide_posterior_does_not_explode(generate, fresh):
    result = generate(write_monthly(fresh(), FLOWS[:180]), framework="MF-2.2", sequences=200, format="hdf5")
    np.testing.assert_allclose(ensemble(result).mean(axis=(0, 1, 2)), FLOWS[:180].mean(axis=0), rtol=0.5)
    assert any("say little" in text for text in result.warnings)


def test_a_copied_site_is_named(generate, fresh):
    with pytest.raises(hpcstoch.InputError, match="'s4' follows exactly"):
        generate(write_monthly(fresh(), np.c_[FLOWS, FLOWS[:, 1]]), framework="MF-2.1")
