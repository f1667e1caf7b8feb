"""Who writes what, under a real mpiexec."""

import re
import sys

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, mpiexec, run
from tests.support.rigged import SABOTAGE

pytestmark = pytest.mark.slow

COUNTING = """
import os, pickle, sys, mpi4py
mpi4py.rc(initialize=False, finalize=True)
from hpcstoch.cli.main import main
from hpcstoch.parallel.channel import Channel
from hpcstoch.parallel.world import launched_rank

written, sent, synced, writev, send = [], [], [], os.writev, Channel.send
os.fsync = synced.append
os.writev = lambda *given: written.append(writev(*given)) or written[-1]
Channel.send = lambda *given: sent.append(len(pickle.dumps(given[3]))) or send(*given)
status = main()
os.write(1, f"rank {launched_rank()} wrote {sum(written)} and sent {sum(sent)}, with {len(synced)} syncs\\n".encode())
sys.exit(status)
"""
STUDIES = {
    "simulate": {"scenarios": 3000, "block_size": 50_000},
    "generate": {"sequences": 60, "years": 1000, "block_size": 200_000},
    "drought": {"sequences": 100, "timestep": "monthly", "at": "each", "refits": 0, "block_size": 200_000},
}


def words(study):
    return [study, DELAWARE, *(f"--{name.replace('_', '-')}={value}" for name, value in STUDIES[study].items())]


@pytest.mark.parametrize("study", STUDIES)
def test_each_rank_writes_its_own_blocks_and_sends_rank_0_little(fresh, study):
    out, alone = fresh(), getattr(hpcstoch, study)(DELAWARE, fresh(), **STUDIES[study])
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", COUNTING, *words(study), "-o", out)
    counts = re.findall(r"rank [12] wrote (\d+) and sent (\d+)", done.stdout)
    assert (done.returncode, len(counts)) == (0, 2), done.stdout + done.stderr
    assert all(int(written) > 5 * int(sent) for written, sent in counts), counts
    assert all(2 <= int(count) <= 5 for count in re.findall(r"rank [12] wrote .* with (\d+) syncs", done.stdout))
    assert hpcstoch.open_result(out).manifest["files"] == alone.manifest["files"]
    assert hpcstoch.compare(out, alone).differences == ()


@pytest.mark.parametrize("study", ["simulate", "drought"])
def test_a_rank_that_does_not_see_the_folder_goes_through_rank_0_also_at_a_resume(tmp_path, fresh, study):
    (hidden := tmp_path / "hidden").mkdir()
    blind = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs none {hidden} && exec "$@"', "-"]
    if run(*blind, "true").returncode:
        pytest.skip("hiding a folder needs the right to mount")
    arguments = [*words(study), "-o", hidden / "out", "--resume"]
    first = run(
        mpiexec(), "-n", 1, *SABOTAGE, 0, 40, "SIGKILL", *arguments, ":", "-n", 1, *blind, *HPCSTOCH, *arguments
    )
    assert first.returncode != 0
    done = run(mpiexec(), "-n", 1, *HPCSTOCH, *arguments, ":", "-n", 1, *blind, *HPCSTOCH, *arguments)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("their blocks go through rank 0") == 1
    assert "damaged" not in done.stderr
    assert hpcstoch.open_result(hidden / "out").manifest["blocks"]["resumed"] == 40
    alone = getattr(hpcstoch, study)(DELAWARE, fresh(), **STUDIES[study])
    assert hpcstoch.compare(hidden / "out", alone).differences == ()
