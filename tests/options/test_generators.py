"""The options of the sequences: `generate` against recounts and other studies, and `drought` against `generate`."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.monthly import ensemble, write_monthly
from tests.support.options import pins
from tests.support.reservoir import needed

pytestmark = pytest.mark.quick_cases(1)

GENERATE, SMALL = ["generate"], {"sequences": 4, "years": 25}
MEANS = FLOWS.reshape(80, 12, 4).mean(axis=0)
SITES = ["USGS-01434000", "USGS-01438500", "USGS-01440000", "USGS-01463500"]
GROUP = {"groups": {"upper": SITES[:2]}}
PERIODIC = {"max_order": 1, "order_selection": "aic", "residual_std": "yule_walker", "residuals": "normal"}
SAMPLED = {"states": 3, "warmup": 7, "thin": 2, "prior_centre": "record", "prior_weight": 9.0, "prior_dof": 12.0}
SAMPLED |= {"prior_scale": 3.0, "prior_concentration": 4.0, "chains": 3}


@pins(GENERATE, "sequences", "years", "seed", "framework", *PERIODIC)
@pytest.mark.parametrize("name", PERIODIC)
def test_par_is_the_model_of_simulate(generate, simulate, name):
    """A sequence drops its first ten years, by when a scenario has forgotten its initial flows."""
    options = {name: PERIODIC[name], "seed": 5}
    flows = generate(DELAWARE, framework="PAR", sequences=3, years=2, **options).read("/flows/monthly")
    size = {"stages": 144, "scenarios": 3, "non_negativity": "none", "residuals": "lognormal"}
    scenarios, without = (
        simulate(DELAWARE, **size | given).read("/scenarios/inflow") for given in (options, {"seed": 5})
    )
    np.testing.assert_allclose(flows, scenarios[:, 120:].clip(0), rtol=1e-9, atol=1e-9)
    assert not np.allclose(flows, without[:, 120:].clip(0), rtol=1e-6)


@pins(GENERATE, *SAMPLED)
@pytest.mark.parametrize("chains", [None, 1, 3, 11])
def test_each_sequence_has_a_draw_of_the_posterior_of_regimes(generate, regimes, chains):
    options, count = {"sites": SITES[:1], "restarts": 3, **SAMPLED, "chains": chains}, chains or 4
    posterior = regimes(DELAWARE, draws=8, **options | {"chains": count})
    flows = generate(DELAWARE, framework="MF-2.4", sequences=8, years=25, **options).read("/flows/annual")
    for sequence in range(8):
        drawn = (posterior.read(f"/posterior/{name}") for name in ("means", "covariances", "transition"))
        model = hpcstoch.RegimeModel(*(values[sequence % count, sequence // count] for values in drawn))
        np.testing.assert_allclose(flows[sequence], model.simulate(8, 35)[sequence, 10:].clip(0), rtol=1e-6, atol=1e-9)


@pins(GENERATE, "temporal", "water_year_start")
def test_months_as_their_shares_of_a_water_year(generate):
    flows = ensemble(generate(DELAWARE, temporal="shares", water_year_start="April", **SMALL))
    means = FLOWS[3:-9].reshape(-1, 12, 4).mean(axis=0)
    np.testing.assert_allclose(flows / flows.mean(axis=2, keepdims=True), 0 * flows + means / means.mean(axis=0))


@pins(GENERATE, "spatial", "frameworks")
@pytest.mark.parametrize(
    "options",
    [{"framework": "MF-1.1", "spatial": "shares"}, {"frameworks": {"x": {"level": "basin", "spatial": "shares"}}}],
)
def test_sites_as_their_shares_of_the_basin(generate, options):
    years = generate(DELAWARE, **options, **SMALL).read("/flows/annual")
    np.testing.assert_allclose(years / years.sum(axis=2, keepdims=True), 0 * years + MEANS.sum(axis=0) / MEANS.sum())


@pins(GENERATE, "groups", "sub_sites", "shares")
@pytest.mark.parametrize("options", [GROUP | {"sub_sites": "shares"}, {"shares": GROUP["groups"]}])
def test_parts_as_their_shares_of_a_group(generate, options):
    flows = ensemble(generate(DELAWARE, **options, **SMALL))
    np.testing.assert_allclose(flows[..., 0] * MEANS[:, 1], flows[..., 1] * MEANS[:, 0])


@pins(GENERATE, "adjustment")
def test_the_two_adjustments_of_one_proposal(generate, fresh):
    """One scales the proposed months, and the other adds a multiple of the months' deviations to them."""
    record = 1000 + FLOWS[:, :1] / 10
    table, deviations = write_monthly(fresh(), record), record.reshape(80, 12).std(axis=0)
    scaled, shifted = (
        ensemble(generate(table, adjustment=kind, **SMALL))[0, ..., 0] for kind in (None, "standard_deviation")
    )
    for one, other in zip(scaled, shifted, strict=True):
        (scale, shift), *_ = np.linalg.lstsq(np.c_[one, deviations], other)
        np.testing.assert_allclose(scale * one + shift * deviations, other, rtol=1e-12)
        assert abs(shift) > 1e-6


@pins(GENERATE, "transform")
def test_two_transforms_of_one_normal_series(generate, fresh):
    """Years that are as good as uncorrelated give both models the same normals."""
    years = np.exp(0.2 * np.random.default_rng(3).normal(size=4000))
    table = write_monthly(fresh(), np.repeat(years, 12)[:, None])
    plain, logs = (
        generate(table, transform=kind, **SMALL).read("/flows/annual").ravel() for kind in ("normal", "lognormal")
    )
    assert np.corrcoef(plain, np.log(logs))[0, 1] > 0.9999 > 0.999 > np.corrcoef(plain, logs)[0, 1]


# Each option, and what it needs beside it.
CHANGES = {
    **{name: (value, {"framework": "PAR"}) for name, value in PERIODIC.items()},
    **{name: (value, {"framework": "MF-1.4", "restarts": 3}) for name, value in SAMPLED.items()},
    "sequences": (3, {}),
    "years": (9, {}),
    "seed": (5, {}),
    "framework": ("MF-1.1", {}),
    "frameworks": ({"x": {"like": "PAR"}}, {}),
    "temporal": ("shares", {}),
    "spatial": ("shares", {"framework": "MF-1.1"}),
    "adjustment": ("standard_deviation", {}),
    "transform": ("normal", {}),
    "water_year_start": (10, {}),
    "groups": (GROUP["groups"], {}),
    "shares": (GROUP["groups"], {}),
    "sub_sites": ("shares", GROUP),
    "scale_mean": (0.9, {}),
    "scale_cv": (1.3, {}),
    "scale_dry_spells": (3.0, {"framework": "MF-1.3", "restarts": 3}),
}


@pins(["drought"], *CHANGES)
@pytest.mark.parametrize("name", CHANGES)
def test_the_deficits_of_drought_are_those_of_generates_flows(drought, generate, tmp_path, name):
    """A station on one site shows even an option that only moves water between the sites."""
    (value, others), system = CHANGES[name], tmp_path / "system.toml"
    system.write_text(f'demand_gwh = 100\n[stations]\nDam = {{ inflows = ["{SITES[0]}"], factor = 1 }}')

    def deficit(options):
        start = options.get("water_year_start", 1)
        hours = 24 * np.roll([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], 1 - start)
        return (100 - ensemble(generate(DELAWARE, **options))[..., 0] * hours / 1000).clip(0).sum()

    without, options = SMALL | others, SMALL | others | {name: value}
    result = drought(DELAWARE, system=system, **options)
    (framework,) = result.summary["frameworks"]
    found = result.read(f"/drought/{framework}/events/severity").sum()
    assert found == pytest.approx(deficit(options), rel=1e-12)
    assert found != pytest.approx(deficit(without), rel=1e-9)


@pins(["storage", "stress"], *CHANGES)
@pytest.mark.parametrize("name", CHANGES)
def test_storage_is_that_of_generates_flows(generate, fresh, name):
    (value, others), own = CHANGES[name], {"yields": 140, "at": SITES[0]}

    def recounted(options):
        return [needed(flows, 140) for flows in generate(DELAWARE, **options)["/flows/monthly"][:, :, 0]]

    without, options = SMALL | others, SMALL | others | {name: value}
    result = hpcstoch.storage(DELAWARE, fresh(), refits=0, **own, **options)
    found = pd.read_parquet(result.path / "storage/required.parquet").storage.tolist()
    assert found == pytest.approx(recounted(options), rel=1e-12)
    assert found != pytest.approx(recounted(without), rel=1e-9)
    result = hpcstoch.stress(DELAWARE, fresh(), **own, **{"scale_mean": 1, "scale_cv": 1} | options)
    assert pd.read_parquet(result.path / "stress/surface.parquet").storage.tolist() == [max(found)]


FLOW_CHANGES = CHANGES | {"predictive": (True, {}), "start": (1904, {"timestep": "daily"})}
FLOW_CHANGES |= {"timestep": ("annual", {}), "from_months": (True, {"timestep": "weekly", "framework": "kirsch"})}


@pins(["evaluate"], *FLOW_CHANGES)
@pytest.mark.parametrize("name", ["timestep", *(name for name in FLOW_CHANGES if name != "timestep")])
def test_a_users_model_gets_generates_flows(generate, fresh, name):
    (value, others), seen = FLOW_CHANGES[name], {}
    without = SMALL | {"predictive": False, "timestep": "monthly"} | others
    without |= {} if name == "frameworks" else {"framework": others.get("framework", "MF-2.1")}
    source = DAILY if without["timestep"] != "monthly" else DELAWARE

    def keep(trace):
        seen[trace.number] = trace.flows
        return {"x": 0}

    def generated(options):
        return generate(source, **options).read(f"/flows/{options['timestep']}")

    hpcstoch.evaluate(source, fresh(), model=keep, **without | {name: value})
    given = [seen[number] for number in sorted(seen) if number >= 0]
    np.testing.assert_array_equal(given, generated(without | {name: value}))
    assert not np.array_equal(given, generated(without))
