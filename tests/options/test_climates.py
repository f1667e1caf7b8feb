"""Changed climates, and droughts of the standardised index."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hpcstoch
from hpcstoch.generators.table import FRAMEWORKS
from hpcstoch.numerics.gamma import fit_gamma, gamma_tails
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.monthly import write_monthly
from tests.support.options import pins

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"sequences": 3, "years": 10}
BY_MONTH = np.linspace(0.7, 1.4, 12)


def moments(result):
    annual = result.read("/flows/annual").reshape(-1, len(result.manifest["settings"]["sites"]))
    return np.array([annual.mean(axis=0), annual.std(axis=0) / annual.mean(axis=0)])


@pins(["generate"], "scale_mean", "scale_cv")
@pytest.mark.parametrize("framework", ["MF-2.1", *(name for name in FRAMEWORKS if name != "MF-2.1")])
def test_every_generator_changes_as_asked(generate, framework):
    options = {"framework": framework, "sequences": 200, "years": 100, "format": "hdf5"}
    before = moments(generate(DELAWARE, **options))
    for mean, cv in ((0.7, 1.4), (1.4, 0.7)):
        result = generate(DELAWARE, scale_mean=mean, scale_cv=cv, **options)
        achieved = moments(result) / before
        np.testing.assert_allclose(achieved[0], mean, rtol=0.01)
        np.testing.assert_allclose(achieved[1], cv, rtol=0.05)
        np.testing.assert_allclose([result.read(f"/climate/{framework}/{name}") for name in ("mean", "cv")], achieved)
        assert result.read("/flows/monthly").min() >= 0


def test_dry_negative_and_constant_sites(generate, fresh):
    flows = np.c_[(FLOWS[:, 2] - 2).clip(0) ** 2, FLOWS[:, 3] - 2 * FLOWS[:, 1] + 30, np.full(960, 4.0), np.zeros(960)]
    path, options = write_monthly(fresh(), flows), {"framework": "copula", "sequences": 200, "years": 100}
    before, after = (generate(path, scale_cv=cv, **options) for cv in (None, 1.4))
    a, b = (result.read("/flows/monthly") for result in (before, after))
    np.testing.assert_array_equal(a[..., 0] == 0, b[..., 0] == 0)
    np.testing.assert_allclose(a[..., 2:], b[..., 2:], rtol=1e-12)
    with np.errstate(invalid="ignore"):
        mean, cv = (moments(after) / moments(before))[:, :2]
    np.testing.assert_allclose(mean, 1, rtol=0.01)
    np.testing.assert_allclose(cv, 1.4, rtol=0.05)


def test_one_gives_the_unchanged_bits_and_months_have_their_own_factors(generate):
    options = SMALL | {"water_year_start": 10}
    plain = generate(DELAWARE, **options)
    assert hpcstoch.compare(
        plain, generate(DELAWARE, scale_mean=[1] * 12, scale_cv=1, scale_dry_spells=1, **options)
    ).identical
    changed = generate(DELAWARE, scale_mean=BY_MONTH, **options)["/flows/monthly"].to_pandas()
    factors = BY_MONTH[changed.index.get_level_values("month").month - 1, None]
    np.testing.assert_array_equal(changed, plain["/flows/monthly"].to_pandas() * factors)
    with pytest.raises(hpcstoch.InputError, match="has 2 factors"):
        generate(DELAWARE, scale_mean=[0.8, 0.9])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"timestep": "daily"}, {"timestep": "weekly", "framework": "copula"}], ids=str)
def test_days_and_weeks_follow_the_change(generate, options):
    plain, changed = (generate(DAILY, scale_mean=mean, **options, **SMALL) for mean in (None, 0.8))
    np.testing.assert_allclose(changed["/flows/monthly"], 0.8 * plain.read("/flows/monthly"), rtol=1e-13)
    steps = f"/flows/{options['timestep']}"
    assert changed.read(steps).mean() == pytest.approx(0.8 * plain.read(steps).mean(), rel=1e-12)


@pins(["generate"], "scale_dry_spells")
def test_dry_spells_lengthen_and_wet_ones_do_not(generate, fresh):
    model = hpcstoch.RegimeModel([[50.0], [150.0]], [[[25.0]], [[25.0]]], [[0.7, 0.3], [0.2, 0.8]])
    path, lengths = write_monthly(fresh(), np.repeat(model.simulate(1, 300)[0], 12, axis=0)), []
    for factor in (1, 2.5):
        options = {"framework": "MF-2.3", "restarts": 5, "sequences": 40, "years": 1000, "format": "hdf5"}
        dry = generate(path, scale_dry_spells=factor, **options).read("/flows/annual").ravel() < 100
        lengths.append(np.array([dry.sum(), (~dry).sum()]) / (np.diff(dry).sum() / 2))
    np.testing.assert_allclose(lengths[1] / lengths[0], [2.5, 1], rtol=0.05)


@pins(["simulate"], "scale_mean", "scale_cv")
def test_scenarios_in_a_changed_climate(simulate):
    options = {"framework": "PAR", "start": "2025-04", "stages": 45, "scenarios": 1000, "residuals": "lognormal"}
    plain, drier, wilder = (
        simulate(DELAWARE, **options, **change).read("/scenarios/inflow")
        for change in ({}, {"scale_mean": BY_MONTH}, {"scale_cv": 1.4})
    )
    np.testing.assert_array_equal(drier, plain * BY_MONTH[(3 + np.arange(45)) % 12, None])
    years = [flows[:, 9:].reshape(-1, 12, 4).mean(axis=1) for flows in (plain, wilder)]
    np.testing.assert_allclose(years[1].std(axis=0) / years[0].std(axis=0), 1.4, rtol=0.05)
    with pytest.raises(hpcstoch.InputError, match="solver's model must stay"):
        simulate(DELAWARE, scale_mean=0.9)


@pytest.mark.parametrize("shape", [0.05, 0.7, 3.0, 40.0, 2000.0])
def test_the_gamma_distribution_is_scipys(shape):
    for x in stats.gamma.ppf([1e-12, 0.01, 0.5, 0.9, 1 - 1e-10], shape):
        np.testing.assert_allclose(
            gamma_tails(shape, x), (stats.gamma.cdf(x, shape), stats.gamma.sf(x, shape)), rtol=1e-10
        )
    values = np.random.default_rng(0).gamma(shape, 3.0, 80)
    np.testing.assert_allclose(fit_gamma(values), stats.gamma.fit(values, floc=0)[::2], rtol=1e-9)


CREEK = pd.Series((FLOWS[:, 2] - 1.2).clip(0), pd.date_range("1945", periods=960, freq="MS", name="date"), name="creek")


def index_of(flows, window):
    """By SciPy, under the fit to the creek."""
    fitted, means = CREEK.rolling(window).mean().dropna(), flows.rolling(window).apply(np.mean, raw=True)
    fitted[CREEK.rolling(window).max() == 0] = 0.0
    for month, own in fitted.groupby(fitted.index.month):
        dry, now = (own == 0).mean(), means.index.month == month
        means[now] = stats.norm.ppf(
            dry + (1 - dry) * stats.gamma(*stats.gamma.fit(own[own > 0], floc=0)).cdf(means[now])
        )
    return means.clip(-8.209536151601387)


@pins(["drought"], "index", "window")
@pytest.mark.parametrize(("window", "threshold"), [(1, None), (6, -1.5)])
def test_droughts_of_the_index_equal_a_recount(drought, generate, window, threshold):
    options = {"framework": "copula", "sequences": 2, "years": 60}
    result = drought(CREEK, index="ssi", window=window, threshold=threshold, **options)
    np.testing.assert_allclose(result["/drought/record/index"][:, 0], index_of(CREEK, window), atol=1e-8)
    deficits = (
        (threshold or -1) - index_of(generate(CREEK, **options)["/flows/monthly"].to_pandas().loc[1].creek, window)
    ).clip(0)
    events = pd.read_parquet(result.path / "drought/events.parquet").query("sequence == 1")
    np.testing.assert_allclose(
        events.severity, deficits[deficits > 0].groupby((~(deficits > 0)).cumsum()).sum(), atol=1e-7
    )


@pytest.mark.parametrize("wet", [0, 2])
def test_a_month_that_is_always_dry_or_nearly_is_no_drought(drought, wet):
    flows = CREEK.where(CREEK.index.month != 8, 0.0)
    flows.iloc[7 : 12 * wet : 12] = 1.0
    result = drought(flows, index="ssi", window=1, framework="copula", **SMALL)
    found, others = result["/drought/record/index"][:, 0].reshape(80, 12), np.arange(12) != 7
    np.testing.assert_allclose(found[wet:, 7], stats.norm.ppf(78 / 80) if wet else 0.0)
    np.testing.assert_allclose(found[:, others], index_of(CREEK, 1).values.reshape(80, 12)[:, others], atol=1e-8)
    assert ("end in August never vary" in str(result.warnings)) == (not wet)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("window", [1, 12])
def test_the_index_is_xclims(drought, window):
    from xclim.indices.stats import standardized_index

    flows = hpcstoch.read_record(CREEK).to_xarray().isel(site=0, drop=True).assign_attrs(units="m3/s")
    theirs = standardized_index(
        flows, "MS", window, "gamma", "ML", zero_inflated=True, fitkwargs={"floc": 0}, cal_start=None, cal_end=None
    )
    ours = drought(CREEK, index="ssi", window=window, framework="copula", **SMALL)["/drought/record/index"][:, 0]
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize(
    ("flows", "options", "message"),
    [
        (CREEK - 1, {"window": 1}, "has a negative mean"),
        (CREEK.groupby(CREEK.index.month).transform("mean"), {}, "the same flows in every year"),
        (CREEK, {"threshold": "80%"}, "a number such as -1.5"),
        (CREEK, {"timestep": "annual"}, "of monthly flows"),
    ],
)
def test_refusals_of_the_index(drought, flows, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        drought(flows, index="ssi", **options)


@pins(["stress"], "refits")
@pytest.mark.parametrize("study", ["storage", "drought"])
def test_stress_has_the_sampling_interval_of_its_analysis(study, fresh):
    options = {"sequences": 20, "years": 50, "refits": 6, "scale_mean": 0.95, "scale_cv": 1}
    options |= {"yields": "80%"} if study == "storage" else {"severity": 300}
    surface = pd.read_parquet(hpcstoch.stress(DELAWARE, fresh(), **options).path / "stress/surface.parquet")
    table = getattr(hpcstoch, study)(DELAWARE, fresh(), **options).path / study
    if study == "storage":
        own = pd.read_parquet(table / "curves.parquet").query("reliability == 0.95")
    else:
        own = pd.read_parquet(table / "return_periods.parquet").query("kind == 'asked'")
    limits = ["sampling_low", "sampling_high"]
    assert surface[limits].values.tolist() == own[limits].values.tolist()
