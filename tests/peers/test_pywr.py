"""The newest Pywr, in an environment of its own, since it requires an older pandas than the other tests have."""

import re
from importlib.metadata import version

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import run
from tests.support.peers import ROOT, peer_python

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("pywr")]

# With the same compiler, it finds the kernels that are compiled already.
WITH_US = "pytest", "-e", f"{ROOT}[pywr]", *(f"{name}=={version(name)}" for name in ("numba", "llvmlite", "numpy"))
SITE = "USGS-01440000"
SOLVING = f"""
import pathlib, sys, numpy
from tests.support.reservoir import solve_reservoir
numpy.save(sys.argv[1] + "/inflow.npy", solve_reservoir(pathlib.Path(sys.argv[1]), "{SITE}")[0])
"""


def solved(result, folder):
    hpcstoch.export(result, folder, to="pywr", timestep="monthly")
    return run(peer_python("pywr", "1.31.1", *WITH_US), "-c", SOLVING, folder, cwd=ROOT)


def test_the_advice_on_far_dates_works(generate, fresh, caplog):
    options = {"sequences": 2, "sites": [SITE], "water_year_start": 1}
    assert solved(generate(DELAWARE, years=600, **options), fresh()).returncode != 0
    start, years = map(int, re.search(r"Pywr cannot load.* start=(\d+) and years=(\d+)", caplog.text).groups())
    caplog.clear()
    done = solved(result := generate(DELAWARE, start=start, years=years, **options), folder := fresh())
    assert (done.returncode, "Pywr cannot" in caplog.text) == (0, False), done.stderr
    np.testing.assert_allclose(np.load(folder / "inflow.npy"), result["/flows/monthly"][:, :, 0].T, rtol=1e-14)


def test_evaluate_under_the_newest_pywr():
    python = peer_python("pywr", "1.31.1", *WITH_US)
    done = run(python, "-m", "pytest", "-q", "tests/options/test_pywr.py", "-k", "not refusals", cwd=ROOT, seconds=600)
    assert done.returncode == 0, done.stdout
