"""Users' models that go wrong, and what is kept."""

import os
import re
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, errors, mpiexec, on_ranks, run
from tests.support.systems import faulty, named, pywr_model, table

QUICK = {"framework": "MF-2.1", "predictive": False, "sequences": 12, "years": 10}
FLAGS = ["evaluate", DELAWARE, "--framework", "MF-2.1", "--no-predictive", "--sequences", 12, "--years", 10]
FAULTS = {
    "crash": r"systems.py, line \d+: it crashed its process, which ended by the signal 'Segmentation fault'",
    "raise": r"systems.py, line \d+: ValueError: the lake is dry",
    "exit": "it ended its process, with the status 0",
    "quit": r"systems.py, line \d+: SystemExit",
    "write": "must not change its trace",
    "shape": r"the shape \(2,\) for 'x'",
    "keys": "y, where its first run had x, dry",
    "text": "a str for 'x'",
    "none": "it returned nothing",
}


def calls(log):
    return Counter(int(line.split()[0]) for line in log.read_text().splitlines())


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("how", FAULTS)
def test_a_fault_is_named_and_can_be_passed_over(fresh, how):
    out, options = fresh(), QUICK | {"model": named(faulty), "parameters": {"how": how}, "scale_mean": 0.9}
    where = rf".*\(in sequence 7, with how={how}, in the climate 'mean 0.9'\)\n  It last printed: about to go wrong"
    with pytest.raises(hpcstoch.InputError, match=FAULTS[how] + where):
        hpcstoch.evaluate(DELAWARE, out, **options)
    result = hpcstoch.evaluate(DELAWARE, out, resume=True, on_error="continue", **options)
    assert table(result, "results").x.isna().tolist() == [k == 7 for k in range(12)]
    assert re.search(FAULTS[how], table(result, "failures").error.item())


def test_the_printed_call_replays_the_run_and_no_finished_run_is_made_again(fresh, monkeypatch):
    out, options = fresh(), QUICK | {"model": named(faulty), "parameters": {"log": str(log := fresh())}, "seed": 3}
    with pytest.raises(hpcstoch.InputError) as raised:
        hpcstoch.evaluate(DELAWARE, out, **options)
    monkeypatch.setenv("MENDED", "1")
    result = hpcstoch.evaluate(DELAWARE, out, resume=True, **options)
    assert calls(log) == Counter([*range(-1, 12), 0, 7])
    call = re.search(r"hpcstoch.replay\(.*", str(raised.value))[0]
    assert eval(call).outputs["x"] == table(result, "results").x[7]
    monkeypatch.delenv("MENDED")
    with pytest.raises(ValueError, match="the lake is dry"):
        eval(call)


def test_a_model_that_fails_its_trial_leaves_nothing(fresh):
    with pytest.raises(
        hpcstoch.InputError, match=r"the shape \(7,\) for 'x'; it must be one number.*\(10,\).*\(120,\)"
    ):
        hpcstoch.evaluate(DELAWARE, out := fresh(), model=lambda trace: {"x": np.zeros(7)}, **QUICK)
    assert not out.exists()
    assert "ZeroDivisionError" in hpcstoch.validate(DELAWARE, model=lambda trace: 1 / 0, **QUICK).errors[0]


def test_the_trace_at_fault_in_a_batch_is_found(evaluate):
    def model(traces):
        return {"x": 1 / (traces.number - 7).astype(object).prod() + 0.0 * traces.number}

    assert table(evaluate(model=model, batch=5, on_error="continue"), "failures").sequence.tolist() == [7]


def test_a_model_that_cannot_be_repeated_or_run_on_the_record_is_told_so(evaluate):
    result = evaluate(model=lambda trace: {"x": time.time_ns() % 10**9, "y": trace.flows.reshape(10, 48).sum(axis=1)})
    assert ["gave other outputs" in result.warnings[0], "failed on the record" in result.warnings[1]] == [True, True]


PROGRAM = """
import json, pathlib, subprocess, sys
here = pathlib.Path(__file__).parent
def run(trace):
    assert not list(trace.scratch.iterdir())
    print("solving", trace.scratch)
    subprocess.run(["sh", here / "solver.sh", str(trace.number)], cwd=trace.scratch, check=True)
    return {"x": int((trace.scratch / "out").read_text()) * json.loads((here / "data.json").read_text())}
"""


@pytest.mark.parametrize("edited", ["data.json", "solver.sh", "system.py"])
@pytest.mark.quick_cases(1)
def test_a_program_runs_in_a_scratch_folder_and_its_files_are_watched(stopped, tmp_path, capfd, edited):
    for name, text in {"system.py": PROGRAM, "data.json": "2", "solver.sh": "echo chatter; echo $1 > out"}.items():
        (tmp_path / name).write_text(text)
    options = QUICK | {"model": f"{tmp_path}/system.py:run"}
    result, unfinished = hpcstoch.evaluate(DELAWARE, tmp_path / "out", **options), stopped("evaluate", **options)
    assert table(result, "results").x.tolist() == list(range(0, 24, 2))
    printed = (result.path / "evaluate/printed.txt").read_text()
    assert printed.count("chatter") == 14 and "chatter" not in "".join(capfd.readouterr())
    assert not any(Path(folder).parent.exists() for folder in re.findall("solving (.*)", printed))
    (tmp_path / edited).write_text((tmp_path / edited).read_text() + " ")
    for out in (result.path, unfinished):
        with pytest.raises(hpcstoch.InputError, match="has changed"):
            hpcstoch.evaluate(DELAWARE, out, resume=True, **options)


def test_a_block_whose_runs_turn_slow_is_saved_as_it_goes(fresh, monkeypatch):
    for module in ("evaluation.bench", "engine.driver"):
        monkeypatch.setattr(f"hpcstoch.{module}.UNSAVED_SECONDS", 0.01)
    stops, options = [KeyboardInterrupt], QUICK | {"sequences": 200}

    class Seen(list):
        def __reduce__(self):
            return int, ()

    seen = Seen()

    def model(trace):
        seen.append(trace.number)
        time.sleep(0.02 * (100 <= trace.number < 110))
        if trace.number == 109 and seen.count(109) == 1:
            raise stops[0]
        return {"x": trace.number}

    with pytest.raises(KeyboardInterrupt):
        hpcstoch.evaluate(DELAWARE, out := fresh(), model=model, **options)
    assert table(hpcstoch.evaluate(DELAWARE, out, model=model, resume=True, **options), "results").x.tolist() == [
        *range(200)
    ]
    assert Counter(seen) == Counter([*range(-1, 200), 0, 109])


@pytest.mark.slow
def test_a_killed_rank_takes_its_helper_with_it_and_the_job_resumes_on_three(fresh):
    out, log = fresh(), fresh()
    study = [*FLAGS, "--model", named(faulty), "--set", "how=kill the rank", "--set", f"log={log}", "--block-size", 1]
    assert run(*HPCSTOCH, *study, "-o", out).returncode == -9
    status, deadline = Path(f"/proc/{log.read_text().split()[-1]}/status"), time.monotonic() + 20
    while "State:\tS" in run("cat", status).stdout:
        assert time.monotonic() < deadline
    assert run(mpiexec(), "-n", 3, *HPCSTOCH, *study, "-o", out, "--resume", MENDED="1").returncode == 0
    assert calls(log) == Counter([*range(-1, 12), 0, 7])
    assert run(*HPCSTOCH, *study, "-o", whole := fresh(), MENDED="1").returncode == 0
    assert hpcstoch.compare(out, whole).identical


@pytest.mark.slow
def test_a_failure_on_one_rank_ends_the_long_runs_of_the_others(tmp_path):
    (tmp_path / "m.py").write_text(
        "import time\ndef run(t):\n    time.sleep(500 * (t.number not in (0, 2)))\n    return {'x': 1 / (t.number - 2)}"
    )
    done = run(mpiexec(), "-n", 3, *HPCSTOCH, *FLAGS, "--model", "m.py:run", cwd=tmp_path, seconds=100)
    assert (done.returncode, len(errors(done)), "Abort" in done.stderr) == (2, 1, False), done.stderr
    assert "m.py, line 4: ZeroDivisionError" in done.stderr


@pytest.mark.slow
def test_a_notebooks_function_and_a_pywr_model_on_three_ranks(tmp_path, evaluate):
    (tmp_path / "script.py").write_text(
        "import hpcstoch\nfrom mpi4py import MPI\nscale = 3\nrun = lambda t: {'x': scale * t.rng.random()}\n"
        f"hpcstoch.evaluate({str(DELAWARE)!r}, 'out', model=run, comm=MPI.COMM_WORLD, **{QUICK})"
    )
    assert (done := run(mpiexec(), "-n", 3, sys.executable, "script.py", cwd=tmp_path)).returncode == 0, done.stderr
    assert hpcstoch.compare(tmp_path / "out", evaluate(model=lambda t: {"x": 3 * t.rng.random()}, **QUICK)).identical
    path = os.path.relpath(pywr_model(tmp_path, 7))
    on_ranks(3, *FLAGS, "--pywr", path, "--bind", "inflow=USGS-01440000", "--batch", 2, "-o", tmp_path / "pywr")
    assert hpcstoch.compare(
        tmp_path / "pywr", evaluate(pywr=path, bind="inflow=USGS-01440000", batch=2, **QUICK)
    ).identical


@pytest.mark.parametrize("keys", ['model = "m.py:run"\nset = { x = [1, 2] }', 'pywr = "model.json"'])
def test_a_study_file_runs_a_model_only_if_that_is_allowed(tmp_path, keys):
    (tmp_path / "m.py").write_text("def run(trace, x):\n    return {'sequence': x}")
    (tmp_path / "study.toml").write_text(f'study = "evaluate"\ninput = "{DELAWARE}"\n{keys}')
    with pytest.raises(hpcstoch.InputError, match="would run the code"):
        hpcstoch.run(tmp_path, tmp_path / "out")
    if "m.py" in keys:
        runs = table(hpcstoch.run(tmp_path, tmp_path / "out", allow_code=True, **QUICK), "results")
        assert runs.output_sequence.tolist() == runs.x.tolist() == [1] * 12 + [2] * 12


def test_a_model_imports_its_own_neighbour_and_not_an_earlier_models(evaluate, fresh):
    for value in (1, 2):
        (folder := fresh()).mkdir()
        (folder / "neighbour.py").write_text(f"VALUE = {value}\n")
        (folder / "mine.py").write_text("from neighbour import VALUE\ndef run(trace):\n    return {'x': VALUE}\n")
        assert set(table(evaluate(model=f"{folder}/mine.py:run"), "results").x) == {value}
