import numpy as np
import pytest
from scipy.stats import chisquare, norm

import hpcstoch
from hpcstoch.noise.seeds import tagged_seed
from tests.support.cases import DELAWARE, FLOWS, columns, monthly_stages

pytestmark = pytest.mark.quick_cases(1)


def standardised(result):
    """The noise [scenario, stage, entity] behind a white-noise case with a load and two sources."""
    parts = [
        (result.read(f"/scenarios/{name}") - mean) / std
        for name, mean, std in [("inflow", 100, 20), ("load", 400, 40), ("ncs", 0.5, 0.05)]
    ]
    return np.concatenate(parts, axis=2)


@pytest.fixture
def white(make_case):
    case = make_case(flows=None, hydros=2, stages=monthly_stages(3)).stats().loads().wind(std=0.05)
    return case.edit("config.json", "modeling.inflow_non_negativity.method", "none")


def test_in_sample_scenarios_are_paths_through_the_tree(simulate, white):
    result = simulate(white, scenarios=2000)
    distances = abs(standardised(result)[:, :, None] - result.read("/tree/noise").reshape(3, 5, 5)).max(axis=3)
    assert distances.min(axis=2).max() < 1e-12
    assert chisquare(np.bincount(distances.argmin(axis=2) @ [25, 5, 1], minlength=125)).pvalue > 0.001


@pytest.mark.parametrize("method", ["saa", "lhs", "qmc_sobol", "qmc_halton", "selective"])
def test_out_of_sample_noise_is_standard_and_independent_across_stages_and_classes(simulate, white, method):
    noise = standardised(simulate(white, scheme="out_of_sample", method=method, scenarios=4096, block_size=5000))
    flat = noise.reshape(4096, -1)
    assert abs(flat.mean(axis=0)).max() < 4 / 64
    assert abs(np.cov(flat.T) - np.eye(15)).max() < 5 / 64
    if method in ("lhs", "qmc_sobol"):  # Over all the scenarios, although a block holds few.
        assert (np.sort(np.floor(norm.cdf(flat) * 4096), axis=0) == np.arange(4096)[:, None]).all()


def test_out_of_sample_noise_is_correlated(simulate, white):
    white.correlation(default=[("inflow", [0, 1], [[1, 0.7], [0.7, 1]]), ("ncs", [3, 7], [[1, -0.5], [-0.5, 1]])])
    correlation = np.corrcoef(standardised(simulate(white, scheme="out_of_sample", scenarios=5000)).reshape(-1, 5).T)
    np.testing.assert_allclose(correlation[[0, 3, 1], [1, 4, 2]], [0.7, -0.5, 0], atol=0.03)


def test_out_of_sample_historical_residuals_are_resampled_from_the_windows(make_case):
    layer = hpcstoch.StochasticLayer(make_case(method="historical_residuals").loads(), scheme="out_of_sample")
    windows = hpcstoch.StochasticLayer(make_case(), scheme="historical", scenarios=79)
    known = {tuple(windows.forward_noise(0, scenario, 4)) for scenario in range(79)}
    drawn = [layer.forward_noise(iteration, 0, 4) for iteration in range(20)]
    assert len(known) == 79
    assert all(tuple(noise[:4]) in known and noise[4] != 0 for noise in drawn)


def test_the_two_seeds_are_independent(simulate, white):
    def digests(**options):
        result = simulate(white, **options)
        return np.array([result.digests[name] for name in ("/tree/noise", "/scenarios/inflow", "/scenarios/load")])

    white.source(seed=1, inflow="out_of_sample")
    first = digests()
    assert (digests(tree_seed=2) == first).tolist() == [False, True, False]
    assert (digests(seed=2) == first).tolist() == [True, False, False]  # The flag seeds every scheme.
    white.source(seed=2, inflow="out_of_sample")
    assert (digests() == first).tolist() == [True, False, True]


def test_simulation_falls_back_on_trainings_source(simulate, white):
    inherited = simulate(white.source(seed=5, load="out_of_sample"))
    own = simulate(white.source(seed=9).source("simulation", seed=5, load="out_of_sample"))
    assert inherited.digests == own.digests
    assert inherited.manifest["settings"]["load_scheme"] == "out_of_sample"


@pytest.mark.parametrize("scheme", ["in_sample", "out_of_sample", "historical"])
def test_more_scenarios_leave_the_earlier_ones(simulate, scheme):
    few, many = (simulate(DELAWARE, scheme=scheme, scenarios=n).read("/scenarios/inflow") for n in (7, 200))
    np.testing.assert_array_equal(few, many[:7])


def test_more_openings_and_stages_leave_the_earlier_ones(tree):
    few, many = tree(DELAWARE, openings=3, stages=12), tree(DELAWARE, openings=8, stages=30)
    np.testing.assert_array_equal(
        few.read("/tree/noise").reshape(12, 3, 4), many.read("/tree/noise").reshape(30, 8, 4)[:12, :3]
    )


@pytest.mark.parametrize("selection", ["pacf", "pacf_annual"])
def test_historical_replay_is_exact_even_in_saturated_months(simulate, make_case, selection):
    flows = FLOWS.copy()
    flows[6:800:12, 1], flows[500, 3] = 50.0, np.nan
    case = make_case(flows=flows, stages=monthly_stages(18, 2024, 10))
    result = simulate(case, scheme="historical", scenarios=170, order_selection=selection)
    assert result.read("/par/std")[9, 1] == 0
    years = result.read("/scenarios/inflow_source")
    for year, inflow in zip(years, result.read("/scenarios/inflow"), strict=True):
        np.testing.assert_array_equal(inflow, flows[12 * (year - 1945) + 9 :][:18])
    complete = sorted(set(range(1945 + (selection != "pacf"), 2023)) - {1985, 1986})
    assert sorted(years[: len(complete)]) == sorted(years[len(complete) :][: len(complete)]) == complete
    assert years[: len(complete)].tolist() != complete


@pytest.mark.parametrize(
    ("years", "kept"), [([1960, 1945, 1953], {1953, 1960}), ({"from": 2023, "to": 2025}, {2023, 2024})]
)
def test_historical_years_restrict_the_windows(simulate, make_case, years, kept):
    result = simulate(make_case().source(seed=3, inflow="historical", historical_years=years))
    assert set(result.read("/scenarios/inflow_source")) == kept
    assert "left out" in result.warnings[0]
    with pytest.raises(hpcstoch.InputError, match="complete windows start from 1946 to 2024"):
        simulate(make_case().source(seed=3, inflow="historical", historical_years=[1900]))


@pytest.mark.parametrize("new", [False, True])
def test_our_scenarios_replay_as_external_ones(simulate, make_case, new):
    flows = FLOWS.copy()
    flows[6:800:12, 1] = 50.0
    case = make_case(new=new, flows=flows).loads().wind()
    first = simulate(case, scheme="out_of_sample", scenarios=9)
    for file in first.path.glob("scenarios/external_*"):
        (case.root / "scenarios" / file.name).write_bytes(file.read_bytes())
    assert ("availability_factor" if new else "value") in columns(case.path("external_ncs_scenarios"))
    case.change(
        "external_inflow_scenarios", lambda column, values: values + 3.0 if column == "value_m3s" else values[:]
    )
    again = simulate(case.source("simulation", seed=4, inflow="external", load="external", ncs="external"), scenarios=9)
    for name, added in (("inflow", 3), ("load", 0), ("ncs", 0)):
        order = again.read(f"/scenarios/{name}_source")
        assert sorted(order) == list(range(9))
        np.testing.assert_array_equal(again.read(f"/scenarios/{name}"), first.read(f"/scenarios/{name}")[order] + added)


@pytest.mark.parametrize("scheme", ["historical", "external"])
def test_replayed_noise_drives_the_model_back_to_the_values(simulate, make_case, scheme):
    case, values = make_case().loads(), FLOWS[:36].reshape(3, 12, 4)
    keys = {"scenario_id": np.arange(3)[:, None, None], "stage_id": np.arange(12)[:, None]}
    case.table("external_inflow_scenarios", **keys, hydro_id=np.arange(4), value_m3s=values)
    case.table("external_load_scenarios", **keys, bus_id=1, value_mw=values[..., :1])
    case.source(seed=1, inflow=scheme, load="external")
    layer, result = (
        hpcstoch.StochasticLayer(case, order_selection="pacf_annual"),
        simulate(case, order_selection="pacf_annual"),
    )
    lags = layer.initial_lags(0, 4, phase="simulation")
    for stage in range(12):
        lp, noise = layer.stage_lp(stage), layer.forward_noise(0, 4, stage, phase="simulation")
        lags = np.column_stack([lp.base + (lp.psi * lags).sum(axis=1) + lp.sigma * noise[:4], lags[:, :-1]])
        np.testing.assert_allclose(lags[:, 0], result.read("/scenarios/inflow")[4, stage], rtol=0, atol=1e-9)
        assert 400 + 40 * noise[4] == pytest.approx(result.read("/scenarios/load")[4, stage, 0])


def test_forward_noise_has_an_address(white):
    one, other = (hpcstoch.StochasticLayer(white, scheme="out_of_sample") for _ in range(2))
    addresses = [(i, s, t) for i in (0, 1, 10**9) for s in (0, 1) for t in (0, 2)]
    drawn = [tuple(one.forward_noise(*address)) for address in addresses]
    assert drawn[::-1] == [tuple(other.forward_noise(*address)) for address in addresses[::-1]]
    assert len({*drawn, tuple(one.forward_noise(0, 0, 0, phase="simulation"))}) == 13
    with pytest.raises(hpcstoch.InputError, match="scenario is 2; it must be from 0 to 1"):
        one.forward_noise(0, 2, 0)


def test_limits_are_counted_and_block_factors_applied(simulate, white):
    white.loads(mean=20.0).wind(std=0.5)
    white.edit("stages.json", "stages.1.blocks", [{"id": 4, "hours": 600}, {"id": 2, "hours": 72}])
    factors = [{"block_id": 4, "factor": 0.9}, {"block_id": 2, "factor": 1.5}]
    white.write(
        "scenarios/load_factors.json", {"load_factors": [{"bus_id": 1, "stage_id": 1, "block_factors": factors}]}
    )
    entry = {"ncs_id": 7, "stage_id": 1, "block_factors": factors[:1]}
    white.write("scenarios/non_controllable_factors.json", {"non_controllable_factors": [entry]})
    result = simulate(white, scheme="out_of_sample", scenarios=50)
    load, ncs = result.read("/scenarios/load"), result.read("/scenarios/ncs")
    assert (load.min(), ncs.min(), ncs.max()) == (0, 0, 1)
    assert result.summary["load_out_of_range"] == (load == 0).sum()
    assert result.summary["ncs_out_of_range"] == np.isin(ncs, [0, 1]).sum()
    assert result.read("/scenarios/block_offsets").tolist() == [0, 1, 3, 4]
    np.testing.assert_allclose(
        result.read("/scenarios/load_by_block"), load[:, [0, 1, 1, 2]] * [[1], [1.5], [0.9], [1]]
    )
    np.testing.assert_allclose(result.read("/scenarios/ncs_by_block")[:, 2], ncs[:, 1] * [30, 70 * 0.9])


def test_hydros_that_are_left_out_need_no_rows(simulate, make_case):
    case, kept, values = make_case().stats(), [1, 3], FLOWS[:36].reshape(3, 12, 4)
    keys = {"hydro_id": kept, "stage_id": np.arange(12)[:, None]}
    case.table("inflow_seasonal_stats", **keys, mean_m3s=100.0, std_m3s=20.0)
    case.table("external_inflow_scenarios", **keys, scenario_id=[[[0]], [[1]], [[2]]], value_m3s=values[..., kept])
    result = simulate(case, sites=["H1", 3], scheme="external", scenarios=3)
    replayed = values[result.read("/scenarios/inflow_source")]
    np.testing.assert_array_equal(result.read("/scenarios/inflow"), replayed[..., kept])
    with pytest.raises(hpcstoch.InputError, match=r"(?s)seasonal_stats.*hydro_id 0.*external_inflow.*hydro_id 0"):
        simulate(case, sites=[0, 1], scheme="external")


def test_long_tags_that_start_alike_have_their_own_seeds():
    assert len({tagged_seed(purpose, None, 1) for purpose in ("user ge", "user generator", "user generators")}) == 3
