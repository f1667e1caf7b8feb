"""Real records, and what Cobre exported for them."""

import numpy as np
import pytest

import hpcstoch
from tests.support.annual import hmmlearns_best
from tests.support.cases import columns
from tests.support.commands import on_ranks
from tests.support.exports import assert_same_model, differences
from tests.support.moments import LONG_RUN, model_lag_1, scores

EIGHT = [
    "pacf",
    "pacf-annual-v018",
    "september",
    "user-coefficients",
    "user-stats",
    "uncorrelated",
    "historical-residuals",
]

pytestmark = pytest.mark.slow


@pytest.fixture
def brazil(reference):
    return reference / "cobre/cases/brazil162-pacf-annual"


@pytest.mark.parametrize("name", ["brazil162-pacf", "brazil162-pacf-annual", *(f"eight-{name}" for name in EIGHT)])
def test_agreement_with_cobres_exports(reference, tree, name):
    case = reference / "cobre/cases" / name
    result = tree(case)
    assert_same_model(result.path / "stochastic", case / "expected")
    gaps, rows = differences(result.path / "stochastic", case / "expected", "noise_openings")
    if name == "eight-uncorrelated":
        saa = np.array(result.manifest["settings"]["method"])[rows["stage_id"]] == "saa"
        assert gaps[saa].max() < 1e-14
        assert gaps.max() < 1e-8
    elif name == "eight-historical-residuals":  # Cobre takes lags before the study from past_inflows.
        assert gaps[result.read("/par/order")[rows["stage_id"], rows["entity_index"]] <= rows["stage_id"]].max() < 1e-9
    else:
        assert gaps.max() < (1e-6 if "brazil" in name else 1e-9)


def test_cobres_own_examples_run(reference, simulate):
    examples = sorted((reference / "cobre/upstream-examples").iterdir())
    assert len(examples) == 5
    for example in examples:
        assert hpcstoch.validate(example).ok
        assert np.isfinite(simulate(example).read("/scenarios/inflow")).all()


@pytest.mark.parametrize(
    ("ranks", "block_size", "older"),
    [(2, 2**20, None), (3, 5000, None), (7, 2**20, None), (7, 5000, None), (3, 5000, 1), (2, 5000, 0)],
)
def test_brazil_on_any_ranks(brazil, simulate, fresh, ranks, block_size, older):
    out, flags = fresh(), ["--scenarios", 60, "--scheme", "out_of_sample", "--block-size", block_size]
    on_ranks(ranks, "simulate", brazil, "-o", out, *flags, older=older)
    assert hpcstoch.compare(out, simulate(brazil, scenarios=60, scheme="out_of_sample").path).differences == ()


def test_a_long_simulation_of_brazil_returns_the_fitted_statistics(brazil, simulate):
    options = LONG_RUN | {"stages": 240, "residual_std": "implied"}
    errors = scores(simulate(brazil, scenarios=1000, format="hdf5", **options), model_lag_1(brazil, **options))
    assert abs(errors).max() < 5


def test_brazil_replays_exactly(brazil, simulate):
    result, rows = (
        simulate(brazil, scheme="historical", scenarios=88, non_negativity="none"),
        columns(brazil / "scenarios/inflow_history.parquet"),
    )
    history = rows["value_m3s"].reshape(162, 89, 12).transpose(1, 2, 0)
    np.testing.assert_array_equal(
        result.read("/scenarios/inflow"), history[result.read("/scenarios/inflow_source") - 1931]
    )


def test_lognormal_residuals_on_brazil(brazil, simulate):
    options = {"scheme": "out_of_sample", "non_negativity": "none", "format": "hdf5", "order_selection": "pacf"}
    result = simulate(brazil, residuals="lognormal", stages=72, scenarios=2000, openings=1, **options)
    layer, inflow = (
        hpcstoch.StochasticLayer(brazil, stages=72, order_selection="pacf"),
        result.read("/scenarios/inflow"),
    )
    for stage in range(60, 72):
        lp = layer.stage_lp(stage)
        expected = lp.base + np.einsum("slh,hl->sh", inflow[:, stage - 1 : stage - 7 : -1], lp.psi)
        assert inflow[:, stage][expected > 1e-9].min() >= 0
    # Heavy tails make a t-statistic unreliable, so the error is measured against the model's own deviation.
    error = abs(inflow[:, -12:].mean(axis=0) - result.read("/par/mean")[-12:]) * np.sqrt(2000)
    assert (error <= 5 * result.read("/par/std")[-12:] + 1e-6).all()


def test_every_monthly_record_runs(reference, simulate):
    tables = sorted((reference / "data").glob("*_monthly*.csv"))
    assert tables
    for table in tables:
        for selection in ("pacf", "pacf_annual"):
            assert np.isfinite(simulate(table, order_selection=selection, scenarios=5).read("/scenarios/inflow")).all()


@pytest.mark.parametrize(
    ("file", "sites", "states"),
    [
        ("niagara_queenston_monthly_cms", None, 2),
        ("niagara_queenston_monthly_cms", None, 3),
        ("colorado_natural_total_monthly_af", ["LeesFerry"], 2),
        ("colorado_natural_total_monthly_af", ["GlenwoodSprings", "CiscoColorado", "Bluff", "LeesFerry"], 2),
    ],
)
def test_regimes_are_at_least_as_likely_as_hmmlearns(reference, regimes, file, sites, states):
    options = {"sites": sites, "states": states, "water_year_start": 10 if sites else 1, "restarts": None, "chains": 0}
    result = regimes(reference / f"data/{file}.csv", **options)
    assert result.summary["log_likelihood"] >= hmmlearns_best(result.read("/regimes/flows"), states) - 1e-6


def test_the_autoregressive_term_restores_niagaras_persistence(reference, regimes):
    plain, extended = (
        regimes(reference / "data/niagara_queenston_monthly_cms.csv", autoregressive=on, restarts=None).summary["lag_1"]
        for on in (False, True)
    )
    assert abs(extended["modelled"] - extended["observed"]) < 0.1 < plain["observed"] - plain["modelled"]


@pytest.mark.parametrize("autoregressive", [False, True])
def test_winnipeg_headwaters_with_their_gaps(reference, regimes, autoregressive):
    result = regimes(reference / "data/winnipeg_river_headwaters_monthly_cms.csv", autoregressive=autoregressive)
    assert (result.summary["gaps"], result.read("/regimes/smoothed").shape) == (164, (109, 2))
    assert np.isfinite(result.read("/posterior/covariances")).all()
