"""The manual's lines that need SLURM, as they stand but for the number of tasks."""

import re
import shutil

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import run
from tests.support.manual import PAGES, ROOT, blocks
from tests.support.slurm import SCRIPTS, log, needs_slurm

pytestmark = needs_slurm
LINES = [
    line
    for page in PAGES
    for line in re.findall(r"^(?:\w+=\w+ )?(?:sbatch|srun) .*", "".join(blocks(page, "sh")), re.M)
]


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_a_line_of_the_manual_leaves_a_result(line, tmp_path):
    shutil.copytree(hpcstoch.example_path("delaware-case"), tmp_path / "my-case")
    (tmp_path / "slurm").symlink_to(SCRIPTS)
    (tmp_path / "study.toml").write_text(f'study = "drought"\ninput = "{DELAWARE}"\nsequences = 4\nrefits = 0\n')
    shutil.copy(DELAWARE, tmp_path / "flows.csv")
    (tmp_path / "system.py").write_text(blocks(ROOT / "docs/own-model.md", "python")[0])
    line = re.sub(r"(--ntasks|-n) \d+", r"\1 3", line).replace("sbatch --ntasks", "sbatch --wait --ntasks")
    done = run("bash", "-c", line, cwd=tmp_path)
    assert done.returncode == 0, done.stderr + log(tmp_path)
    results = [hpcstoch.open_result(path.parent) for path in tmp_path.rglob("manifest.json")]
    assert sum(result.manifest["ranks"] for result in results) == (1 + 2 + 3 if "repro" in line else 3)
