"""Monthly records and ensembles, and their statistics by plain NumPy."""

import numpy as np
import pandas as pd

import hpcstoch

MANITOBA = hpcstoch.example_path("manitoba")
NINE = [f"MF-1.{k}" for k in range(1, 5)] + [f"MF-2.{k}" for k in range(1, 6)]
FIXED = ["MF-1.1", "MF-1.3", "MF-2.1", "MF-2.3"]


def write_monthly(path, flows, names=None):
    """From flows [month, site], starting in January 1901."""
    dates = [f"{1901 + t // 12}-{t % 12 + 1:02}" for t in range(len(flows))]
    pd.DataFrame(flows, dates, names or [f"s{h}" for h in range(flows.shape[1])]).to_csv(path, index_label="date")
    return path


def complete_years(path, first_month=1):
    """[year, month, site]"""
    table = pd.read_csv(path, index_col=0, parse_dates=True)
    years = table.groupby(table.index.year + (table.index.month >= first_month))
    return np.array([rows.to_numpy() for _, rows in years if len(rows.dropna()) == 12])


def ensemble(result):
    """[sequence, year, month, site]"""
    flows = result.read("/flows/monthly")
    return flows.reshape(len(flows), -1, 12, flows.shape[2])


def assert_sound(result, record, fixed):
    """No NaN, months that average to the year, and no negative flow that the record has not."""
    flows, annual, observed = ensemble(result), result.read("/flows/annual"), record.mean(axis=1)
    assert np.isfinite(flows).all()
    np.testing.assert_allclose(flows.mean(axis=2), annual, rtol=1e-12, atol=1e-9 * abs(annual).mean())
    assert (flows[..., record.min(axis=(0, 1)) >= 0] >= 0).all()
    if fixed:
        # At a site whose mean is a fraction of its deviation, the ensemble's own error is more than 2 %.
        error = annual.mean(axis=1).std(axis=0) / np.sqrt(len(annual))
        allowed = np.maximum(0.02 * abs(observed.mean(axis=0)), 4 * error)
        assert (abs(annual.mean(axis=(0, 1)) - observed.mean(axis=0)) < allowed).all()
        np.testing.assert_allclose(annual.std(axis=(0, 1)), observed.std(axis=0, ddof=1), rtol=0.1)
