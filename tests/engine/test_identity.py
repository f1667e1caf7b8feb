"""A resume never takes another study's answer for its own, and says what differs."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import hpcstoch
from hpcstoch.core.option import Option
from hpcstoch.engine.request import open_request
from hpcstoch.engine.run import run_study
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.parallel.runner import Runner
from hpcstoch.studies.table import STUDIES
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import write_monthly

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"sequences": 2, "years": 5}


@pytest.fixture(params=["finished", "stopped"])
def refused(request, fresh, monkeypatch):
    """Runs a study on one input, and expects a resume on another to be refused. The first can then still resume."""

    def check(study, first, second, message, change=lambda: None):
        function, out = getattr(hpcstoch, study), fresh()
        with monkeypatch.context() as patch:
            if request.param == "finished":
                function(first[0], out, **first[1])
            else:
                patch.setattr(ResultWriter, "finish", lambda *arguments: 1 / 0)
                with pytest.raises(ZeroDivisionError):
                    function(first[0], out, **first[1])
        undo = change()
        with pytest.raises(hpcstoch.InputError, match=re.escape(message)):
            function(second[0], out, resume=True, **second[1])
        if undo:
            undo()
        assert (
            function(first[0], out, resume=True, **first[1]).digests == function(first[0], fresh(), **first[1]).digests
        )

    return check


def test_files_in_another_order(refused, tmp_path):
    a, b = (write_monthly(tmp_path / name, times * FLOWS[:, :1]) for name, times in (("A.csv", 2), ("B.csv", 1)))
    options = {"duplicates": "first", "framework": "PAR", **SMALL}
    refused("generate", ([a, b], options), ([b, a], options), "as it was understood has changed (the flows of 's0')")
    c = write_monthly(tmp_path / "C.csv", FLOWS[:, 2:3], ["other"])
    refused("fit", ([a, c], {}), ([c, a], {}), "the order of its sites")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda record: {"flows": record.flows * [1, 1, 2, 1]}, "the flows of 'USGS-01440000'"),
        (lambda record: {"months": record.months + 1}, "its dates"),
        (lambda record: {"months": record.months[12:], "flows": record.flows[12:]}, "its dates"),
        (lambda record: {"units": "m3/s"}, "its units"),
        (lambda record: {"sites": tuple("abcd")}, "its sites"),
    ],
)
def test_a_record_that_was_changed_in_python(refused, change, message):
    record, options = hpcstoch.read_record(DELAWARE), {"start": "2030-01"}
    refused("fit", (record, options), (replace(record, **change(record)), options), message)


def test_a_record_that_was_changed_in_place(refused):
    record = replace(hpcstoch.read_record(DELAWARE), flows=FLOWS.copy())

    def change():
        record.flows[5, 0] += 1.0
        return lambda: np.copyto(record.flows, FLOWS)

    refused("fit", (record, {}), (record, {}), "the flows of 'USGS-01434000'", change)


def test_a_masked_flow_is_a_gap(generate):
    record, high = hpcstoch.read_record(DELAWARE), FLOWS > 1000
    masked = replace(record, flows=np.ma.array(FLOWS, mask=high), sites=np.array(record.sites))
    first = generate(masked, **SMALL)
    assert first.digests == generate(replace(record, flows=np.where(high, np.nan, FLOWS).tolist()), **SMALL).digests
    assert first.summary["complete_years"] == 80 - high.reshape(80, -1).any(axis=1).sum()
    assert hpcstoch.generate(masked, first.path, resume=True, **SMALL) == first


def test_a_changed_file_of_a_case_is_named(refused, make_case):
    case = make_case()
    path, before = case.root / "penalties.json", (case.root / "penalties.json").read_text()

    def change():
        path.write_text(before.replace("700.0", "800.0"))
        return lambda: path.write_text(before)

    refused("fit", (case, {}), (case, {}), "the input has changed (penalties.json)", change)


def test_hydros_of_one_name(refused, make_case):
    case = make_case().edit("system/hydros.json", "hydros.1.name", "H0")
    refused("fit", (case, {"sites": [1]}), (case, {"sites": ["0"]}), "hydro_ids was [1] and is now [0]")


def test_a_frameworks_options_and_the_order_of_frameworks(refused):
    par = SMALL | {"framework": "PAR"}
    refused("generate", (DELAWARE, par), (DELAWARE, par | {"max_order": 2}), "frameworks.PAR.max_order was the default")
    one, other = (SMALL | {"framework": names, "refits": 0} for names in (["PAR", "MF-1.1"], ["MF-1.1", "PAR"]))
    refused("drought", (DELAWARE, one), (DELAWARE, other), "the frameworks were PAR, MF-1.1")


def test_another_model_of_the_same_record(refused):
    one, other = (hpcstoch.fit_model(DELAWARE, framework="MF-1.4", draws=draws, restarts=2) for draws in (4, 8))
    small = SMALL | {"refits": 0}
    refused("drought", (one, small), (other, small), "the input has changed (the MF-1.4 model)")


def test_what_changes_no_value_is_no_change(generate, tmp_path):
    first = generate(DELAWARE, framework="PAR", **SMALL)
    (tmp_path / "renamed.csv").write_bytes(DELAWARE.read_bytes())
    again = hpcstoch.generate(tmp_path / "renamed.csv", first.path, resume=True, framework="par", max_order=6, **SMALL)
    assert again == first


def test_a_checkpoint_of_another_release_starts_again(fresh, monkeypatch):
    out = fresh()
    with monkeypatch.context() as patch:
        patch.setattr("hpcstoch.engine.checkpoint.CHECKPOINT_VERSION", 1)
        patch.setattr(ResultWriter, "finish", lambda *arguments: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            hpcstoch.fit(DELAWARE, out)
    assert json.loads(next(out.rglob("checkpoint.json")).read_text())["format_version"] == 1
    result = hpcstoch.fit(DELAWARE, out, resume=True)
    assert (result.manifest["blocks"]["resumed"], "another release" in result.warnings[0]) == (0, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flows": FLOWS[:, :3]}, "the shape (960, 3), but it has 960 dates and 4 sites"),
        ({"flows": FLOWS * np.inf}, "must be finite"),
        ({"sites": tuple("abca")}, "twice"),
    ],
)
def test_an_unsound_record_is_refused(fit, change, message):
    with pytest.raises(hpcstoch.InputError, match=re.escape(message)):
        fit(replace(hpcstoch.read_record(DELAWARE), **change))


def test_an_option_that_no_study_lists_among_its_settings(refused, monkeypatch):
    extra = replace(STUDIES["generate"], own_options=(*STUDIES["generate"].own_options, Option("depth", int, "", 1)))

    def generate(source, out, **options):
        return run_study(extra, open_request(source, options, extra, STUDIES), out, Runner())

    monkeypatch.setattr(hpcstoch, "generate", generate)
    refused("generate", (DELAWARE, SMALL), (DELAWARE, SMALL | {"depth": 2}), "depth was 1 and is now 2")
