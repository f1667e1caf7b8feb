import itertools
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import hpcstoch
from hpcstoch.cli import main
from hpcstoch.formats.results.writer import ResultWriter
from tests.support.annual import QUICK, write_annual
from tests.support.cases import DELAWARE, Case


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if quick := item.get_closest_marker("quick_cases"):
            seen[item.function] += 1
            if seen[item.function] > quick.args[0]:
                item.add_marker(pytest.mark.slow)


@pytest.fixture
def fresh(tmp_path):
    """Gives a new path at each call."""
    numbers = itertools.count()
    return lambda: tmp_path / f"p{next(numbers)}"


@pytest.fixture
def make_case(fresh):
    return lambda **layout: Case(fresh(), **layout)


@pytest.fixture
def fit(fresh):
    return lambda source, **options: hpcstoch.fit(source, fresh(), **options)


@pytest.fixture
def tree(fresh):
    return lambda source, **options: hpcstoch.tree(source, fresh(), **options)


@pytest.fixture
def simulate(fresh):
    return lambda source, **options: hpcstoch.simulate(source, fresh(), **options)


@pytest.fixture(scope="session")
def reference():
    """The folder of real records and of Cobre's own results, which is not part of the project."""
    folder = os.environ.get("HPCSTOCH_REFERENCE_DATA")
    if not folder:
        pytest.skip("HPCSTOCH_REFERENCE_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def regimes(fresh):
    """Takes a path, or annual flows [year, site]. The defaults are quick ones."""

    def run(source, **options):
        table = write_annual(fresh(), source) if isinstance(source, np.ndarray) else source
        return hpcstoch.regimes(table, fresh(), **QUICK | options)

    return run


@pytest.fixture
def generate(fresh):
    return lambda source, **options: hpcstoch.generate(source, fresh(), **options)


@pytest.fixture
def drought(fresh):
    """It makes no refits unless it is asked to."""
    return lambda source, **options: hpcstoch.drought(source, fresh(), **{"refits": 0} | options)


@pytest.fixture
def evaluate(fresh):
    """Its defaults are quick ones."""
    quick = {"framework": "copula", "sequences": 12, "years": 10}
    return lambda source=DELAWARE, **options: hpcstoch.evaluate(source, fresh(), **quick | options)


@pytest.fixture
def outlook(fresh):
    return lambda source=DELAWARE, **options: hpcstoch.outlook(
        source, fresh(), **{"hindcast": False, "sequences": 50} | options
    )


@pytest.fixture
def stopped(monkeypatch, fresh):
    """Runs a study to just before its end, and gives its folder."""

    def stop(study="simulate", source=DELAWARE, out=None, **options):
        out = out or fresh()
        with monkeypatch.context() as patch:
            patch.setattr(ResultWriter, "finish", lambda *arguments: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                getattr(hpcstoch, study)(source, out, **options)
        return out

    return stop


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in tmp_path, and gives its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main.run(list(map(str, words))), *capsys.readouterr())
