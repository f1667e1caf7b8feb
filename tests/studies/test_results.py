import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet as pq
import pytest

import hpcstoch
from hpcstoch.formats.placing import Inputs
from hpcstoch.formats.results import output_folder
from hpcstoch.par.scenarios import ScenarioModel
from tests.support.cases import DELAWARE, columns

SMALL = {"stages": 12, "openings": 3, "scenarios": 4}
VERSION_1 = Path(__file__).with_name("result_v1")


def snapshot(folder):
    """All but a checkpoint."""
    paths = (path for path in folder.rglob("*") if ".hpcstoch-partial" not in path.parts)
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in paths}


def test_layout(simulate, make_case):
    result = simulate(make_case().loads().wind())
    assert result.manifest == json.loads((result.path / "manifest.json").read_text())
    assert result.manifest["input"]["checksums"]["stages.json"].startswith("sha256:")
    with h5py.File(result.path / "results.h5") as file:
        assert file["/tree/stage_offsets"][:].tolist() == list(range(0, 61, 5))
        assert (file["/tree/noise"].shape, file["/scenarios/ncs"].shape) == ((60, 7), (6, 12, 2))
        inflow = file["/scenarios/inflow"]
        assert (inflow.attrs["units"], list(inflow.attrs["axes"])) == ("m3/s", ["scenario", "stage", "hydro"])
        rows = columns(result.path / "scenarios/external_inflow_scenarios.parquet")
        assert list(rows) == ["stage_id", "scenario_id", "hydro_id", "value_m3s"]
        np.testing.assert_array_equal(
            inflow[:][rows["scenario_id"], rows["stage_id"], rows["hydro_id"]], rows["value_m3s"]
        )
    for path in result.path.rglob("*.parquet"):
        file = pq.ParquetFile(path)
        assert not any(field.nullable for field in file.schema_arrow)
        assert file.metadata.row_group(0).column(0).compression == "ZSTD"


def test_formats_and_block_sizes_give_the_same_result(simulate):
    both = simulate(DELAWARE, **SMALL)
    parquet, hdf5 = (
        simulate(DELAWARE, format="parquet", block_size=1, **SMALL),
        simulate(DELAWARE, format="hdf5", **SMALL),
    )
    assert not (parquet.path / "results.h5").exists()
    assert not list(hdf5.path.rglob("*.parquet"))
    assert both.digests == parquet.digests == hdf5.digests
    assert hpcstoch.compare(parquet.path, hdf5.path).identical
    assert hpcstoch.compare(parquet.path, both.path).identical
    np.testing.assert_array_equal(parquet.read("/scenarios/inflow"), hdf5.read("/scenarios/inflow"))


def flip(value):
    return (np.float64(value).view(np.uint64) ^ np.uint64(1)).view(np.float64)


def test_compare_finds_one_flipped_bit_in_hdf5(simulate):
    a, b = simulate(DELAWARE, **SMALL).path, simulate(DELAWARE, **SMALL).path
    with h5py.File(b / "results.h5", "r+") as file:
        file["/scenarios/inflow"][2, 7, 3] = flip(file["/scenarios/inflow"][2, 7, 3])
    blame, place = hpcstoch.compare(a, b).differences
    assert f"{b / 'results.h5'} does not match its manifest" in blame
    assert place.startswith("/scenarios/inflow [scenario 2, stage 7, hydro 3]: ")


@pytest.mark.parametrize(
    ("file", "column", "place"),
    [
        ("noise_openings", "value", "/tree/noise [opening 4, entity 1]"),
        ("noise_openings", "stage_id", "noise_openings.parquet [row 17, column stage_id]"),
        ("inflow_seasonal_stats", "std_m3s", "inflow_seasonal_stats.parquet [row 17, column std_m3s]"),
    ],
)
def test_compare_finds_one_flipped_bit_in_parquet(simulate, file, column, place):
    a, b = simulate(DELAWARE, **SMALL).path, simulate(DELAWARE, **SMALL).path
    table = pq.read_table(b / f"stochastic/{file}.parquet")
    values = table[column].to_numpy().copy()
    values.view(np.uint8)[17 * values.itemsize] ^= 1
    pq.write_table(
        table.set_column(table.column_names.index(column), column, [values]), b / f"stochastic/{file}.parquet"
    )
    assert place in hpcstoch.compare(a, b).differences[-1]


def test_compare_reports_other_values_shapes_documents_and_damage(simulate):
    a = simulate(DELAWARE, **SMALL).path
    other = hpcstoch.compare(a, simulate(DELAWARE, seed=1, **SMALL | {"openings": 2}).path).differences
    assert any(line.startswith("/tree/noise: shape [36, 4]") for line in other)
    assert any(line.startswith("/scenarios/inflow [scenario 0, stage 0, hydro 0]") for line in other)
    b = simulate(DELAWARE, **SMALL).path
    document = b / "stochastic/correlation.json"
    document.write_text(document.read_text().replace("1.0,", "0.5,", 1))
    assert "[profiles.default.correlation_groups[0].matrix[0][0]]" in hpcstoch.compare(a, b).differences[0]
    (b / "results.h5").write_bytes(b"")
    assert "cannot be read" in hpcstoch.compare(a, b).differences[0]


def test_a_result_is_replaced_only_when_asked_and_other_files_stay(simulate):
    out = simulate(DELAWARE, **SMALL).path
    (out / "stochastic/notes.txt").write_text("mine")
    before = snapshot(out)
    with pytest.raises(hpcstoch.InputError, match="pass overwrite=True"):
        hpcstoch.fit(DELAWARE, out)
    assert snapshot(out) == before
    listed = hpcstoch.fit(DELAWARE, out, overwrite=True, format="hdf5").manifest["files"]
    assert set(map(str, snapshot(out))) == {*listed, "manifest.json", "stochastic", "stochastic/notes.txt"}


def test_a_failed_run_leaves_the_old_result_whole(simulate, monkeypatch):
    out = simulate(DELAWARE, **SMALL).path
    before = snapshot(out)
    monkeypatch.setattr(ScenarioModel, "block", lambda self, block: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        hpcstoch.simulate(DELAWARE, out, overwrite=True)
    assert snapshot(out) == before


@pytest.mark.parametrize("moves", [0, 1, 5, 11, 14, 18])
def test_a_swap_that_is_cut_short_is_undone(simulate, monkeypatch, fresh, moves):
    out, killed, move, count = simulate(DELAWARE, **SMALL).path, fresh(), output_folder._move, iter(range(99))
    before = snapshot(out)

    def failing(*arguments):
        if next(count) == moves:
            shutil.copytree(out, killed)  # What kill -9 would leave.
            raise OSError("disk gone")
        move(*arguments)

    monkeypatch.setattr(output_folder, "_move", failing)
    with pytest.raises(OSError, match="disk gone"):
        hpcstoch.tree(DELAWARE, out, overwrite=True)
    with pytest.raises(hpcstoch.InputError, match="overwrite=True"):
        hpcstoch.tree(DELAWARE, killed)
    assert snapshot(out) == snapshot(killed) == before


def test_two_jobs_cannot_share_a_folder_nor_write_into_their_case(fresh, make_case):
    out, case = fresh(), make_case()
    with output_folder.claimed(out), output_folder.staged(out, False, "fit", Inputs()) as place:
        (place / "manifest.json").write_text("{}")
        with pytest.raises(hpcstoch.InputError, match="another hpcstoch job"):
            hpcstoch.fit(DELAWARE, out, overwrite=True)
    assert (out / "manifest.json").read_text() == "{}"
    with pytest.raises(hpcstoch.InputError, match="is the case itself"):
        hpcstoch.fit(case, case, overwrite=True)


def test_a_version_1_result_opens_and_is_made_again_bit_for_bit(simulate):
    """The stored result is never regenerated: it holds later releases to this format and to these streams."""
    again = simulate(DELAWARE, sites=["USGS-01434000", "USGS-01440000"], order_selection="pacf_annual", **SMALL)
    assert hpcstoch.compare(VERSION_1, again.path).identical
    assert hpcstoch.open_result(VERSION_1).read("scenarios/inflow").shape == (4, 12, 2)


def test_a_later_format_is_refused(fit):
    result = fit(DELAWARE)
    (result.path / "manifest.json").write_text(json.dumps(result.manifest | {"format_version": 2}))
    with pytest.raises(hpcstoch.InputError, match="upgrade"):
        hpcstoch.open_result(result.path)
