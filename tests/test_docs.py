import re
from pathlib import Path

import pytest

import hpcstoch
from hpcstoch.cli.commands import cli
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import write_monthly

ROOT = Path(__file__).parents[1]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/python.md").read_text(), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert names["lags"].shape[0] == 4
    assert all(f"`{name}`" in page for name in hpcstoch.__all__)


def test_the_toml_examples_run(tmp_path, drought):
    study, system = (
        re.findall(r"```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)[0]
        for page in ("drought", "systems")
    )
    (tmp_path / "study.toml").write_text(study)
    (tmp_path / "system.toml").write_text(system)
    write_monthly(tmp_path / "flows.csv", FLOWS, ["Main", "East", "Creek", "Brook"])
    assert list(drought(tmp_path, sequences=4, years=50).summary["frameworks"]) == ["MF-2.1", "mine"]
    assert drought(DELAWARE, system=tmp_path / "system.toml", sequences=4).summary["record"]["year"] in range(
        1961, 1967
    )


def test_every_command_and_flag_is_documented():
    page = (ROOT / "docs/commands.md").read_text()
    flags = [parameter.opts[0] for parameter in cli.commands["simulate"].params[1:]]
    assert [name for name in [*cli.commands, *flags] if f"`{name}" not in page] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / file if file else page).read_text(), re.M)
        assert not anchor or anchor in [heading.lower().replace(" ", "-") for heading in headings]
