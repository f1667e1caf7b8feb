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


def by_hand(
    flows, months, capacity, demand, dead=0.0, release=0.0, loss=lambda month, volume: 0.0, initial=1.0, restrict=()
):
    """Follow the manual's step. Give the live storage [step], and whether each event happened [step, event]."""
    live, storages, events = initial * (capacity - dead), [], []
    for flow, month in zip(flows, months, strict=True):
        holds = [live < np.resize(level, 12)[month] * (capacity - dead) for level, _ in restrict]
        wanted = demand * (1 - max([cut for (_, cut), one in zip(restrict, holds, strict=True) if one], default=0))
        live = max(live + flow - loss(month, dead + live), 0)
        events.append([live < np.resize(release, 12)[month] + wanted, *holds])
        storages.append(live := min(max(live - np.resize(release, 12)[month] - wanted, 0), capacity - dead))
    return np.array(storages), np.array(events)


def in_pywr(flows, capacity, demand, dead, release, evaporation, volumes, areas, initial, level, cut):
    """Build the same reservoir in Pywr, with a day for each step. Its recorder "lake" has the storage."""
    from pywr.model import Model

    saving = {
        "type": "controlcurve",
        "storage_node": "lake",
        "control_curve": (dead + level * (capacity - dead)) / capacity,
    }
    loss = {
        "type": "interpolatedvolume",
        "node": "lake",
        "volumes": list(volumes),
        "values": list(np.multiply(areas, evaporation)),
    }
    lake = {
        "max_volume": capacity,
        "min_volume": dead,
        "initial_volume": dead + initial * (capacity - dead),
        "cost": -1,
    }
    nodes = [
        {"name": "river", "type": "catchment", "flow": {"type": "arrayindexed", "values": list(flows)}},
        {"name": "lake", "type": "storage", **lake},
        {"name": "air", "type": "output", "max_flow": loss, "cost": -1000},
        {"name": "fish", "type": "output", "max_flow": release, "cost": -100},
        {"name": "town", "type": "output", "max_flow": saving | {"values": [demand, demand * (1 - cut)]}, "cost": -10},
        {"name": "spill", "type": "output"},
    ]
    document = {
        "metadata": {"minimum_version": "1.0"},
        "timestepper": {"start": "1800-01-01", "end": str(np.datetime64("1800-01-01") + len(flows) - 1), "timestep": 1},
        "nodes": nodes,
        "edges": [["river", "lake"], *(["lake", name] for name in ("air", "fish", "town", "spill"))],
        "recorders": {
            name: {"type": f"numpyarray{kind}", "node": name} for name, kind in (("lake", "storage"), ("spill", "node"))
        },
    }
    return Model.load(document)
