import inspect
import sys

import numpy as np
import pytest

import hpcstoch
from hpcstoch.cli import main
from hpcstoch.cli.commands import cli
from tests.support.cases import DELAWARE
from tests.support.commands import run


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main.run(list(map(str, words))), *capsys.readouterr())


def loaded_after(code, cwd):
    done = run(
        sys.executable, "-c", f"import sys; from hpcstoch.cli.main import run; {code}; print(*sys.modules)", cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_help_loads_nothing_heavy_and_one_rank_no_mpi(tmp_path):
    assert not {"numpy", "numba", "mpi4py", "h5py", "pydantic"} & loaded_after("run(['simulate', '--help'])", tmp_path)
    assert "mpi4py" not in loaded_after("assert run(['demo']) == 0", tmp_path)


def test_init_simulate_compare(command):
    assert command("init", "delaware", "mine")[0] == 0
    assert command("init", "delaware", "mine")[0] == 2
    status, out, err = command("simulate", "mine", "-o", "a")
    assert status == 0
    assert "of 240,000 inflows were negative before treatment" in out
    assert "warning: " in err
    assert command("demo", "-o", "b", "--quiet")[:2] == (0, "")
    assert command("compare", "a", "b")[0] == 0
    assert command("demo", "-o", "b", "--overwrite", "--seed", 1)[0] == 0
    assert command("compare", "a", "b")[0] == 1
    assert command("compare", "a", "mine")[0] == 2


def test_validate(command, make_case):
    status, out, _ = command("validate", make_case().root)
    assert (status, out.splitlines()[-1]) == (0, "0 errors, 0 warnings")
    assert "estimation path 4" in out
    status, out, _ = command("validate", make_case().stats(std=-1.0).wind(mean=2.0).root)
    assert (status, out.count("error: ")) == (2, 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "sobol"], "'sobol' is not one of 'saa', 'lhs', 'qmc_sobol'"),
        (["--openings", 0], "0 is out of range; it must be from 1 to"),
        (["--start", "May"], "--start is 'May'; it must be a month, YYYY-MM"),
        (["--start", "9000-01", "--stages", 20_000], "past the year 9999"),
        (["--scheme", "external"], "needs a Cobre case"),
        (["--scheme", "historical", "--stages", 2000], "no window that covers 2000 stages"),
        (["-o", DELAWARE], "cannot be used as the output folder"),
    ],
)
def test_bad_flags(command, words, message):
    status, _, err = command("simulate", DELAWARE, *words)
    assert status == 2
    assert message in err


@pytest.mark.parametrize("name", ["fit", "tree", "simulate", "regimes", "generate", "drought"])
def test_flags_and_keywords_are_the_same(name):
    flags = {parameter.name for parameter in cli.commands[name].params} - {"source", "output", "ranks"}
    assert flags == set(inspect.signature(getattr(hpcstoch, name)).parameters) - {
        "source",
        "out",
        "comm",
        "groups",
        "shares",
        "frameworks",
    }


def test_keywords_are_checked(fit, tree):
    with pytest.raises(hpcstoch.InputError, match="the option max_ordre is unknown to fit; did you mean 'max_order'"):
        fit(DELAWARE, max_ordre=2)
    with pytest.raises(hpcstoch.InputError, match=r"the option stages is 2\.5; it must be a valid integer"):
        fit(DELAWARE, stages=2.5)
    assert tree(DELAWARE, seed=np.int64(3), sites=None).digests == tree(DELAWARE, tree_seed=3).digests


def test_every_public_name_resolves():
    assert all(getattr(hpcstoch, name) for name in hpcstoch.__all__)


def test_the_manitoba_example_says_that_it_is_synthetic(command):
    status, out, _ = command("demo", "manitoba", "--sequences", 4, "--framework", "MF-1.1", "--severity", "10,1e9")
    assert (status, "synthetic" in out, "never reached" in out) == (0, True, True)
    assert "hpcstoch run mine" in command("init", "manitoba", "mine")[1]
    assert "lag-1 correlation" in command("generate", "mine", "--sequences", 2)[1]
    assert command("run", "mine", "--openings", 3)[::2] == (2, "error: --openings is unknown to drought\n")
