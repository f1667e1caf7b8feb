"""`export --keep`, against forward selection by brute force."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import hpcstoch
from hpcstoch.analyses import reduction
from tests.support.cases import DELAWARE


def by_brute_force(flows, count):
    distances, kept = cdist(*[flows.reshape(len(flows), -1)] * 2) / np.sqrt(flows[0].size), []
    for _ in range(count):
        kept.append(min(range(len(flows)), key=lambda k: round(distances[[*kept, k]].min(axis=0).mean(), 8)))
    near = distances[kept := sorted(kept)]
    return kept, np.bincount(near.argmin(axis=0)) / len(flows), near.min(axis=0).mean()


def test_the_members_their_probabilities_and_the_distance(simulate, command, tmp_path, monkeypatch):
    monkeypatch.setattr(reduction, "_HELD_VALUES", 3000)
    result = simulate(DELAWARE, scenarios=60, stages=100)
    flows = result.read("/scenarios/inflow")
    kept, probabilities, distance = by_brute_force(flows[10:], 12)
    _, out, err = command("export", result.path, "-o", tmp_path / "q.nc", "--members", "10-59", "--keep", 12)
    with xr.open_dataset(tmp_path / "q.nc") as file:
        assert (file.scenario - 10).values.tolist() == kept and f"is {distance:.3g} " in out + err
        np.testing.assert_array_equal(file.probability, probabilities)
        np.testing.assert_array_equal(file.inflow, flows[10:][kept])
    table = pd.read_csv(hpcstoch.export(result, tmp_path / "q.csv", keep=5, sites=["USGS-01440000"]))
    firsts = table.groupby("scenario").probability.first()
    np.testing.assert_allclose([firsts.index, firsts], by_brute_force(flows[..., 2], 5)[:2])


def test_no_more_are_kept_than_are_distinct(simulate, tmp_path, caplog):
    result = simulate(DELAWARE, scenarios=40, stages=1, openings=3, scheme="in_sample")
    table = pd.read_csv(hpcstoch.export(result, tmp_path / "q.csv", keep=10))
    assert (len(table), table.probability.sum()) == (3, pytest.approx(1)) and "only 3 distinct" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"), [({"to": "pywr", "keep": 2}, "cannot hold probabilities"), ({"keep": 6}, "only 5 scen")]
)
def test_what_cannot_be_kept_is_refused(simulate, tmp_path, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        hpcstoch.export(simulate(DELAWARE, scenarios=5, stages=2), tmp_path / "q.csv", **options)
