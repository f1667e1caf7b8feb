"""A reservoir by hand, and by Pywr itself on the tables that `export` writes."""

import json

import numpy as np
import pytest

OLD_PANDAS_CALLS = pytest.mark.filterwarnings("ignore:::pywr", "ignore:Period.dayofyear")


def needed(flows, demand):
    """Rippl's mass curve: the greatest fall of the summed surplus from an earlier peak."""
    surplus = np.r_[0, np.cumsum(flows - demand)]
    return (np.maximum.accumulate(surplus) - surplus).max()


def solve_reservoir(folder, site):
    """Pywr's own record of the inflows [day, member], and of the storage that they keep against a demand of 2."""
    from pywr.model import Model
    from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

    document = json.loads((folder / "parameters.json").read_text())
    document["nodes"] = [
        {"name": "river", "type": "catchment", "flow": site},
        {"name": "lake", "type": "storage", "max_volume": 1e9, "initial_volume": 1e6, "cost": -1},
        {"name": "town", "type": "output", "max_flow": 2, "cost": -10},
    ]
    document["edges"] = [["river", "lake"], ["lake", "town"]]
    (folder / "model.json").write_text(json.dumps(document))
    model = Model.load(str(folder / "model.json"))
    inflow = NumpyArrayNodeRecorder(model, model.nodes["river"])
    volume = NumpyArrayStorageRecorder(model, model.nodes["lake"])
    model.run()
    return inflow.data, volume.data
