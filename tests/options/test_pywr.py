"""`evaluate` on Pywr models, against Pywr alone. tests/peers runs this file under the newest Pywr too."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import run
from tests.support.options import pins
from tests.support.reservoir import OLD_PANDAS_CALLS
from tests.support.systems import pywr_model, table

pytestmark = [OLD_PANDAS_CALLS, pytest.mark.slow]
SITE = "USGS-01440000"
FLOWS = {"units": "m3/s", "framework": "copula", "predictive": True, "sequences": 5, "years": 4}
BOUND = {"bind": {"inflow": SITE}} | FLOWS


def alone(path, generated, member, demand):
    """Run one exported member in Pywr, with nothing of ours."""
    from pywr.model import Model
    from pywr.recorders import NumpyArrayNodeDeficitRecorder

    folder = hpcstoch.export(generated, path.parent / f"{member}-{demand}", to="pywr", members=member, sites=[SITE])
    document, exported = json.loads(path.read_text()), json.loads((folder / "parameters.json").read_text())
    document["parameters"]["inflow"] = exported["parameters"][SITE] | {"url": f"{folder.name}/{SITE}.csv"}
    document["parameters"]["demand"]["value"] = demand
    document["timestepper"] |= {end: exported["timestepper"][end] for end in ("start", "end")}
    model = Model.load(document | {"scenarios": exported["scenarios"]}, path=str(path))
    NumpyArrayNodeDeficitRecorder(model, model.nodes["town"], name="deficit")
    model.run()
    return model.recorders


@pins(["evaluate"], "pywr", "bind")
@pytest.mark.parametrize("timestep", [1, "M"])
def test_pywr_alone_on_an_exported_member_gives_the_same(evaluate, generate, tmp_path, timestep):
    if timestep == "M" and not pd.__version__.startswith("2."):
        pytest.skip("Pywr's own months need pandas 2")
    path, generated = pywr_model(tmp_path / "model", timestep), generate(DELAWARE, **FLOWS)
    events = {
        "failed": "town.deficit>0",
        "short": "shortfall>0",
        "low": "lake<40%",
        "ban": "level>=1",
        "dry": "least<=0",
    }
    result = evaluate(pywr=path, parameters={"demand": [2, 3.3]}, event=events, batch=3, **BOUND)
    runs, years = (table(result, name).set_index(["demand", "sequence"]).sort_index() for name in ("results", "years"))
    for demand, member in ((2, 1), (3.3, 4)):
        recorders, own = alone(path, generated, member, demand), years.loc[demand, member]
        for name in ("shortfall", "least", "volume", "supply"):
            assert runs.loc[(demand, member), name] == pytest.approx(recorders[name].values()[0], abs=1e-9)
        volume, deficit = (recorders[name].to_dataframe().iloc[:, 0] for name in ("volume", "deficit"))
        least, before = (
            volume.groupby(volume.index.year).min(),
            volume.shift(fill_value=300).groupby(volume.index.year).min(),
        )
        np.testing.assert_allclose(own.volume_min, least, atol=1e-9)
        assert own.failed.tolist() == own.short.tolist() == (deficit > 1e-6).groupby(volume.index.year).any().tolist()
        assert (own.low.tolist(), own.ban.tolist()) == ((least < 120).tolist(), (before < 120).tolist())
        assert own.dry.tolist() == (least < 1e-6).tolist()
    assert 0 < years.failed.mean() < years.low.mean() < 1


@pytest.mark.parametrize(("timestep", "start", "years"), [("M", 2026, 700), (7, 2259, 5)])
def test_far_dates_and_a_unit(evaluate, generate, tmp_path, timestep, start, years):
    """The river's total is the generated one, in megalitres."""
    recorders = {"river": {"type": "TotalFlowNodeRecorder", "node": "river"}}
    recorders["annual"] = {"type": "AnnualTotalFlowRecorder", "nodes": ["river"]}
    recorders["spells"] = {"type": "EventRecorder", "threshold": "demand"}
    recorders["lasted"] = {"type": "EventDurationRecorder", "event_recorder": "spells", "recorder_agg_func": "sum"}
    size = FLOWS | {"years": years, "start": start, "sequences": 2}
    result = evaluate(pywr=pywr_model(tmp_path, timestep, recorders=recorders), bind=f"inflow={SITE}:ML/day", **size)
    days = np.diff(np.arange(f"{start}-01", f"{start + years}-02", dtype="M8[M]").astype("M8[D]")).astype(float)
    flows = generate(DELAWARE, **size)["/flows/monthly"][:, :, 2]
    beyond = -days.sum() % 7 * flows[:, -1] * (timestep == 7)
    np.testing.assert_allclose(table(result, "results").river, 86.4 * (flows @ days + beyond), 1e-10)
    np.testing.assert_allclose(table(result, "results").annual, 86.4 * (flows @ days), 0.01)
    np.testing.assert_allclose(table(result, "results").lasted, days.sum(), atol=7)
    yearly = 86.4 * (flows * days).reshape(-1, 12).sum(axis=1)
    np.testing.assert_allclose(table(result, "years").annual, yearly, 0.03 if timestep == 7 else 1e-10)


def test_what_is_written_inside_a_node_can_be_bound_and_set(evaluate, tmp_path):
    path = pywr_model(tmp_path, "M")
    named = table(evaluate(pywr=path, parameters="demand=3", **BOUND), "results")
    inside = table(
        evaluate(pywr=path, parameters=["demand=3", "town.cost=-100,100"], bind=f"river={SITE}", **FLOWS), "results"
    )
    assert inside.supply.tolist() == pytest.approx([*named.supply, *[0] * 5])


def test_its_own_scenarios_includes_and_writers(evaluate, tmp_path):
    scenarios = [{"name": "old", "size": 9}, {"name": "growth", "size": 3, "ensemble_names": ["low", "mid", "high"]}]
    parameters = {"inflow": {"type": "dataframe", "table": "flows", "scenario": "old"}}
    more = {"parameters": {"demand": {"type": "constantscenario", "scenario": "growth", "values": [2, 3, 4]}}}
    (tmp_path / "more.json").write_text(json.dumps(more))
    own = {"recorders": {"file": {"type": "CSVRecorder", "url": "out.csv"}}, "tables": {"flows": {"url": "gone.h5"}}}
    path = pywr_model(tmp_path, "M", scenarios=scenarios, parameters=parameters, includes=["more.json"], **own)
    runs = table(result := evaluate(pywr=path, **BOUND), "results")
    plain = evaluate(pywr=pywr_model(tmp_path / "plain", "M"), parameters="demand=2,3,4", **BOUND)
    assert runs.growth.unique().tolist() == ["low", "mid", "high"] and "old" not in runs
    np.testing.assert_allclose(runs.shortfall, table(plain, "results").shortfall, atol=1e-9)
    assert not (tmp_path / "out.csv").exists() and "without the recorder 'file'" in result.warnings[0]
    again = hpcstoch.replay(DELAWARE, 3, pywr=path, parameters={"growth": "high"}, **BOUND)
    assert again.outputs["shortfall"][0] == pytest.approx(runs.shortfall[13])


def test_a_resume_is_refused_after_a_table_is_edited(stopped, tmp_path):
    options = BOUND | {"pywr": pywr_model(tmp_path, "M")}
    out = stopped("evaluate", **options)
    (tmp_path / "data/pattern.csv").write_text("factor\n" + "1\n" * 12)
    with pytest.raises(hpcstoch.InputError, match=r"cannot be resumed.*data/pattern.csv"):
        hpcstoch.evaluate(DELAWARE, out, resume=True, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bind": None}, "take the flows, as in .*inflow=USGS"),
        ({"bind": f"inflo={SITE}"}, "did you mean 'inflow'"),
        ({"bind": "inflow=Thames"}, "no such site"),
        ({"bind": f"inflow={SITE}:ML/day", "units": None}, "since theirs are unknown"),
        ({"bind": f"inflow={SITE}:feet"}, "it must be a flow"),
        ({"parameters": "pattern=2"}, "no constant parameter 'pattern'"),
        ({"event": "low=town<5%"}, "needs a storage node"),
        ({"event": "low=supply<5"}, "no series by step or by water year for 'supply'"),
        ({"event": "low=lak<5"}, "did you mean 'lake'"),
    ],
)
def test_refusals(evaluate, tmp_path, options, message):
    with pytest.raises(hpcstoch.InputError, match=message):
        evaluate(pywr=pywr_model(tmp_path, "M"), **BOUND | options)


DROPPING_MODELS = """
import gc, sys, threading, hpcstoch
from pywr.model import Model
from pywr.nodes import Input, Output

def drops_a_model(trace):
    gc.disable()
    Input(model := Model(), "in", max_flow=1).connect(Output(model, "out", cost=-1))
    model.run()
    del model
    (thread := threading.Thread(target=gc.collect)).start()
    thread.join()
    return {"freed": gc.collect()}

for k, timeout in enumerate((None, 60)):
    options = {"framework": "MF-2.1", "sequences": 1, "years": 1, "run_timeout": timeout}
    hpcstoch.evaluate(sys.argv[1], f"{sys.argv[2]}/{k}", model=drops_a_model, **options)
"""


def test_a_dropped_model_is_not_freed_in_a_side_thread(tmp_path):
    """GLPK would abort the process, which is the study's own or its helper."""
    done = run(sys.executable, "-c", DROPPING_MODELS, DELAWARE, tmp_path)
    assert done.returncode == 0, done.stderr
