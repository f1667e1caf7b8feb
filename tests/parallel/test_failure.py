"""A failure on any rank ends the job with one message. The time limits only tell that from a hang."""

import sys

import pytest

import hpcstoch
from hpcstoch.parallel import progress
from hpcstoch.parallel.runner import Runner
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, mpiexec, run

SABOTAGED = """
import os, sys, time
from hpcstoch.cli.main import main
from hpcstoch.par.scenarios import ScenarioModel
from hpcstoch.parallel.world import launched_rank

failing, stuck, sound = os.environ["FAILING"], os.environ["STUCK"], ScenarioModel.block
def block(self, scenarios):
    if str(launched_rank()) in failing:
        raise MemoryError("no room")
    if str(launched_rank()) in stuck:
        time.sleep(3600)
    return sound(self, scenarios)
ScenarioModel.block = block
sys.exit(main())
"""

pytestmark = pytest.mark.slow


def messages(done):
    assert "Traceback" not in done.stderr
    return [line for line in done.stderr.splitlines() if line.lower().startswith("error")]


@pytest.mark.parametrize(("failing", "stuck"), [("0", ""), ("2", ""), ("012", ""), ("12", "0"), ("0", "1"), ("1", "2")])
def test_an_exception_ends_the_job_and_spares_the_old_result(simulate, failing, stuck):
    old = simulate(DELAWARE, scenarios=3)
    command = [
        sys.executable,
        "-c",
        SABOTAGED,
        "simulate",
        DELAWARE,
        "-o",
        old.path,
        "--overwrite",
        "--block-size",
        9000,
    ]
    done = run(mpiexec(), "-n", 3, *command, seconds=60, FAILING=failing, STUCK=stuck)
    (message,) = messages(done)
    assert done.returncode == 1
    assert "MemoryError: no room" in message
    assert failing != "2" or "rank 2" in message
    assert hpcstoch.compare(old.path, simulate(DELAWARE, scenarios=3).path).identical


@pytest.mark.parametrize("arguments", [["nowhere.csv"], [DELAWARE, "--max-order", 99], [DELAWARE, "-n", 2]])
def test_bad_input_exits_2_with_one_message(tmp_path, arguments):
    done = run(mpiexec(), "-n", 3, *HPCSTOCH, "fit", *arguments, seconds=60, cwd=tmp_path)
    assert (done.returncode, len(messages(done))) == (2, 1), done.stderr
    assert not list(tmp_path.iterdir())


def test_processes_that_each_think_they_are_alone_write_nothing(tmp_path):
    mpiexec()
    done = run(*HPCSTOCH, "demo", cwd=tmp_path, SLURM_STEP_NUM_TASKS="2", SLURM_PROCID="0")
    assert done.returncode == 2
    assert "each is rank 0 of 1" in messages(done)[0]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("style", ["lines", "bar", "quiet"])
def test_progress(monkeypatch, capsys, style):
    clock = [0.0]
    monkeypatch.setenv(progress.STYLE_VARIABLE, style)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": staticmethod(lambda: clock[0])}))
    Runner(quiet=style == "quiet").stream("work", float, range(1, 26), lambda now: clock.__setitem__(0, now))
    shown = capsys.readouterr().err
    if style == "lines":
        assert [line.split()[1] for line in shown.splitlines()] == ["2/25", "12/25", "22/25", "25/25"]
    assert ("\x1b[" in shown, bool(shown)) == (style == "bar", style != "quiet")


SIGNALLED_IN_A_FINALISER = """
import os, signal, sys
from hpcstoch.cli.main import main
from hpcstoch.par.scenarios import ScenarioModel

class Fuse:
    def __del__(self):
        os.kill(os.getpid(), signal.SIGTERM)
        sum(range(9))

sound = ScenarioModel.block
ScenarioModel.block = lambda self, scenarios: (Fuse() and None) or sound(self, scenarios)
sys.exit(main())
"""


def test_a_signal_stops_the_run_even_where_python_drops_exceptions(tmp_path):
    done = run(sys.executable, "-c", SIGNALLED_IN_A_FINALISER, "demo", cwd=tmp_path)
    assert done.returncode == 75
    assert messages(done) == ["error: stopped by SIGTERM; run the same command with --resume to go on"]
    assert not list(tmp_path.rglob("manifest.json"))


SIGNALLED_IN_A_RECEIVE = """
import os, signal, sys
from mpi4py import rc
rc.initialize = False
from mpi4py.util import pkl5
from hpcstoch.cli.main import main
from hpcstoch.parallel.world import launched_rank

allocate = pkl5._new_buffer
def between_two_parts_of_a_message(size):
    if launched_rank() == 0 and size > 2**17:
        os.kill(os.getpid(), signal.SIGUSR1)
    return allocate(size)
pkl5._new_buffer = between_two_parts_of_a_message
sys.exit(main())
"""


def test_a_signal_in_the_middle_of_a_message_leaves_no_sender_waiting(tmp_path):
    done = run(mpiexec(), "-n", 2, sys.executable, "-c", SIGNALLED_IN_A_RECEIVE, "demo", seconds=120, cwd=tmp_path)
    assert done.returncode == 75
    assert messages(done) == ["error: stopped by SIGUSR1; run the same command with --resume to go on"]
