"""The generator and the studies of docs/architecture.md, each added as one file and one row."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import hpcstoch
from tests.support.cases import DELAWARE, FLOWS
from tests.support.commands import HPCSTOCH, mpiexec, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("extended")]
PAGE = Path(__file__).parents[1] / "docs/architecture.md"
SABOTAGE = Path(__file__).with_name("support") / "sabotage.py"
SIZE = ["--sequences", 12, "--years", 50, "--block-size", 3000]
COMMANDS = {
    "generator": (["generate", DELAWARE, "--framework", "resample", "--recent", 3, *SIZE], "by resample"),
    "analysis": (["lows", DELAWARE, "--framework", "resample,PAR", "--recent", 3, "--share", 0.9, *SIZE], "low_years"),
    "study": (["peaks", DELAWARE, "--count", 2], f"largest    {FLOWS.max():g}"),
}


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs a command with the extended copy of the package, in a folder of its own."""
    root, work = tmp_path_factory.mktemp("extended"), tmp_path_factory.mktemp("work")
    shutil.copytree(Path(hpcstoch.__file__).parent, root / "hpcstoch")
    examples = re.findall(r"```python\n# (hpcstoch/\S+)\n(.*?)```", PAGE.read_text(), re.S)
    assert [Path(name).name == "table.py" for name, _ in examples] == [False, True] * 3
    for name, code in examples:
        path = root / name
        if path.name == "table.py":
            rows = re.sub(
                r"(?ms)^(_ROWS.*?)^\]",
                lambda found, row=code: f"{found[1]}{row},\n]",
                path.read_text(),
            )
            code = "from hpcstoch.core.option import Count, Option, Positive\n" + rows
        path.write_text(code)

    def call(*command, status=0):
        done = run(*command, cwd=work, PYTHONPATH=str(root), NUMBA_CACHE_DIR=str(root / "cache"))
        assert done.returncode == status, done.stderr
        return done.stdout

    call.folder = work
    return call


@pytest.mark.parametrize("kind", COMMANDS)
def test_it_has_its_flags_summary_ranks_resume_and_report(extended, kind):
    (words, said), folder = COMMANDS[kind], extended.folder
    flags = [word for word in words if str(word).startswith("--")]
    assert [flag for flag in flags if flag not in extended(*HPCSTOCH, words[0], "--help")] == []
    assert said in extended(*HPCSTOCH, *words, "-o", kind)
    extended(mpiexec(), "-n", 3, *HPCSTOCH, *words, "-o", f"{kind}-ranks")
    extended(sys.executable, SABOTAGE, 0, 2, "SIGTERM", *words, "-o", f"{kind}-resumed", status=75)
    assert "resumed    2 blocks" in extended(*HPCSTOCH, *words, "-o", f"{kind}-resumed", "--resume")
    for other in ("ranks", "resumed"):
        assert hpcstoch.compare(folder / kind, folder / f"{kind}-{other}").differences == ()
    extended(*HPCSTOCH, "report", kind)
    assert said.split()[-1] in (folder / kind / "report.html").read_text()

    result, years = hpcstoch.open_result(folder / kind), FLOWS.reshape(80, 12, 4)
    if kind == "generator":
        drawn = result.read("/flows/monthly").reshape(-1, 12, 4)
        np.testing.assert_array_equal(np.unique(drawn, axis=0), np.unique(years[-3:], axis=0))
    elif kind == "analysis":
        totals = hpcstoch.fit_model(DELAWARE, framework="PAR").generate(12, 50).reshape(12, 50, -1).sum(axis=2) / 12
        lows = totals < 0.9 * years.sum(axis=2).mean()
        np.testing.assert_array_equal(result.read("/lows/PAR"), lows.sum(axis=1))
    else:
        np.testing.assert_array_equal(result.read("/peaks/flows"), np.sort(FLOWS, axis=0)[:-3:-1].T)


def test_they_work_together_in_python_in_study_files_and_in_validate(extended):
    code = f"""
import hpcstoch, pathlib
hpcstoch.fit_model("{DELAWARE}", framework="resample", recent=5).save("model.h5")
pathlib.Path("s.toml").write_text('study = "lows"\\ninput = "model.h5"\\nshare = 1.0\\nsequences = 3\\nyears = 9')
direct = hpcstoch.lows("{DELAWARE}", "a", framework="resample", recent=5, share=1, sequences=3, years=9)
assert hpcstoch.compare(direct, hpcstoch.run("s.toml", "b")).identical
risk = hpcstoch.drought("model.h5", "c", sequences=3, years=90, refits=4, threshold="monthly")
assert risk.summary["frameworks"]["resample"]["events"]
assert "peaks" in hpcstoch.validate("{DELAWARE}").suits
print(*hpcstoch.validate("{DELAWARE}", share=1).suits, "share" in hpcstoch.lows.__doc__)
"""
    assert extended(sys.executable, "-c", code).split()[-2:] == ["lows", "True"]
