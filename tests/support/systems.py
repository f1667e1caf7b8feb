"""Models of water systems, as users would write them."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__)


def named(function):
    return f"{HERE}:{function.__name__}"


def total(trace, factor=1.0, **others):
    return {"total": factor * trace.flows.sum()}


def reservoir(trace, demand=2.0, capacity=12.0):
    level, levels = capacity, []
    for flow in trace.flows[:, 0].tolist():
        levels.append(level := min(max(level + flow - demand, 0.0), capacity))
    levels = np.array(levels)
    return {"lowest": levels.min(), "failed": levels == 0.0, "storage": levels, "luck": trace.rng.random()}


def faulty(trace, how="raise", at=7, log=None, pause=0.0):
    if log:
        with Path(log).open("a") as file:
            print(trace.number, os.getpid(), file=file)
    time.sleep(pause)
    if trace.number == at and not os.environ.get("MENDED"):
        print("about to go wrong")
        if how == "raise":
            raise ValueError("the lake is dry")
        if how == "crash":
            os.kill(os.getpid(), signal.SIGSEGV)
        if how == "exit":
            os._exit(0)
        if how == "quit":
            raise SystemExit(0)
        if how == "hang":
            time.sleep(600)
        if how == "write":
            trace.flows[0] = 1.0
        if how == "kill the rank":
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)
        return {"shape": {"x": [1, 2], "dry": False}, "keys": {"y": 1}, "text": {"x": "a", "dry": False}}.get(how)
    return {"x": trace.flows[0, 0], "dry": trace.flows[0, 0] < 0.0}


def pywr_model(folder, timestep=1, **more):
    """Write a reservoir with a control curve, whose own inflows are in a file that is not there."""
    document = {
        "metadata": {"title": "A synthetic reservoir", "minimum_version": "1.0"},
        "timestepper": {"start": "1990-01-01", "end": "1990-12-31", "timestep": timestep},
        "nodes": [
            {"name": "river", "type": "catchment", "flow": "inflow"},
            {"name": "lake", "type": "storage", "max_volume": 300, "initial_volume": 300, "cost": -1},
            {"name": "town", "type": "output", "max_flow": "wanted", "cost": -100},
            {"name": "sea", "type": "output"},
        ],
        "edges": [["river", "lake"], ["river", "sea"], ["lake", "town"]],
        "parameters": {
            "inflow": {"type": "dataframe", "url": "gone.csv", "index_col": 0, "parse_dates": True},
            "demand": {"type": "constant", "value": 2.0},
            "pattern": {"type": "monthlyprofile", "url": "data/pattern.csv", "column": "factor"},
            "curve": {"type": "constant", "value": 0.4},
            "level": {"type": "controlcurveindex", "storage_node": "lake", "control_curves": ["curve"]},
            "saving": {"type": "indexedarray", "index_parameter": "level", "params": [_constant(1), _constant(0.9)]},
            "wanted": {"type": "aggregated", "agg_func": "product", "parameters": ["demand", "pattern", "saving"]},
        },
        "recorders": {
            "shortfall": {"type": "TotalDeficitNodeRecorder", "node": "town"},
            "supply": {"type": "MeanFlowNodeRecorder", "node": "town"},
            "least": {"type": "MinimumVolumeStorageRecorder", "node": "lake"},
            "volume": {"type": "NumpyArrayStorageRecorder", "node": "lake", "temporal_agg_func": "max"},
        },
    }
    for key, value in more.items():
        document[key] = document[key] | value if isinstance(document.get(key), dict) else value
    (folder / "data").mkdir(parents=True, exist_ok=True)
    (folder / "data/pattern.csv").write_text("factor\n" + "0.9\n" * 4 + "1.2\n" * 4 + "0.9\n" * 4)
    (folder / "model.json").write_text(json.dumps(document))
    return folder / "model.json"


def _constant(value):
    return {"type": "constant", "value": value}


def table(result, name):
    import pandas as pd

    return pd.read_parquet(result.path / f"evaluate/{name}.parquet")
