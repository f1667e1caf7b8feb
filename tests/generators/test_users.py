"""A user's own generator goes through every study as ours do."""

import json
import re
import sys
from importlib import invalidate_caches

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DAILY, DELAWARE, FLOWS
from tests.support.commands import HPCSTOCH, mpiexec, on_ranks, run
from tests.support.manual import ROOT, blocks
from tests.support.options import ENSEMBLES, tiny

YEARS = FLOWS.reshape(80, 12, 4)
MINE = """import numpy as np


def fit(record):
    pool = record.flows.reshape(-1, 12, len(record.sites))
    return lambda rng, years: np.concatenate(pool[rng.integers(len(pool), size=years)])
"""


def resample(record):
    pool = record.flows.reshape(-1, 12, len(record.sites))
    return lambda rng, years: np.concatenate(pool[rng.integers(len(pool), size=years)])


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return f"{tmp_path}/mine.py:fit"


def test_a_file_a_module_and_a_function_give_the_same_years_of_the_record(generate, mine, tmp_path, monkeypatch):
    (tmp_path / "my_package").mkdir()
    (tmp_path / "my_package/flows.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    first, *others = (
        generate(DELAWARE, framework=one, sequences=5, years=9).read("/flows/monthly")
        for one in (mine, "my_package.flows:fit", resample)
    )
    assert (first.reshape(-1, 1, 12, 4) == YEARS).all(axis=(2, 3)).any(axis=1).all()
    assert len(np.unique(first, axis=0)) == 5
    np.testing.assert_array_equal(others, [first] * 2)
    model = hpcstoch.fit_model(DELAWARE, framework=resample)
    np.testing.assert_array_equal(model.generate(2, 9, first=3), first[3:])
    assert (model.generate(2, 9, first=3, seed=1) != first[3:]).any()
    with pytest.raises(hpcstoch.InputError, match="is your own code, and a saved model holds none"):
        model.save(tmp_path / "model.h5")


def test_it_is_given_a_climate_and_divided_into_days(generate):
    options = {"framework": resample, "sequences": 2, "years": 4}
    months = generate(DAILY, **options).read("/flows/monthly")
    days = generate(DAILY, timestep="daily", scale_mean=0.5, **options)
    np.testing.assert_allclose(days.read("/flows/monthly"), 0.5 * months)
    np.testing.assert_allclose(days.read("/flows/daily")[:, :31].mean(axis=1), 0.5 * months[:, 0])


def test_it_is_scored_and_refitted_to_records_that_it_draws(drought):
    records = []

    def doubled(record):
        records.append(record.flows)
        return lambda rng, years: 2 * resample(record)(rng, years)

    summary = drought(DELAWARE, framework=[doubled, resample], severity=200, sequences=9, years=99, refits=5).summary
    assert [card["statistics"]["annual/mean"]["inside"] for card in summary["scorecard"].values()] == [0, 1]
    assert [round(flows.mean() / FLOWS.mean()) for flows in records] == [1] + [2] * 5
    (best,), ((low, high),) = (list(summary["frameworks"].values())[1][key] for key in ("asked", "asked_sampling"))
    assert low < best[0] < high


@pytest.mark.parametrize("study", ENSEMBLES)
@pytest.mark.quick_cases(1)
def test_a_result_opens_and_reports_without_the_code(study, mine, tmp_path):
    tiny(study, DELAWARE, tmp_path / "out", framework=mine)
    (tmp_path / "mine.py").unlink()
    assert run(*HPCSTOCH, "report", tmp_path / "out").returncode == 0
    assert "mine.fit" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (lambda rng, years: np.ones((years, 4)), r"the shape \(3, 4\); 3 years need \(36, 4\)"),
        (lambda rng, years: np.ones((4, 12 * years)), r"the shape \(4, 36\)"),
        (lambda rng, years: np.ones((12 * years, 4)) * [1, 1, np.nan, 1], "nan in month 0 at 'USGS-01440000'"),
        (lambda rng, years: np.full((12 * years, 4), np.inf if years > 3 else 1), "sequence 0 it returned inf"),
        (lambda rng, years: np.ones((12 * years, 4), complex), "no array of real numbers"),
        (lambda rng, years: None, "a NoneType"),
        (lambda rng, years: np.random.default_rng().random((12 * years, 4)), "other flows a second time"),
        (FLOWS, "returned a ndarray; it must return a function"),
    ],
)
def test_what_it_returns_is_checked(generate, sampler, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        generate(DELAWARE, framework=lambda record: sampler, sequences=2, years=5)


def test_negative_flows_are_counted(generate):
    def low(record):
        return lambda rng, years: np.ones((12 * years, 4)) * [1, -1, 1, 1]

    result = generate(DELAWARE, framework=low, sequences=2, years=5)
    assert (result.summary["set_to_zero"], result.read("/flows/monthly").min()) == (120, 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("len(record.sites)", "record.gauges", "mine.py, line 5: AttributeError"),
        ("size=years", "size=-years", "mine.py, line 6: ValueError"),
        ("def fit(record):", "def fit(record)", "mine.py, line 4: SyntaxError"),
        ("numpy", "numpi", "mine.py, line 1: ModuleNotFoundError"),
        ("def fit", "def other", "mine.py has no function 'fit'"),
    ],
)
def test_a_failure_names_the_file_and_the_line(command, tmp_path, old, new, message):
    (tmp_path / "mine.py").write_text(MINE.replace(old, new))
    status, _, said = command("generate", DELAWARE, "--framework", "mine.py:fit")
    assert (status, message in said) == (2, True), said


def test_a_study_file_runs_no_code_without_the_flag(command, tmp_path):
    (folder := tmp_path / "sent").mkdir()
    (folder / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{MINE}")
    study = f'study = "generate"\ninput = "{DELAWARE}"\nsequences = 2\nframework = "mine.py:fit"\n'
    (folder / "study.toml").write_text(study)
    for words in (["run", folder / "study.toml"], ["drought", folder], ["validate", folder]):
        status, *said = command(*words)
        assert (status, "--allow-code" in "".join(said)) == (2, True)
    with pytest.raises(hpcstoch.InputError, match="allow_code"):
        hpcstoch.fit_model(folder)
    (folder / "allows.toml").write_text(study + "allow_code = true")
    assert command("run", folder / "allows.toml")[0] == 2
    assert not (tmp_path / "ran").exists()
    assert command("run", folder / "study.toml", "--allow-code")[0] == 0


@pytest.mark.parametrize("edited", ["mine.py", "my_factor.py"])
def test_a_resume_knows_the_file_and_what_it_imports(stopped, mine, tmp_path, monkeypatch, edited):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "my_factor", raising=False)
    (tmp_path / "my_factor.py").write_text("FACTOR = 1\n")
    (tmp_path / "mine.py").write_text("import my_factor\n" + MINE)
    invalidate_caches()
    options = {"framework": mine, "sequences": 3, "years": 5}
    out, before = stopped("generate", **options), (tmp_path / edited).read_text()
    (tmp_path / edited).write_text(before + "FACTOR = 2\n")
    with pytest.raises(hpcstoch.InputError, match=re.escape("the code of mine.fit has changed")):
        hpcstoch.generate(DELAWARE, out, resume=True, **options)
    (tmp_path / edited).write_text(before)
    assert hpcstoch.generate(DELAWARE, out, resume=True, **options).manifest["blocks"]["computed"] == 0


def test_a_resume_knows_what_a_function_refers_to(stopped):
    def scaled(factor):
        return lambda record: lambda rng, years: factor * resample(record)(rng, years)

    out = stopped("generate", framework=scaled(1), sequences=3, years=5)
    with pytest.raises(hpcstoch.InputError, match="has changed"):
        hpcstoch.generate(DELAWARE, out, framework=scaled(2), sequences=3, years=5, resume=True)
    assert hpcstoch.generate(DELAWARE, out, framework=scaled(1), sequences=3, years=5, resume=True).digests


IN_A_SCRIPT = """
import json, sys, hpcstoch
from mpi4py import MPI
{code}
result = hpcstoch.generate(sys.argv[1], sys.argv[2], framework=fit, sequences=20, years=9, comm=MPI.COMM_WORLD)
if not MPI.COMM_WORLD.rank:
    print(json.dumps(result.digests["/flows/monthly"]))
"""


@pytest.mark.slow
def test_a_function_in_memory_is_sent_to_the_ranks(generate, fresh):
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", IN_A_SCRIPT.format(code=MINE), DELAWARE, fresh())
    alone = generate(DELAWARE, framework=resample, sequences=20, years=9)
    assert json.loads(done.stdout) == alone.digests["/flows/monthly"], done.stderr


@pytest.mark.slow
def test_the_manuals_synhydro_generator_sizes_a_reservoir_on_three_ranks(tmp_path):
    (example,) = blocks(ROOT / "docs/own-generator.md", "python")
    assert len([line for line in example.splitlines() if line.strip()]) <= 10
    (tmp_path / "mine.py").write_text(example)
    job = ["storage", DELAWARE, "--framework", f"{tmp_path}/mine.py:fit", "--sequences", 30, "--years", 500]
    for ranks in (1, 3):
        on_ranks(ranks, *job, "--refits", 0, "-o", tmp_path / str(ranks))
    one, three = (hpcstoch.open_result(tmp_path / ranks) for ranks in "13")
    assert one.digests == three.digests
    assert one.summary["scorecard"]["mine.fit"]["statistics"]["annual/mean"]["inside"] == 1
