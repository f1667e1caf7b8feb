"""Flows that the user has already, as the source of `evaluate`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcstoch
from tests.support.cases import DAILY, DELAWARE
from tests.support.systems import reservoir, table, total

FLOWS = {"framework": "copula", "predictive": True, "sequences": 6, "years": 8, "seed": 4, "water_year_start": 10}
LAKE = {"model": reservoir, "parameters": {"demand": 130, "capacity": 400}, "scale_mean": [0.9, 1]}


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("source", "more"), [(DELAWARE, {"format": "parquet"}), (DAILY, {"timestep": "daily"})])
def test_a_result_and_its_export_give_what_the_generator_does(generate, evaluate, fresh, source, more):
    generated, lake = generate(source, **FLOWS | more), LAKE | ({"scale_mean": 1} if source is DAILY else {})
    direct, exported = evaluate(source, **FLOWS | lake | more), hpcstoch.export(generated, fresh().with_suffix(".nc"))
    for result in (hpcstoch.evaluate(generated, fresh(), **lake), hpcstoch.evaluate(exported, fresh(), seed=4, **lake)):
        for name in ("results", "years", *["record"] * ("/evaluate/record/luck" in result)):
            pd.testing.assert_frame_equal(table(result, name), table(direct, name), check_exact=True)
        assert "failed" in hpcstoch.write_report(result).read_text()
    with pytest.raises(hpcstoch.InputError, match=r"generated already, so leave out .*framework"):
        hpcstoch.evaluate(generated, fresh(), model=total, framework="PAR")
    with pytest.raises(hpcstoch.InputError, match="an input"):
        hpcstoch.evaluate(generated, generated.path, model=total, overwrite=True)


def test_scenarios_whose_last_year_is_not_whole(simulate, fresh):
    scenarios = simulate(DELAWARE, stages=30, scenarios=5, start="2025-04")
    result = hpcstoch.evaluate(scenarios.path, fresh(), model=lambda trace: {"q": trace.flows[:, 0]}, sequences=3)
    expected = scenarios["/scenarios/inflow"][:3, :24, 0].reshape(6, 12).min(axis=1)
    np.testing.assert_array_equal(table(result, "years").q_min, expected)
    assert "not whole" in result.warnings[0]


def members(path, flows, times, engine="h5netcdf", **attributes):
    coordinates = {"time": times, "station": ["a", "b"]}
    xr.Dataset({"Q": (("station", "time", "realization"), flows, attributes)}, coordinates).to_netcdf(
        path, engine=engine
    )
    return path


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_a_file_from_elsewhere(fresh, engine):
    flows, seen = np.random.default_rng(0).random((2, 24, 3)), []
    path = members(fresh(), flows, pd.date_range("2001-10", periods=24, freq="ME"), engine, units="ft3 s-1")
    hpcstoch.evaluate(path, fresh(), model=lambda trace: seen.append(trace) or {"x": 0}, sites="b", years=1)
    np.testing.assert_allclose([trace["b"] for trace in seen[1:]], 0.3048**3 * flows[1, :12].T, 1e-14)
    assert (seen[1].units, str(seen[1].dates[0]), seen[1].days[4]) == ("m3/s", "2001-10-01", 28)


def test_a_gap_is_refused(fresh):
    flows, days = np.ones((2, 40, 3)), pd.date_range("2001", periods=41)
    with pytest.raises(hpcstoch.InputError, match="with no gaps, as after 2001-01-05"):
        hpcstoch.evaluate(members(fresh(), flows, days.delete(5)), fresh(), model=total)
    flows[1, 9, 2] = np.nan
    with pytest.raises(hpcstoch.InputError, match="member 2 has a gap at 'b' on 2001-01-10"):
        hpcstoch.evaluate(members(fresh(), flows, days[:-1]), fresh(), model=total)
