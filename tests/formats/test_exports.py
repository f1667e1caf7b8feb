"""Each export is read by the program that it is for."""

import csv
import json
import shutil
from datetime import date
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hpcstoch
from hpcstoch.formats.results import stored
from tests.support.cases import DELAWARE, FLOWS, weeks_then_a_month
from tests.support.monthly import write_monthly
from tests.support.reservoir import OLD_PANDAS_CALLS, solve_reservoir

NAMES = ["=1+1", "../x", 'São João, "A"', "date"]
RELEASED = Path(__file__).parents[1] / "studies"


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    frame = pd.DataFrame(FLOWS, pd.date_range("1945-01", periods=len(FLOWS), freq="MS", name="month"), NAMES)
    return hpcstoch.generate(frame, folder, sequences=7, years=5, units="m3/s", water_year_start=10)


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    return hpcstoch.simulate(DELAWARE, tmp_path_factory.mktemp("s"), scenarios=5, stages=14, format="parquet")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(stored, "PIECE_VALUES", 250)


def test_netcdf_is_read_by_the_netcdf_library_and_by_xarray(generated, tmp_path):
    path = hpcstoch.export(generated, tmp_path / "q.nc", members="1-2,6")
    with netCDF4.Dataset(path) as file:
        assert ("Conventions" in file.ncattrs(), file["flow"].units) == (False, "m3 s-1")
        assert file["flow"].dimensions == ("scenario", "time", "site")
        assert netCDF4.num2date(file["time_bounds"][-1, 1], file["time"].units).isoformat()[:10] == "2030-10-01"
    with xr.open_dataset(path) as found:
        np.testing.assert_array_equal(found.flow, generated["/flows/monthly"][[1, 2, 6]])
        assert found.flow.sel(scenario=6, site=NAMES[2], time="2026-01-01") == generated["/flows/monthly"][6, 3, 2]


def test_scenarios_are_exported_from_parquet_with_some_sites(scenarios, tmp_path):
    with xr.open_dataset(hpcstoch.export(scenarios, tmp_path / "q", to="netcdf", sites=[3, "USGS-01434000"])) as found:
        assert found.site.values.tolist() == ["USGS-01434000", "USGS-01463500"]
        assert str(found.time.values[-1])[:10] == "2026-02-01"
        assert "units" not in found.inflow.attrs
        np.testing.assert_array_equal(found.inflow, scenarios["/scenarios/inflow"][:, :, [0, 3]])


def test_a_released_result_is_exported_with_its_dates(tmp_path):
    result = hpcstoch.open_result(RELEASED / "result_v1")
    with xr.open_dataset(hpcstoch.export(result, tmp_path / "q.nc")) as found:
        np.testing.assert_array_equal(found.inflow, result.read("/scenarios/inflow"))
        starts = pd.date_range(result.manifest["settings"]["start"], periods=found.sizes["time"] + 1, freq="MS")
        np.testing.assert_array_equal(found.time_bounds, np.c_[starts[:-1], starts[1:]])


def test_csv_has_every_bit_and_names_stay_text(generated, tmp_path, caplog):
    path = hpcstoch.export(generated, tmp_path / "q.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        heading, *rows = csv.reader(file)
    assert heading == ["scenario", "date", "'=1+1", *NAMES[1:3], "'date"]
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert "apostrophe" in caplog.text
    assert rows[61][:2] == ["1", "2025-11-01"]
    flows = np.array([list(map(float, row[2:])) for row in rows])
    np.testing.assert_array_equal(flows, generated.read("/flows/monthly").reshape(-1, 4))


@OLD_PANDAS_CALLS
def test_pywr_solves_a_reservoir_on_our_inflows(generated, tmp_path):
    folder = hpcstoch.export(generated, tmp_path / "inner" / "pywr", to="pywr", members=range(1, 7))
    assert {path.name for path in tmp_path.rglob("*") if path.is_file()} == {
        *("1_1.csv", "x.csv", "São_João_A.csv", "date.csv", "parameters.json")
    }
    inflow, volume = solve_reservoir(folder, "../x")
    days = pd.period_range("2025-10", periods=60, freq="M").days_in_month
    ours = generated["/flows/monthly"][1:, :, 1].T.repeat(days, axis=0)
    np.testing.assert_allclose(inflow, ours, rtol=1e-14)
    np.testing.assert_allclose(volume[-1], 1e6 + (ours - 2).sum(axis=0), rtol=1e-12)


def test_pywr_is_told_of_days_in_no_stage_and_in_two(simulate, make_case, tmp_path, caplog):
    stages = [*weeks_then_a_month(), (date(2026, 6, 4), date(2026, 7, 1), 5)]
    result = simulate(make_case(stages=stages), scenarios=2)
    folder = hpcstoch.export(result, tmp_path / "pywr", to="pywr", sites=[0])
    assert "an overlap of stages starts on 2026-05-01;" in caplog.text
    assert "a gap between stages starts on 2026-06-01;" in caplog.text
    table = pd.read_csv(next(folder.glob("*.csv")), index_col=0)
    assert table.index.tolist() == pd.date_range("2026-04-04", "2026-06-30").astype(str).tolist()
    days = [7, 7, 7, 6, 0, 34, 27]
    np.testing.assert_allclose(table, result["/scenarios/inflow"][:, :, 0].T.repeat(days, axis=0), rtol=1e-14)


def test_netcdf_is_told_of_stages_out_of_order(simulate, make_case, tmp_path, caplog):
    hpcstoch.export(simulate(make_case(stages=weeks_then_a_month()), scenarios=2), tmp_path / "q.nc")
    assert "2026-05-01 starts no later than the one before it" in caplog.text


def test_pywr_gets_months_if_it_asks(scenarios, tmp_path):
    folder = hpcstoch.export(scenarios, tmp_path / "pywr", to="pywr", timestep="monthly")
    table = pd.read_csv(folder / "USGS-01434000.csv", index_col=0)
    np.testing.assert_allclose(table, scenarios["/scenarios/inflow"][:, :, 0].T, rtol=1e-14)
    steps = {"start": "2025-01-01", "end": "2026-02-28", "timestep": "M"}
    assert json.loads((folder / "parameters.json").read_text())["timestepper"] == steps


@pytest.mark.slow
def test_inewave_reads_vazoes_and_so_do_we(generate, tmp_path, caplog):
    from inewave.newave import Vazoes

    table = write_monthly(tmp_path / "posts.csv", FLOWS, ["1", "320", "17", "6"])
    result = generate(table, sequences=3, years=12, units="m3/s", water_year_start=10)
    folder = hpcstoch.export(result, tmp_path / "deck", to="newave", members=[2, 0])
    assert sorted(path.name for path in folder.iterdir()) == ["sequence-0000", "sequence-0002"]
    assert "leaves out 12 months" in caplog.text
    assert "post 17 by over 1%" in caplog.text
    ours, path = np.rint(result["/flows/monthly"][2, 3:-9]), folder / "sequence-0002/vazoes.dat"
    theirs = Vazoes.read(str(path)).vazoes
    np.testing.assert_array_equal(theirs[[1, 320, 17, 6]], ours)
    assert theirs.to_numpy().sum() == ours.sum()
    np.testing.assert_array_equal(hpcstoch.read_record(path).to_pandas()[["1", "320", "6"]], ours[:, [0, 1, 3]])
    wide = hpcstoch.export(result, tmp_path / "wide", to="newave", members=2, posts=600)
    assert (wide / "sequence-0002/vazoes.dat").stat().st_size == 4 * 600 * 132


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("q", {}, "does not say what to write"),
        ("q.csv", {"members": "3-7"}, "has 7, but the sequences are numbered 0 to 6"),
        ("q.csv", {"members": "3-1"}, "numbers or ranges"),
        ("q.csv", {"members": [-1]}, "numbers or ranges"),
        ("q.csv", {"sites": "Nile"}, "no site 'Nile'"),
        ("q.csv", {"timestep": "daily"}, "has no daily flows"),
        ("q.csv", {"posts": 600}, "alone"),
        ("deck", {"to": "newave"}, "named by their post numbers"),
        ("deck", {"to": "newave", "posts": 400}, "320 or 600"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(generated, tmp_path, path, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        hpcstoch.export(generated, tmp_path / path, **options)
    assert not list(tmp_path.iterdir())


def test_nothing_is_replaced_unasked(generated, fit, tmp_path, command):
    shutil.copytree(generated.path, tmp_path / "out")
    (tmp_path / "q.csv").write_text("mine")
    assert command("export", "out", "-o", "q.csv")[0] == 2
    assert (tmp_path / "q.csv").read_text() == "mine"
    assert command("export", "out", "-o", "q.csv", "--overwrite", "--members", "4")[:2] == (0, "wrote q.csv\n")
    assert set(pd.read_csv("q.csv").scenario) == {4}
    assert "part of the result" in command("export", "out", "--to", "csv", "-o", "out/results.h5", "--overwrite")[2]
    assert "holds a result" in command("export", "out", "--to", "pywr", "-o", "out", "--overwrite")[2]
    assert "also holds out, q.csv" in command("export", "out", "--to", "pywr", "-o", ".", "--overwrite")[2]
    assert "keeps no flows" in command("export", fit(DELAWARE).path, "-o", "x.nc")[2]
