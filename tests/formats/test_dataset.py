import json

import h5py
import numpy as np
import pytest

import hpcstoch
from hpcstoch.formats.results import stored
from tests.support.cases import DELAWARE, FLOWS

SMALL = {"stages": 5, "openings": 3, "scenarios": 23, "block_size": 150}
KEYS = np.s_[..., 0, -1, 3:17, 20:2:-3, 9:9, [5, 0, 5], :4]


@pytest.mark.parametrize("sharded", [False, True])
@pytest.mark.parametrize("output_format", ["hdf5", "parquet"])
def test_any_part_of_any_dataset_is_as_in_hdf5(simulate, monkeypatch, output_format, sharded):
    monkeypatch.setattr(stored, "PIECE_VALUES", 70)
    result = simulate(DELAWARE, format=output_format, sharded=sharded, **SMALL)
    with h5py.File(simulate(DELAWARE, **SMALL).path / "results.h5") as file:
        for name in result:
            np.testing.assert_array_equal(
                result[name], (file[name].asstr() if file[name].dtype == object else file[name])[:]
            )
        whole = file["/scenarios/inflow"][:]
    inflow = result["scenarios/inflow"]
    assert (inflow.shape, inflow.axes) == (whole.shape, ("scenario", "stage", "hydro"))
    for key in KEYS:
        np.testing.assert_array_equal(inflow[key], whole[key], strict=True)
        np.testing.assert_array_equal(inflow[key, ..., 2] if key is not ... else inflow[..., 2], whole[key][..., 2])
    np.testing.assert_array_equal(inflow[[1, 2], 3, [0, 3]], whole[1:3, 3][:, [0, 3]])
    with pytest.raises(IndexError):
        inflow[23]


def test_a_missing_shard_is_an_error(simulate):
    result = simulate(DELAWARE, format="parquet", sharded=True, **SMALL)
    next(result.path.glob("scenarios/external*/part-000001.parquet")).unlink()
    with pytest.raises(hpcstoch.InputError, match="the manifest says 460"):
        result["/scenarios/inflow"][0]


def test_a_result_keeps_the_record_as_it_was_read(fit):
    record = json.loads((fit(DELAWARE, format="hdf5").path / "record.json").read_text())
    assert (record["dates"][::959], record["flows"]) == (["1945-01", "2024-12"], FLOWS.tolist())
