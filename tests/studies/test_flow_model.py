import hashlib
from pathlib import Path

import h5py
import numpy as np
import pytest

import hpcstoch
from hpcstoch.generators.kirsch import KirschGenerator
from tests.support.cases import DAILY, DELAWARE

pytestmark = pytest.mark.quick_cases(1)

VERSION_1 = Path(__file__).with_name("models_v1")


@pytest.mark.parametrize("framework", ["MF-1.3", "MF-2.2", "MF-2.4", "PAR-A"])
def test_a_saved_model_gives_the_flows_of_generate(generate, tmp_path, framework):
    sites = hpcstoch.read_record(DELAWARE).sites
    options = {"framework": framework, "water_year_start": 10, "seed": 7, "groups": {"upper": list(sites[:2])}}
    expected = generate(DELAWARE, sequences=5, years=7, **options).read("/flows/monthly")
    hpcstoch.fit_model(DELAWARE, draws=8, **options).save(tmp_path / "model.h5")
    model = hpcstoch.load_model(tmp_path / "model.h5")
    assert (model.framework, model.sites, model.water_year_start) == (framework, sites, 10)
    np.testing.assert_array_equal(model.generate(5, 7), expected)
    np.testing.assert_array_equal(model.generate(2, 7, first=3), expected[3:])
    assert not np.isin(model.generate(1, 7, seed=8), expected[expected > 0]).any()


def test_a_par_sequence_is_a_scenario_of_simulate(simulate):
    """Once each has forgotten its initial flows. The first 10 years of a sequence are dropped."""
    scenarios = simulate(DELAWARE, stages=144, scenarios=3, residuals="lognormal").read("/scenarios/inflow")
    np.testing.assert_allclose(hpcstoch.fit_model(DELAWARE, framework="PAR").generate(3, 2), scenarios[:, 120:], 1e-9)


def test_version_1_models_load_and_give_the_same_flows():
    """The stored models are never regenerated. Each is named for the digest of what it generated."""
    paths = sorted(VERSION_1.glob("*.h5"))
    found = [hashlib.sha256(hpcstoch.load_model(path).generate(3, 4).tobytes()).hexdigest()[:12] for path in paths]
    assert (len(paths), found) == (3, [path.stem.rpartition("-")[2] for path in paths])


def test_nothing_is_replaced_and_nothing_unsound_is_loaded(tmp_path, fit):
    model, path = hpcstoch.fit_model(DELAWARE), tmp_path / "model.h5"
    model.save(path)
    with pytest.raises(hpcstoch.InputError, match="pass overwrite=True"):
        model.save(path)
    with pytest.raises(hpcstoch.InputError, match="the argument years is 0"):
        model.generate(1, 0)
    with h5py.File(path, "r+") as file:
        file["/generator/source/model/coefficients"][0, 0] += 1e-9
    with pytest.raises(hpcstoch.InputError, match="does not match its checksum"):
        hpcstoch.load_model(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(hpcstoch.InputError, match="upgrade"):
        hpcstoch.load_model(path)
    for other in (DELAWARE, fit(DELAWARE).path / "results.h5"):
        with pytest.raises(hpcstoch.InputError, match="is not a saved model"):
            hpcstoch.load_model(other)


@pytest.mark.parametrize(
    ("framework", "options"),
    [
        ("MF-2.1", {"timestep": "daily", "scale_mean": 0.8, "scale_cv": 1.3, "start": 2000}),
        ("MF-2.3", {"scale_dry_spells": 2, "scale_mean": np.linspace(0.7, 1.2, 12).tolist()}),
        ("copula", {"timestep": "weekly", "scale_cv": 0.8}),
        ("copula", {"timestep": "weekly", "from_months": True}),
    ],
)
def test_a_model_takes_the_climate_and_the_timestep_of_the_command(generate, framework, options):
    result = generate(DAILY, framework=framework, sequences=3, years=5, **options)
    flows = hpcstoch.fit_model(DAILY, framework=framework).generate(2, 5, first=1, **options)
    np.testing.assert_array_equal(flows, result.read(f"/flows/{options.get('timestep', 'monthly')}")[1:])
    assert str(flows.to_xarray().time.values[0]).startswith(result.summary["start"])


def test_a_generators_fields_may_have_the_names_that_the_file_uses(tmp_path, monkeypatch):
    state, model = {"seed": 1, "years": 2, "kind": "3", "seed_": 4}, hpcstoch.fit_model(DELAWARE, framework="kirsch")
    monkeypatch.setattr(KirschGenerator, "to_plain_data", lambda self: state)
    monkeypatch.setattr(KirschGenerator, "from_plain_data", dict)
    model.save(tmp_path / "model.h5")
    loaded = hpcstoch.load_model(tmp_path / "model.h5")
    assert (loaded._generator, loaded._seed) == (state, 42)
