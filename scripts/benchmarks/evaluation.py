"""`evaluate`: what it adds to a function and to Pywr, and how busy it keeps many ranks."""

import json
import sys
from functools import partial
from statistics import median

import numpy as np

import hpcstoch
from hpcstoch.parallel.world import launch_command
from scripts.benchmarks.inputs import DELAWARE, MODELS, Inputs
from scripts.benchmarks.measure import at_least, at_most, in_turn, processes, ratio, row, study, timed, typical, whole
from tests.support.systems import pywr_model

_TRACES, _SCENARIOS, _SITE = 20_000, 400, "USGS-01440000"
_RANKS, _NAPS = 32, 4000


def functions(inputs: Inputs) -> None:
    """The start of a study is taken out by running one of a single trace too."""
    model = hpcstoch.fit_model(DELAWARE, framework="copula", predictive=True)
    options = {"model": f"{MODELS}:nothing", "overwrite": True, "quiet": True}
    many, one = (
        timed(partial(hpcstoch.evaluate, model, inputs.folder / "nothing", sequences=count, **options))
        for count in (_TRACES + 1, 1)
    )
    generation = timed(lambda: [model.generate(200, 100, first=k).size for k in range(0, _TRACES, 200)])
    in_turn(1, one, generation)
    ours, starts, flows = in_turn(3 * inputs.rounds, many, one, generation)
    added = median(
        1e6 * (a.seconds - b.seconds - c.seconds) / _TRACES for a, b, c in zip(ours, starts, flows, strict=True)
    )
    work, peer = "a function that does nothing, 100 years at 4 sites", 1e6 * typical(flows).seconds / _TRACES
    verdict = "met" if added <= 50 else "MISSED"
    row(work, f"{peer + added:.0f} µs a trace", f"generation: {peer:.0f} µs", f"{added:.0f} µs more", "≤ 50", verdict)


def beside_pywr(inputs: Inputs) -> None:
    """Pywr reads the same members from our export, as one scenario."""
    folder, flows = inputs.folder / "pywr", {"units": "m3/s", "sequences": _SCENARIOS, "years": 100}
    path = pywr_model(folder)
    generated = hpcstoch.generate(DELAWARE, folder / "flows", framework="auto", predictive=True, **flows)
    hpcstoch.export(generated, folder / "tables", to="pywr", sites=[_SITE])
    own, exported = json.loads(path.read_text()), json.loads((folder / "tables/parameters.json").read_text())
    own["parameters"]["inflow"] = exported["parameters"][_SITE] | {"url": f"tables/{_SITE}.csv"}
    (folder / "own.json").write_text(json.dumps(own | {key: exported[key] for key in ("timestepper", "scenarios")}))
    flags = [word for name, value in flows.items() for word in (f"--{name}", value)]
    command = ["evaluate", DELAWARE, "--pywr", path, "--bind", f"inflow={_SITE}", *flags]
    works = processes(study(*command)), processes(study(*command, "-n", 2))
    one, two, peer = in_turn(
        inputs.long_rounds, *works, processes([sys.executable, MODELS, "pywr", folder / "own.json"])
    )
    run = median(float(cost.output.split()[-1]) for cost in peer)
    work = f"a Pywr reservoir, {_SCENARIOS} × 100 years of days, whole process"
    at_most(work, whole(one), f"Pywr: {whole(peer)}, of which its run is {run:.1f} s", ratio(one, peer), 1.1)
    at_least("the same on two ranks", whole(two), f"one: {whole(one)}", ratio(one, two), 1.8)


def sleepers(inputs: Inputs) -> None:
    """A rank is busy while a model sleeps in it. That counts from the first run's start to the last one's end."""
    out, listed, launcher = inputs.folder / "naps", inputs.folder / "naps.json", launch_command(_RANKS, [])[:3]
    asked = ["evaluate", DELAWARE, "--model", f"{MODELS}:sleeper", "--sequences", _NAPS, "-o", out]
    processes(study("evaluate", DELAWARE, "--model", f"{MODELS}:nothing"))()
    ours = processes(launch_command(_RANKS, list(map(str, asked))))()
    peer = processes([*launcher, sys.executable, "-m", "mpi4py.futures", MODELS, "futures", _NAPS, listed])()
    result = hpcstoch.open_result(out)
    spans = np.array([result.read(f"/evaluate/results/{end}") for end in ("started", "ended")]).T
    shares = [
        (np.ptp(own, axis=1).sum() / _RANKS / np.ptp(own), np.ptp(own, axis=1).sum() / _RANKS / cost.seconds)
        for own, cost in ((spans, ours), (np.array(json.loads(listed.read_text())), peer))
    ]
    mine, theirs = (f"{busy:.1%} busy; {overall:.1%} with the start" for busy, overall in shares)
    work, verdict = f"{_NAPS:,} runs that sleep, on {_RANKS} ranks", "met" if shares[0][0] >= 0.9 else "MISSED"
    row(work, mine, f"mpi4py.futures: {theirs}", "", "≥ 90 %", verdict)
