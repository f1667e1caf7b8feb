"""Comparing our stochastic/ folder with one that Cobre exported."""

import json

import numpy as np
import pyarrow.parquet as pq

from tests.support.cases import columns

MODEL_TABLES = ("inflow_seasonal_stats", "inflow_ar_coefficients", "inflow_annual_component")


def differences(ours, theirs, name):
    """The difference in each row's values, and their table. Types, keys and row order must be equal."""
    our_schema = pq.read_schema(ours / f"{name}.parquet")
    assert all(our_schema.field(field.name).equals(field) for field in pq.read_schema(theirs / f"{name}.parquet"))
    mine, expected = columns(ours / f"{name}.parquet"), columns(theirs / f"{name}.parquet")
    gaps = []
    for column, values in expected.items():
        if values.dtype.kind == "f":
            gaps.append(abs(mine[column] - values))
        else:
            np.testing.assert_array_equal(mine[column], values, err_msg=f"{name}.{column}")
    return np.max(gaps, axis=0), expected


def assert_same_model(ours, theirs):
    for name in MODEL_TABLES:
        assert differences(ours, theirs, name)[0].max(initial=0) < 1e-9, name
    if not (theirs / "correlation.json").exists():
        return
    mine, expected = (json.loads((folder / "correlation.json").read_text()) for folder in (ours, theirs))
    assert mine["schedule"] == expected["schedule"]
    assert mine["profiles"].keys() == expected["profiles"].keys()
    for name, profile in expected["profiles"].items():
        for a, b in zip(mine["profiles"][name]["correlation_groups"], profile["correlation_groups"], strict=True):
            assert (a["name"], a["entities"]) == (b["name"], b["entities"])
            np.testing.assert_allclose(a["matrix"], b["matrix"], rtol=0, atol=1e-9)
