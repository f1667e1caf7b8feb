"""A rank that is lost ends the job, and one that is busy does not. The time limits only tell an end from a hang."""

import sys

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import mpiexec, run
from tests.support.rigged import SABOTAGE

pytestmark = pytest.mark.slow

# There are so many blocks that even a rank that starts late reaches the one at which it is struck.
SIMULATE = ["simulate", DELAWARE, "--scenarios", 3000, "--block-size", 5000, "--rank-timeout", 3]


@pytest.mark.parametrize("rank", [0, 2])
def test_a_frozen_rank_is_named_and_the_job_stops_with_its_checkpoint(simulate, fresh, rank):
    out = fresh()
    done = run(mpiexec(), "-n", 3, *SABOTAGE, rank, 9, "SIGSTOP", *SIMULATE, "-o", out, seconds=120)
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    assert done.returncode == 75, done.stderr
    assert errors
    assert all(line.startswith(f"error: rank {rank} on ") and "heard from for 3 s" in line for line in errors), errors
    assert rank == 0 or "warning: rank 2 on " in done.stderr
    resumed = hpcstoch.simulate(DELAWARE, out, scenarios=3000, resume=True)
    assert resumed.manifest["blocks"]["resumed"] >= 9
    assert hpcstoch.compare(out, simulate(DELAWARE, scenarios=3000)).differences == ()


def test_a_block_may_take_longer_than_the_timeout(fresh):
    done = run(mpiexec(), "-n", 2, *SABOTAGE, 1, 2, "SLOW", *SIMULATE, "-o", fresh(), seconds=120)
    assert (done.returncode, "heard from" in done.stderr) == (0, False), done.stderr


INTERCOMMUNICATOR = """
import sys, hpcstoch
from mpi4py import MPI
world = MPI.COMM_WORLD
both = world.Split(world.rank % 2).Create_intercomm(0, world, 1 - world.rank % 2)
for comm in (both, MPI.COMM_NULL, "world"):
    for call in (lambda: hpcstoch.fit(*sys.argv[1:], comm=comm), lambda: hpcstoch.fit_model(sys.argv[1], comm=comm)):
        try:
            call()
        except hpcstoch.InputError as error:
            sys.stdout.write(f"{error}\\n")
"""


def test_only_an_intracommunicator_is_taken(tmp_path):
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", INTERCOMMUNICATOR, DELAWARE, tmp_path / "out", seconds=120)
    assert done.returncode == 0, done.stderr
    assert [done.stdout.count(f"comm is {kind}") for kind in ("an intercommunicator", "COMM_NULL", "a str")] == [6] * 3
    assert not list(tmp_path.iterdir())


BETWEEN_STUDIES = """
import sys, time, hpcstoch
from hpcstoch.parallel import arrival
from mpi4py import MPI
source, folder, rank, what, timeout = sys.argv[1:]
arrival.RANK_TIMEOUT, arrival._MARGIN_SECONDS = 2, 6
for study in "ab":
    hpcstoch.fit(source, f"{folder}/{study}", comm=MPI.COMM_WORLD, rank_timeout=int(timeout) or None)
    if MPI.COMM_WORLD.rank == int(rank) and study == "a":
        exec(what)
"""


@pytest.mark.parametrize(("rank", "what", "timeout"), [(1, "1 / 0", 2), (0, "sys.exit(3)", 2), (2, "1 / 0", 0)])
def test_a_rank_that_fails_between_two_studies_ends_the_job(tmp_path, rank, what, timeout):
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", BETWEEN_STUDIES, DELAWARE, tmp_path, rank, what, timeout)
    assert done.returncode != 0
    assert ("has waited 2 s for another rank" if timeout else "ZeroDivisionError") in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_rank_may_work_between_two_studies_for_longer_than_the_usual_timeout(tmp_path):
    done = run(mpiexec(), "-n", 2, sys.executable, "-c", BETWEEN_STUDIES, DELAWARE, tmp_path, 0, "time.sleep(4)", 0)
    assert done.returncode == 0, done.stderr
