"""Ranks that cannot start together end with one message, under whichever mpiexec matches the library."""

import os
import sys
from pathlib import Path

import pytest

import hpcstoch
from hpcstoch.parallel import launcher
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, errors, hydra, mpiexec, run, side_by_side

FIT = [*HPCSTOCH, "fit", DELAWARE]
NO_LIBRARY = ["env", "MPI4PY_LIBMPI=/nowhere/libmpi.so"]
OPEN_MPI = ["env", "MPI4PY_LIBMPI=libmpi.so.40"]
needs_open_mpi = pytest.mark.skipif(not Path("/usr/bin/mpirun.openmpi").exists(), reason="Open MPI is not installed")

BROKEN_IMPORT = """
import sys
from hpcstoch.cli.main import main
sys.modules["h5py"] = None
sys.exit(main())
"""
NEVER_TALKS = """
import time
from mpi4py import MPI
time.sleep(600)
"""
NEVER_LEAVES = """
import time
from hpcstoch.cli.main import main
main()
time.sleep(600)
"""
ADVICE = """
import os, sys
from mpi4py import MPI
from hpcstoch.parallel.world import check_launcher
MPI.get_vendor = lambda: (sys.argv[1], (0, 0, 0))
os.environ.update(SLURM_STEP_NUM_TASKS="2", SLURM_PROCID="0", **dict(word.split("=") for word in sys.argv[2:]))
check_launcher()
"""


@pytest.mark.parametrize("failing", [(1,), (0,), (0, 1)], ids=str)
@pytest.mark.slow
def test_a_library_that_does_not_load(tmp_path, failing):
    done = side_by_side(*([*(NO_LIBRARY if rank in failing else []), *FIT] for rank in (0, 1)), cwd=tmp_path)
    (message,) = errors(done)
    assert done.returncode == 2
    assert "MPI cannot be loaded" in message
    assert ("rank 1 on " in message) == (failing == (1,))
    assert not list(tmp_path.iterdir())


@needs_open_mpi
@pytest.mark.slow
@pytest.mark.parametrize(("flags", "first"), [([], []), (["-pmi-port"], []), (["-pmi-port"], OPEN_MPI)], ids=str)
def test_a_library_that_does_not_match_on_some_ranks(tmp_path, flags, first):
    done = run(hydra(), *flags, "-n", 1, *first, *FIT, ":", "-n", 1, *OPEN_MPI, *FIT, cwd=tmp_path, seconds=90)
    (message,) = errors(done)
    assert done.returncode == 2
    assert "each is rank 0 of 1 to the MPI library (Open MPI)" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_hydra_with_a_port_starts_one_job(fit, tmp_path):
    done = run(hydra(), "-pmi-port", "-n", 2, *FIT, "-o", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    result = hpcstoch.open_result(tmp_path / "out")
    assert (result.manifest["ranks"], result.digests) == (2, fit(DELAWARE).digests)


@pytest.mark.parametrize(
    ("vendor", "variables", "advice"),
    [
        ("Open MPI", ["PMI_JOBID=1.0", "PMI_RANK=0"], "(such as pmix)"),
        ("Open MPI", ["PMIX_RANK=0"], "--mpi=list"),
        ("MPICH", [], "(such as pmi2)"),
        ("MPICH", ["PMI_JOBID=1.0", "PMI_RANK=0"], "--mpi=list"),
        ("Intel MPI", [], "I_MPI_PMI_LIBRARY"),
    ],
)
def test_the_advice_suits_the_library_and_is_not_what_was_just_tried(vendor, variables, advice):
    mpiexec()
    assert advice in run(sys.executable, "-c", ADVICE, vendor, *variables).stderr


@pytest.mark.slow
def test_rank_0_of_several_under_pals_does_not_run_alone(tmp_path):
    mpiexec()
    done = run(*FIT, cwd=tmp_path, PALS_RANKID="0", PALS_LOCAL_SIZE="4")
    assert (done.returncode, "each is rank 0 of 1" in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("other", "status", "words"),
    [
        ([*FIT, "--seed", "x"], 2, "'x' is not a valid integer"),
        ([*HPCSTOCH, "fitt", DELAWARE], 2, "No such command"),
        ([*FIT, "-n", 3], 2, "-n is 3"),
        ([sys.executable, "-c", BROKEN_IMPORT, "fit", DELAWARE], 1, "h5py"),
    ],
    ids=["value", "command", "count", "import"],
)
@pytest.mark.slow
def test_a_failure_on_one_rank_before_mpi_starts(tmp_path, other, status, words):
    done = side_by_side(FIT, other, cwd=tmp_path)
    (message,) = errors(done)
    assert done.returncode == status
    assert message.startswith("error: rank 1 on ") and words in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("other", [["sleep", 600], [sys.executable, "-c", NEVER_TALKS]], ids=["init", "collective"])
@pytest.mark.slow
def test_a_start_that_does_not_complete(tmp_path, other):
    done = side_by_side(FIT, other, cwd=tmp_path, HPCSTOCH_START_TIMEOUT="1.5")
    (message,) = errors(done)
    assert done.returncode != 0
    assert "MPI did not start within 1.5 s" in message and "HPCSTOCH_START_TIMEOUT" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_rank_that_never_leaves_mpi_does_not_hold_a_finished_job(tmp_path):
    other = ["env", "HPCSTOCH_START_TIMEOUT=0", sys.executable, "-c", NEVER_LEAVES, "fit", DELAWARE]
    done = side_by_side(FIT, other, cwd=tmp_path, seconds=240, HPCSTOCH_START_TIMEOUT="8")
    assert "MPI did not shut down within 8 s" in done.stderr
    assert hpcstoch.open_result(tmp_path / "hpcstoch-results").manifest["ranks"] == 2


@pytest.mark.slow
def test_a_time_limit_that_is_no_number(tmp_path):
    done = side_by_side(FIT, FIT, cwd=tmp_path, HPCSTOCH_START_TIMEOUT="soon")
    assert (done.returncode, len(errors(done))) == (2, 1), done.stderr
    assert "HPCSTOCH_START_TIMEOUT is 'soon'" in done.stderr


@pytest.mark.parametrize(
    ("variables", "place"),
    [
        ("SLURM_PROCID=0", (0, 1)),
        ("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4", (3, 4)),
        ("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4 HPCSTOCH_ALONE=1", (0, 1)),
        ("SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4 HPCSTOCH_ALONE=0", (3, 4)),
        ("PMI_RANK=2 PMI_SIZE=3 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", (2, 3)),
        # Hydra starts one proxy a node with srun, so the step's size is not the job's.
        ("PMI_ID=2 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", (2, None)),
        # What an earlier pmi2 step left, whose socket is closed.
        ("PMI_JOBID=1.0 PMI_FD=999 PMI_RANK=0 PMI_SIZE=2 PMIX_RANK=5 SLURM_STEP_NUM_TASKS=8", (5, 8)),
        # prterun starts its daemons with srun too.
        ("PMIX_RANK=3 PMIX_NAMESPACE=prterun-a-1@1 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", (3, None)),
        ("PMIX_RANK=0 PMIX_NAMESPACE=prterun-a-1@1 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", (0, None)),
        ("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1", (0, 1)),
        ("PALS_RANKID=0 PALS_LOCAL_SIZE=4 SLURM_STEP_NUM_TASKS=1", (0, None)),
        ("PALS_RANKID=2 PALS_LOCAL_SIZE=1 SLURM_STEP_NUM_TASKS=1", (2, None)),
    ],
)
def test_the_rank_and_size_by_the_launchers_variables(monkeypatch, variables, place):
    monkeypatch.setattr(os, "environ", dict(word.split("=") for word in variables.split()))
    assert (launcher.launched_rank(), launcher.launched_size()) == place
