"""The batch scripts on a real SLURM: scripts/with-slurm scripts/test tests/cluster -n 0"""

import os
import pty
import select
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, run
from tests.support.slurm import SCRIPTS, batch, field, log, needs_slurm, state, until

pytestmark = needs_slurm
TREE = ["tree", DELAWARE, "--stages", 2, "--openings", 3]


def release_early(job, folder):
    """SLURM holds a requeued job for two minutes, and it is safe to start sooner only once the first run is gone.

    The old step outlives its job by some seconds. And the node refuses a credential that is not from a later second
    than the one in which it revoked the old.
    """
    home = Path(os.environ["HPCSTOCH_TEST_SLURM"])
    until(lambda: state(job) == "PENDING" and not list(home.glob(f"spool-*/sock.pmi2.{job}.*")), folder)
    time.sleep(2.0)
    assert run("scontrol", "update", f"JobId={job}", "StartTime=now").returncode == 0


def test_a_study_and_the_check_across_rank_counts(simulate, tmp_path):
    alone = simulate(DELAWARE)
    for script, flags in (("study", ["-o", "out"]), ("repro", [])):
        done = run(
            "sbatch", "--wait", "--ntasks=3", SCRIPTS / f"{script}.sbatch", "simulate", DELAWARE, *flags, cwd=tmp_path
        )
        assert done.returncode == 0, done.stderr + log(tmp_path)
    results = [hpcstoch.open_result(path) for path in (tmp_path / "out", *sorted(tmp_path.glob("repro-*/*")))]
    assert [(result.manifest["ranks"], result.digests) for result in results] == [
        (n, alone.digests) for n in (3, 1, 2, 3)
    ]


@pytest.mark.parametrize("script", ["study", "repro", "requeue"])
def test_other_ways_to_ask_for_tasks_and_memory(tmp_path, script):
    nodes, out = 2 if "HPCSTOCH_TEST_NODES" in os.environ else 1, [] if script == "repro" else ["-o", "out"]
    flags = ["--mem", "4G", "--nodes", nodes, "--ntasks-per-node", 3]
    assert batch(tmp_path, *flags, SCRIPTS / f"{script}.sbatch", *TREE, *out) == "COMPLETED", log(tmp_path)
    ranks = sorted(hpcstoch.open_result(path.parent).manifest["ranks"] for path in tmp_path.rglob("manifest.json"))
    assert ranks == [1, 2] * (script == "repro") + [3 * nodes]


def test_a_warned_job_requeues_itself_and_resumes(drought, tmp_path):
    alone = drought(DELAWARE, timestep="monthly", sequences=3000, format="hdf5")
    study = ["drought", DELAWARE, "-o", "out", "--timestep", "monthly", "--sequences", 3000, "--format", "hdf5"]
    study += ["--refits", 0]
    job = run("sbatch", "--parsable", "--ntasks=2", SCRIPTS / "requeue.sbatch", *study, cwd=tmp_path).stdout.strip()
    until(lambda: any(path.stat().st_size for path in tmp_path.rglob("*.blocks")), tmp_path)
    assert run("scancel", "--batch", "--signal=USR1", job).returncode == 0
    until(lambda: "Restarts=1" in run("scontrol", "show", "job", job).stdout, tmp_path)
    assert "stopped by SIGUSR1" in log(tmp_path)
    assert not (tmp_path / "out/manifest.json").exists()
    release_early(job, tmp_path)
    until(lambda: state(job) in ("COMPLETED", "FAILED"), tmp_path)
    assert state(job) == "COMPLETED", log(tmp_path)
    result = hpcstoch.open_result(tmp_path / "out")
    assert result.manifest["blocks"]["resumed"] > 0
    assert result.digests == alone.digests


def test_srun_without_mpi_is_caught_and_one_rank_in_a_larger_job_is_not(tmp_path):
    done = run("srun", "-n", 2, "--mpi=none", *HPCSTOCH, "demo", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("matching --mpi")) == (2, 1), done.stderr
    assert not list(tmp_path.iterdir())
    assert run("sbatch", "--wait", "--ntasks=3", "--wrap", "hpcstoch demo", cwd=tmp_path).returncode == 0, log(tmp_path)
    assert hpcstoch.open_result(tmp_path / "hpcstoch-demo").manifest["ranks"] == 1


def type_into_a_shell(folder, flags, lines):
    """Give `srun --pty bash` these lines at a terminal, and return all that it showed."""
    keyboard, terminal = pty.openpty()
    ends = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen(["srun", *flags, "--pty", "bash", "--norc"], cwd=folder, **ends) as srun:
        shown, typed, deadline = b"", False, time.monotonic() + 200
        while srun.poll() is None and time.monotonic() < deadline:
            if select.select([keyboard], [], [], 0.1)[0]:
                shown += os.read(keyboard, 2**16)
            if b"bash-" in shown and not typed:
                typed = os.write(keyboard, "; ".join([*lines, "exit\n"]).encode())
        srun.terminate()
    os.close(keyboard)
    os.close(terminal)
    return shown.decode(errors="replace")


@pytest.mark.parametrize("plugin", ["none", "pmi2"])
def test_runs_inside_an_interactive_shell_and_jobs_submitted_there(tmp_path, plugin):
    study = shlex.join(map(str, ["hpcstoch", *TREE, "--quiet"]))
    lines = [
        f"sbatch --parsable -n 1 --wrap '{study} -o batch && exec {study} -o exec' >job",
        f"{study} -o plain",
        f"{study} -o launched -n 2",
        f"srun --overlap --mpi=pmi2 -n 2 {study} -o step",
    ]
    shown = type_into_a_shell(tmp_path, ["-n", "2", f"--mpi={plugin}"], lines)
    job = (tmp_path / "job").read_text().strip()
    until(lambda: state(job) in ("COMPLETED", "FAILED"), tmp_path)
    ranks = {path.parent.name: hpcstoch.open_result(path.parent).manifest["ranks"] for path in tmp_path.glob("*/man*")}
    assert ranks == {"batch": 1, "exec": 1, "plain": 1, "launched": 2, "step": 2}, shown + log(tmp_path)


def test_a_script_that_every_task_runs_at_a_terminal_is_still_one_job(tmp_path):
    script = shlex.join(map(str, ["hpcstoch", *TREE, "-o", "out"])) + "; true"
    keyboard, terminal = pty.openpty()
    command = ["srun", "-n", "2", "--mpi=pmi2", "--pty", "bash", "-c", script]
    subprocess.run(command, stdin=terminal, stdout=terminal, cwd=tmp_path, timeout=200, check=True)
    os.close(keyboard)
    os.close(terminal)
    assert hpcstoch.open_result(tmp_path / "out").manifest["ranks"] == 2


def test_a_task_farm_is_refused_and_then_runs_as_it_was_told_to(tree, tmp_path):
    task = ["bash", "-c", shlex.join(map(str, ["hpcstoch", *TREE])) + " --seed $SLURM_PROCID -o out$SLURM_PROCID"]
    done = run("srun", "-n", 2, "--mpi=pmi2", *task, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("set HPCSTOCH_ALONE=1")) == (2, 1), done.stderr
    assert not list(tmp_path.iterdir())
    done = run("srun", "-n", 2, "--mpi=pmi2", *task, cwd=tmp_path, HPCSTOCH_ALONE="1")
    assert done.returncode == 0, done.stderr
    for seed in (0, 1):
        alone = tree(DELAWARE, stages=2, openings=3, seed=seed)
        assert hpcstoch.open_result(tmp_path / f"out{seed}").digests == alone.digests


def test_the_last_task_of_an_array_requeues_only_itself(tmp_path):
    program = tmp_path / "stops-once"
    program.write_text("#!/bin/sh\nexit $((SLURM_ARRAY_TASK_ID == 2 ? 75 : 0))\n")
    program.chmod(0o755)
    words = ["--parsable", "--array=0-2", "--ntasks=1", SCRIPTS / "requeue.sbatch"]
    job = run("sbatch", *words, cwd=tmp_path, HPCSTOCH=str(program)).stdout.strip()
    until(lambda: "Restarts=1" in run("scontrol", "show", "job", job).stdout, tmp_path)
    try:
        until(lambda: state(f"{job}_2") == "PENDING", tmp_path)
        assert [field(f"{job}_{task}", "Restarts") for task in range(3)] == ["0", "0", "1"]
    finally:
        run("scancel", job)


@pytest.mark.parametrize("script", ["study", "repro", "requeue"])
def test_a_job_that_inherits_no_environment(tmp_path, script):
    """The script finds the .venv of its checkout. A copy elsewhere says how to name the program."""
    out = [] if script == "repro" else ["-o", "out"]
    checkout = tmp_path / "check out"
    shutil.copytree(SCRIPTS, checkout / "slurm")
    words = ["--export=NONE", "--ntasks=2", checkout / f"slurm/{script}.sbatch", *TREE, *out]
    assert batch(tmp_path, *words) == "FAILED"
    assert "--export=HPCSTOCH=" in log(tmp_path)
    if script == "study":
        assert batch(tmp_path, f"--export=HPCSTOCH={shutil.which('hpcstoch')}", *words[1:]) == "COMPLETED", log(
            tmp_path
        )
        shutil.rmtree(tmp_path / "out")
    (checkout / ".venv").symlink_to(sys.prefix)
    assert batch(tmp_path, *words) == "COMPLETED", log(tmp_path)
    assert hpcstoch.open_result(tmp_path / "out" if out else next(tmp_path.glob("repro-*/*-2"))).manifest["ranks"] == 2
