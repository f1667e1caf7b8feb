"""The public names, and the keywords that the options make."""

import ast
import inspect
import pickle
import pydoc
import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import hpcstoch
from hpcstoch.cli.commands import cli
from hpcstoch.studies.table import STUDIES
from scripts import write_stub
from tests.support.cases import DELAWARE
from tests.support.commands import run

SOURCE = Path(hpcstoch.__file__).parent
WITH_OPTIONS = [*STUDIES, "run", "validate", "fit_model", "read_record", "StochasticLayer"]


def test_every_public_name_resolves():
    assert all(getattr(hpcstoch, name) for name in hpcstoch.__all__)
    assert pickle.loads(pickle.dumps(hpcstoch.drought)) is hpcstoch.drought


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_help_shows_and_documents_every_keyword(name):
    function = getattr(hpcstoch, name)
    parameters, shown = inspect.signature(function).parameters.values(), pydoc.render_doc(function)
    assert not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
    options = {parameter.name for parameter in parameters} - {"source", "out", "comm", "dates", "names"}
    assert "units" in options
    assert [option for option in options if not re.search(rf"^[ |]*{option}\n[ |]+[A-Z]", shown, re.M)] == []


@pytest.mark.parametrize("name", STUDIES)
def test_flags_and_keywords_are_the_same(name):
    flags = {parameter.name for parameter in cli.commands[name].params} - {"output", "ranks"}
    keywords = set(inspect.signature(getattr(hpcstoch, name)).parameters) - {"out", "comm"}
    assert flags == keywords - {"groups", "shares", "frameworks"}


def test_the_stub_is_that_of_the_options():
    def definitions(text):
        return [ast.dump(node) for node in ast.parse(text).body if not isinstance(node, ast.ImportFrom)]

    stored, current = write_stub.STUB.read_text(), write_stub.stub()
    assert definitions(stored) == definitions(current), "run scripts/write_stub.py"


@pytest.mark.slow
def test_a_type_checker_knows_the_keywords(tmp_path):
    pytest.importorskip("mypy")
    calls = ['generate("q", "o", max_order=3).summary', 'generate("q", "o", max_ordre=3)', 'tree("q", "o", method="x")']
    calls += ['StochasticLayer("q", stages="3")', 'StochasticLayer("q", stages=3).openings(0)']
    (tmp_path / "use.py").write_text("import hpcstoch\n" + "".join(f"hpcstoch.{call}\n" for call in calls))
    done = run(sys.executable, "-m", "mypy", "--cache-dir", tmp_path, tmp_path / "use.py", cwd=SOURCE.parent)
    assert re.findall(r"use.py:(\d): error", done.stdout) == ["3", "4", "5"], done.stdout


def test_whatever_takes_an_input_takes_a_study_file(tmp_path):
    options = {"sites": ["USGS-01440000"], "units": "cfs"}
    text = (
        f'study = "simulate"\ninput = "{DELAWARE}"\nsites = ["USGS-01440000"]\nunits = "cfs"\nstages = 3\nopenings = 4'
    )
    (tmp_path / "study.toml").write_text(text)
    for source in (tmp_path, tmp_path / "study.toml"):
        layer, same = (
            hpcstoch.StochasticLayer(source, tree_seed=1),
            hpcstoch.StochasticLayer(DELAWARE, openings=4, tree_seed=1, **options),
        )
        assert layer.stage_ids == (0, 1, 2)
        np.testing.assert_array_equal(layer.openings(2), same.openings(2))
        np.testing.assert_array_equal(
            hpcstoch.read_record(source).flows, hpcstoch.read_record(DELAWARE, **options).flows
        )
        assert hpcstoch.fit_model(source).sites == ("USGS-01440000",)


def test_whatever_takes_a_result_takes_the_object_or_its_folder(fit):
    a, b = fit(DELAWARE), fit(DELAWARE, max_order=1)
    assert hpcstoch.compare(a, a).identical
    assert hpcstoch.compare(a, b) == hpcstoch.compare(str(a.path), b.path)
    assert not hpcstoch.compare(a.path, b).identical
    assert hpcstoch.open_result(a) == a


def test_an_argument_of_the_wrong_kind_is_named(fit, tmp_path):
    record, model = hpcstoch.read_record(DELAWARE), hpcstoch.fit_model(DELAWARE)
    for call, message in (
        (lambda: hpcstoch.compare(1, 2), "the result is a int"),
        (lambda: hpcstoch.fit(record, None), "out is a NoneType"),
        (lambda: hpcstoch.run(record, tmp_path), "is not a study file"),
        (lambda: fit(fit(record)), "the input is a Result"),
        (lambda: fit(model), "is a fitted model; this needs a record"),
        (lambda: hpcstoch.fit_model(model), "is fitted already"),
    ):
        with pytest.raises(hpcstoch.InputError, match=message):
            call()


def test_no_two_types_share_a_name():
    names = Counter()
    for path in SOURCE.rglob("*.py"):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef):
                names[node.name] += 1
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_only_the_command_line_spells_a_flag():
    flags = {flag for command in cli.commands.values() for one in command.params for flag in one.opts}
    found = []
    for path in (path for path in SOURCE.rglob("*.py") if path.parent.name != "cli"):
        tree = ast.parse(path.read_text())
        docstrings = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = (n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in docstrings)
        # A page is read by others than its maker, so it quotes whole commands.
        texts = [text for text in texts if isinstance(text, str) and "hpcstoch report" not in text]
        found += [(path.name, word) for text in texts for word in re.findall(r"--[a-z-]+", text) if word in flags]
    assert found == []
