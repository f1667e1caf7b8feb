import json

import numpy as np
import pytest
from scipy import optimize, stats

import hpcstoch
from hpcstoch.annual import search
from hpcstoch.cli import main
from tests.support.annual import TRUTH, hmmlearns_best, synthetic, write_annual
from tests.support.cases import DELAWARE, FLOWS, columns, write_csv
from tests.support.commands import on_ranks

pytestmark = pytest.mark.quick_cases(1)


@pytest.mark.parametrize("phi", [None, [0.6, 0.3]])
def test_the_posterior_covers_the_model_that_made_the_record(regimes, phi):
    result = regimes(synthetic(1500, phi, gaps=0.05), autoregressive=bool(phi), chains=6, draws=150, warmup=300)
    for name, truth in {**TRUTH, **({"phi": phi} if phi else {})}.items():
        draws = result.read(f"/posterior/{name}")
        assert abs((draws.mean(axis=(0, 1)) - truth) / draws.std(axis=(0, 1))).max() < 3.5, name
        assert abs((draws.mean(axis=(0, 1)) - result.read(f"/regimes/{name}")) / draws.std(axis=(0, 1))).max() < 1, name
    assert result.summary["verdict"].startswith("very strong evidence for 2 regimes")


def test_at_least_as_likely_as_hmmlearns_best(regimes):
    flows = FLOWS.reshape(-1, 12, 4).mean(axis=1)[:, [0, 2]]
    assert regimes(flows, restarts=None).read("/regimes/log_likelihood") >= hmmlearns_best(flows, 2) - 1e-6


@pytest.mark.parametrize("autoregressive", [False, True])
def test_with_gaps_both_estimators_reach_a_maximum_that_scipy_cannot_better(regimes, autoregressive):
    flows = synthetic(120, [0.4, 0.2] if autoregressive else None, gaps=0.15)
    em, direct = (regimes(flows, autoregressive=autoregressive, estimator=name, chains=0) for name in ("em", "direct"))
    assert em.summary["converged"]
    assert direct.summary["converged"]
    assert em.summary["log_likelihood"] == pytest.approx(direct.summary["log_likelihood"], abs=1e-7)
    model = hpcstoch.regime_model(em)
    assert model.log_likelihood(flows) == pytest.approx(em.summary["log_likelihood"], abs=1e-9)
    np.testing.assert_allclose(model.smoothed(flows), em.read("/regimes/smoothed"), atol=1e-12)

    def moved(x):
        roots = np.linalg.cholesky(model.covariances) + np.tril(x[:8].reshape(2, 2, 2))
        transition = model.transition + np.outer(x[12:14], [1, -1]) / 100
        phi = model.phi + autoregressive * x[14:] / 100
        changed = hpcstoch.RegimeModel(
            model.means + x[8:12].reshape(2, 2), roots @ roots.mT, transition, phi, model.initial
        )
        return -changed.log_likelihood(flows)

    assert -optimize.minimize(moved, np.zeros(16)).fun < em.summary["log_likelihood"] + 1e-7


def test_bic_chooses_the_number_of_states(regimes):
    flows = synthetic(200)
    result = regimes(flows, states="auto", chains=0)
    assert (result.summary["states"], list(result.summary["bic"])) == (2, ["1", "2", "3", "4"])
    one = stats.multivariate_normal(flows.mean(axis=0), np.cov(flows.T, ddof=0)).logpdf(flows).sum()
    assert result.summary["bic"]["1"] == pytest.approx(-2 * one + 5 * np.log(200))
    assert result.summary["bic"]["2"] == pytest.approx(-2 * result.summary["log_likelihood"] + 12 * np.log(200))
    noise = regimes(np.random.default_rng(0).normal(50, 5, (100, 1)), states="auto")
    assert (noise.read("/posterior/means").shape, noise.summary["verdict"][:11]) == ((2, 100, 1, 1), "no evidence")


def test_running_out_of_iterations_is_not_convergence(regimes, monkeypatch):
    monkeypatch.setitem(search._EFFORT, "em", ((1e-5, 1), (1e-10, 2)))
    result = regimes(synthetic(100), chains=0)
    assert not result.summary["converged"]
    assert "did not converge" in result.warnings[0]


def test_a_state_of_identical_years_rests_on_the_floor_with_a_warning(regimes):
    flows = np.maximum(synthetic(80)[:, :1] - 125, 0)
    result = regimes(flows, restarts=0)
    assert result.read("/regimes/covariances")[0].item() == pytest.approx(1e-3 * flows.var())
    assert any("regularised" in warning for warning in result.warnings)
    assert np.isfinite(result.read("/posterior/means")).all()


def test_water_years(regimes, tmp_path):
    flows = FLOWS[:, 2:].copy()
    flows[30, 1] = np.nan
    result = regimes(write_csv(tmp_path / "q.csv", flows), water_year_start="Oct")
    assert result.read("/regimes/years").tolist() == list(range(1946, 2025))
    np.testing.assert_allclose(result.read("/regimes/flows"), flows[9:-3].reshape(-1, 12, 2).mean(axis=1), rtol=1e-14)
    assert "are dropped: 1945, 2025" in result.warnings[0]
    assert "1 site-years lack only some" in result.warnings[1]
    assert result.read("/regimes/gaps").tolist() == [[1947, 1]]
    annual = regimes(result.read("/regimes/flows"))
    assert annual.digests["/posterior/gaps"] == result.digests["/posterior/gaps"]


def test_states_are_ordered_and_negative_sites_are_ordinary(regimes):
    result = regimes(synthetic(90) - [0, 60], states=3)
    assert (np.diff(result.read("/regimes/means").sum(axis=-1)) > 0).all()
    assert (np.diff(result.read("/posterior/means").sum(axis=-1)) > 0).all()
    assert any("variation of 's1'" in warning for warning in result.warnings)


def test_summary_and_arviz_agree(regimes):
    import arviz

    result = regimes(synthetic(90), format="parquet")
    rows, posterior = columns(result.path / "regimes/summary.parquet"), hpcstoch.to_arviz(result.path)
    assert posterior.posterior["means"].dims == ("chain", "draw", "state", "site")
    assert posterior.posterior["site"].values.tolist() == ["s0", "s1"]
    means = rows["parameter"] == "means"
    np.testing.assert_allclose(rows["r_hat"][means], arviz.rhat(posterior)["means"].values.ravel())
    np.testing.assert_allclose(rows["ess_bulk"][means], arviz.ess(posterior)["means"].values.ravel())
    np.testing.assert_array_equal(rows["estimate"][means], result.read("/regimes/means").ravel())
    assert hpcstoch.compare(result.path, regimes(synthetic(90)).path).differences == ()


def test_unmixed_chains_are_pointed_out_and_thinning_keeps_the_same_sweeps(regimes):
    every = regimes(synthetic(90), states=3, chains=6, draws=12, warmup=0, thin=1)
    assert "the chains disagree" in every.warnings[-1]
    thinned = regimes(synthetic(90), states=3, chains=2, draws=4, warmup=0, thin=3)
    np.testing.assert_array_equal(thinned.read("/posterior/means"), every.read("/posterior/means")[:2, 2::3])


@pytest.mark.parametrize(
    ("sites", "options", "dof", "scale"),
    [(1, {}, 5, 5), (2, {}, 4, 2.5), (2, {"prior_dof": 30, "prior_scale": 90, "prior_weight": 7}, 30, 90)],
)
def test_with_one_state_the_posterior_is_the_conjugate_one(regimes, sites, options, dof, scale):
    flows = synthetic(20)[:, :sites]
    result = regimes(flows, states=1, draws=20_000, thin=1, **options)
    expected = (scale + 20) * np.atleast_2d(np.cov(flows.T, ddof=0)) / (dof + 20 - sites - 1)
    np.testing.assert_allclose(result.read("/posterior/covariances").mean(axis=(0, 1))[0], expected, rtol=0.008)
    spread = expected.diagonal() / (20 + options.get("prior_weight", 1))
    np.testing.assert_allclose(result.read("/posterior/means").var(axis=(0, 1))[0], spread, rtol=0.03)


def test_command_line_and_report(tmp_path, capsys):
    flags = ["--sites", "USGS-01440000,USGS-01463500", "--transform", "USGS-01440000=lognormal", "--draws", "50"]
    assert main.run(["regimes", str(DELAWARE), "-o", str(tmp_path), "--prior-centre", "record", *flags]) == 0
    assert "of years; lasts" in capsys.readouterr().out
    flat, _ = json.loads((tmp_path / "regimes/report.json").read_text())["sites"]
    logs = np.log(FLOWS[:, 2].reshape(-1, 12).mean(axis=1))
    assert (flat["transform"]["kind"], flat["ar1"]["mean"]) == ("lognormal", pytest.approx(logs.mean()))
    assert flat["ar1"]["phi_interval"][0] < flat["ar1"]["phi"] < flat["ar1"]["phi_interval"][1]


@pytest.mark.parametrize(
    ("flows", "options", "message"),
    [
        (np.random.default_rng(0).normal(size=(115, 29)), {"states": 3}, "choose states=2 or at most 24 sites"),
        (synthetic(50) @ [[1, 0, 1], [0, 1, 1]], {}, "'s2' follows exactly from the sites before it"),
        (synthetic(50) * [1, 0], {}, "'s1' is 0 in every year"),
        (synthetic(9), {}, "has only 9 whole years, and needs 10"),
        (synthetic(50) - 100, {"transform": "lognormal"}, "lognormal needs flows above 0"),
        (synthetic(50), {"transform": {"s7": "normal"}}, "no site 's7'"),
        (synthetic(50), {"states": 0}, "the option states is 0; it must be 1 to 8, or auto"),
        (synthetic(50), {"water_year_start": 13}, "the option water_year_start is 13"),
        (synthetic(50), {"prior_dof": 1}, "at least the number of sites"),
        (synthetic(50), {"draws": 10**9}, "lower the option draws"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_say_what_to_change(regimes, flows, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        regimes(flows, **options)


@pytest.mark.parametrize(("ranks", "older"), [(2, 1), (3, 0), (9, None)])
@pytest.mark.slow
def test_eight_chains_on_any_ranks(regimes, fresh, ranks, older):
    table, out = write_annual(fresh(), synthetic(70, [0.3, 0.1], gaps=0.1)), fresh()
    options = {"chains": 8, "draws": 40, "warmup": 20, "thin": 2, "restarts": 20}
    alone = regimes(table, autoregressive=True, **options)
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    on_ranks(ranks, "regimes", table, "-o", out, "--autoregressive", *flags, older=older)
    assert hpcstoch.compare(alone.path, out).differences == ()


def test_gaps_do_not_weaken_the_lag_1_correlation(regimes):
    flows = hpcstoch.RegimeModel([[100.0]], [[[25.0]]], [[1.0]], [0.8]).simulate(1, 3000)[0]
    flows[2::3] = np.nan
    result = regimes(flows, states=1, chains=0)
    assert [result.summary["lag_1"]["observed"], result.read("/ar1/coefficients").item()] == pytest.approx(
        [0.8, 0.8], abs=0.06
    )
    flows[1::3] = np.nan
    assert regimes(flows[:99], states=1, chains=0).summary["lag_1"]["observed"] is None


def test_many_zeros_are_called_degenerate_and_the_constraints_are_said_to_bind(regimes):
    result = regimes((10 * np.random.default_rng(0).normal(size=(100, 1)) - 4).clip(0), states="auto")
    assert (result.summary["states"], result.summary["degenerate_fits"]) == (1, [2, 3, 4])
    assert "degenerate" in result.summary["verdict"]
    assert any("constraints shape the intervals" in text for text in result.warnings)


def test_sites_that_hardly_overlap(regimes):
    flows = np.random.default_rng(0).normal(100, 10, (100, 2))
    flows[:47, 0] = flows[53:, 1] = np.nan
    assert any("'s0' and 's1' (6)" in text for text in regimes(flows, states=1).warnings)
