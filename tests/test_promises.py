"""A program written against a release gives the same bits here, and what that release stored opens here."""

import json
import sys

import numpy as np
import pytest

import hpcstoch
from hpcstoch.cli import main
from tests.support import released
from tests.support.cases import FLOWS, Case
from tests.support.commands import run
from tests.support.monthly import write_monthly

LOADING = """
import pathlib, sys, hpcstoch, numpy as np
paths = list(pathlib.Path(sys.argv[1]).glob("*.h5"))
same = [(hpcstoch.load_model(p).generate(3, 6, first=1) == np.load(p.with_suffix(".npy"))).all() for p in paths]
assert same == [True] * 12
print(hpcstoch.__file__)
"""

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("released")]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    flows = np.c_[FLOWS[:, 0], (FLOWS[:, 2] - 1).clip(0), FLOWS[:, 1] ** 0.9, FLOWS[:, 3] - 2 * FLOWS[:, 1]]
    flows[[0, 100, 101, 500], [0, 1, 1, 3]] = np.nan
    write_monthly(folder / "awkward.csv", flows, list("abcd"))
    Case(folder / "old").loads().wind()
    Case(folder / "new", new=True, method="qmc_sobol").loads()
    (folder / "simulate.toml").write_text('study = "simulate"\ninput = "awkward.csv"\nmax_order = 1\nseed = 4')
    (folder / "regimes.toml").write_text('study = "regimes"\ninput = "awkward.csv"\nstates = 3\nthin = 2')
    return folder


@pytest.fixture(scope="module", params=released.COMMITS)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def release(version):
    try:
        site = released.install(released.COMMITS[version])
    except (LookupError, FileNotFoundError) as error:
        pytest.skip(str(error))

    def python(*arguments):
        done = run(sys.executable, "-P", *arguments, seconds=1200, PYTHONPATH=str(site))
        assert done.returncode == 0, done.stderr
        assert done.stdout.startswith(str(site))

    return python


@pytest.fixture(scope="module")
def theirs(release, inputs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs")
    release(released.__file__, folder, inputs)
    return folder


@pytest.fixture(scope="module")
def ours(inputs, tmp_path_factory):
    released.main(folder := tmp_path_factory.mktemp("ours"), inputs, hpcstoch.__version__)
    return folder


def within(old, new):
    """Whether `new` only adds keys to `old`."""
    return all(key in new and within(old[key], new[key]) for key in old) if isinstance(old, dict) else old == new


def test_every_study_and_framework_gives_the_released_files(theirs, ours, inputs, version):
    for name in released.studies(inputs, version):
        old, new = hpcstoch.open_result(theirs / name), hpcstoch.open_result(ours / name)
        # Release 0.1.0 judged regimes against normal independent years alone, which was wrong.
        assert [
            text for text in hpcstoch.compare(old, new).differences if "verdict" not in text or version != "0.1.0"
        ] == [], name
        assert within({key: value for key, value in old.summary.items() if key != "verdict"}, new.summary), name
        assert within(old.manifest["datasets"], new.manifest["datasets"]), name
        assert {k: v for k, v in old.digests.items() if k.startswith("/")}.items() <= new.digests.items(), name
        assert set(old.manifest["files"]) <= set(new.manifest["files"]), name
        assert old.manifest["settings"].items() <= new.manifest["settings"].items(), name
    for path in theirs.glob("*.npy"):
        assert path.read_bytes() == (ours / path.name).read_bytes(), path.name


def test_released_results_are_read_reported_and_taken_as_finished(theirs, inputs, version):
    for name, (study, source, options) in released.studies(inputs, version).items():
        stored = json.loads((theirs / name / "manifest.json").read_text())
        result = getattr(hpcstoch, study)(
            source, theirs / name, resume=True, **released.with_few_refits(name, study, options)
        )
        assert result.manifest == stored
        assert all(result.read(dataset).shape == result[dataset].shape for dataset in result)
    later = ("days", "each", "storage", "stress", "storage-stress") * (version != "0.1.0")
    for name in ("fit", "old-case", "regimes", "groups-PAR", "run", "own", *later):
        assert main.run(["report", str(theirs / name)]) == 0


@pytest.mark.parametrize("name", released.FRAMEWORKS)
def test_released_models_load_and_generate_the_same_flows(theirs, name, tmp_path):
    model = hpcstoch.load_model(theirs / f"{name}.h5")
    assert (model.framework, model.sites, model.water_year_start) == (name, ("a", "b", "c1", "c2", "d"), 10)
    model.save(tmp_path / "again.h5")
    for one in (model, hpcstoch.load_model(tmp_path / "again.h5")):
        np.testing.assert_array_equal(one.generate(3, 6, first=1), np.load(theirs / f"{name}.npy"))


def test_the_release_loads_our_models_too(release, ours):
    """They are of the same format version."""
    release("-c", LOADING, ours)
