"""A Result gives its own values, or none."""

import shutil

import numpy as np
import pytest

import hpcstoch
from hpcstoch.formats.results.stored import StoredValues
from tests.support.annual import QUICK
from tests.support.cases import DELAWARE

SMALL = {"stages": 3, "openings": 2, "scenarios": 40, "block_size": 100}
INFLOW = "/scenarios/inflow"


@pytest.mark.parametrize("layout", [{"format": "hdf5"}, {"format": "parquet"}, {"sharded": True}])
def test_after_another_run_its_values_are_refused(simulate, layout):
    old = simulate(DELAWARE, **SMALL, **layout)
    used, unused, mean = old[INFLOW], old[INFLOW], old.read("/par/mean")
    first = used[0]
    new = hpcstoch.simulate(DELAWARE, old.path, overwrite=True, seed=1, **SMALL, **layout)
    assert (new[INFLOW][0] != first).any()
    for read in (
        lambda: old.read(INFLOW),
        lambda: used[0],
        lambda: np.asarray(unused),
        lambda: hpcstoch.compare(old, new),
        lambda: hpcstoch.write_report(old),
    ):
        with pytest.raises(hpcstoch.InputError, match="another run has replaced this result"):
            read()
    np.testing.assert_array_equal(old.read("/par/mean"), mean)


def test_the_same_values_in_another_layout_are_still_its_own(simulate):
    old = simulate(DELAWARE, format="parquet", **SMALL)
    dataset = old[INFLOW]
    values = dataset[...]
    for layout in ({"format": "parquet", "block_size": 37}, {"format": "hdf5", "sharded": True}):
        hpcstoch.simulate(DELAWARE, old.path, overwrite=True, **SMALL | layout)
        np.testing.assert_array_equal(dataset[...], values)


def test_a_run_that_replaces_it_in_the_middle_of_a_read(simulate, monkeypatch):
    old, pieces = simulate(DELAWARE, **SMALL), StoredValues.pieces

    def overtaken(self, *span):
        hpcstoch.simulate(DELAWARE, old.path, overwrite=True, seed=1, **SMALL)
        return pieces(self, *span)

    monkeypatch.setattr(StoredValues, "pieces", overtaken)
    with pytest.raises(hpcstoch.InputError, match="has replaced"):
        old.read(INFLOW)


def test_a_regime_model_is_that_of_its_own_result(regimes):
    old = regimes(DELAWARE)
    hpcstoch.regimes(DELAWARE, old.path, overwrite=True, states=1, **QUICK)
    for function in (hpcstoch.regime_model, hpcstoch.to_arviz):
        with pytest.raises(hpcstoch.InputError, match="has replaced"):
            function(old)


def test_it_outlasts_the_directory_that_it_was_made_from(tmp_path, monkeypatch):
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    result = hpcstoch.fit(DELAWARE, "../out")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gone").rmdir()
    assert result.read("/par/mean").shape == (60, 4)


def test_it_outlasts_a_change_of_directory_but_not_its_folder(tmp_path, monkeypatch):
    results = []
    for seed in (1, 2):
        (tmp_path / str(seed)).mkdir()
        monkeypatch.chdir(tmp_path / str(seed))
        hpcstoch.simulate(DELAWARE, "out", seed=seed, **SMALL)
        results.append((hpcstoch.open_result("out"), hpcstoch.open_result("out").read(INFLOW)))
    for result, values in results:
        np.testing.assert_array_equal(result.read(INFLOW), values)
    assert hpcstoch.write_report(results[0][0]) == tmp_path / "1/out/report.html"
    shutil.rmtree(tmp_path / "1")
    with pytest.raises(hpcstoch.InputError, match=r"has no manifest\.json"):
        results[0][0].read(INFLOW)
