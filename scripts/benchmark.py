"""Speed beside NumPy's `standard_normal` for as many values (the floor) and beside hmmlearn, and peak memory.

python scripts/benchmark.py [INPUT]

INPUT is a Cobre case or a flow table. By default it is a synthetic record of 162 correlated sites and 89 years.
"""

import logging
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpcstoch.annual.em import climb_by_em
from hpcstoch.annual.gibbs import Leg, Sampler
from hpcstoch.annual.priors import Prior, limits_around
from hpcstoch.annual.regime_model import RegimeModel
from hpcstoch.annual.search import Search, fit_pooled
from hpcstoch.annual.switching import arrange
from hpcstoch.errors import Findings
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.parallel.runner import Runner
from hpcstoch.studies.context import Context
from hpcstoch.studies.estimation import estimate
from hpcstoch.studies.inputs import load_case
from hpcstoch.studies.options import SimulateOptions
from hpcstoch.studies.process import Process

STAGES, COUNT, ROUNDS = 120, 2000, 5
TREE_TARGET, DROUGHT_TARGET = 3.0, 8.0


def synthetic_record(path: Path, sites: int = 162, years: int = 89) -> Path:
    random = np.random.default_rng(1)
    basins = random.normal(size=(12 * years, 8)) @ random.normal(size=(8, sites)) / 3
    anomalies = basins + 0.5 * random.normal(size=basins.shape)
    for t in range(1, len(anomalies)):
        anomalies[t] = 0.7 * anomalies[t - 1] + 0.7 * anomalies[t]
    flows = 100 * np.exp(0.3 * anomalies + np.sin(np.arange(12 * years) * np.pi / 6)[:, None])
    rows = [f"{1931 + t // 12}-{t % 12 + 1:02}," + ",".join(map(str, row)) for t, row in enumerate(flows)]
    path.write_text("\n".join([",".join(["date", *(f"synthetic{site}" for site in range(sites))]), *rows]))
    return path


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def against_floor(label: str, function: Callable[[range], object], blocks: list[range], values: int) -> float:
    """The two take turns, so that a noisy machine slows both. The floor fills one reused buffer, its fastest way."""
    generator, buffer = np.random.default_rng(0), np.empty(values // len(blocks))

    def ours() -> None:
        Runner().stream(label, function, blocks, lambda block: None)

    def floor() -> None:
        for _ in blocks:
            generator.standard_normal(out=buffer)

    function(blocks[0])
    rounds = [(seconds(ours), seconds(floor)) for _ in range(ROUNDS)]
    ratio = statistics.median(a / b for a, b in rounds)
    each = [1e9 * statistics.median(times) / values for times in zip(*rounds, strict=True)]
    print(f"{label:<42} {each[0]:6.1f} ns a value, floor {each[1]:4.1f}, ratio {ratio:.2f}")
    return ratio


def generation(source: Path) -> None:
    options = SimulateOptions(stages=STAGES, openings=COUNT, scenarios=COUNT, method="saa", scheme="out_of_sample")
    options |= SimulateOptions(order_selection="pacf_annual", non_negativity="penalty")
    findings = Findings()
    context = Context(case=load_case(source, options, Needs(True), findings), findings=findings)
    process = Process(context, estimate(context))
    entities, scenarios = process.tree.entities, process.scenarios(context.case.simulation)
    values = STAGES * COUNT * entities
    print(f"Generation on one rank, {STAGES} x {COUNT} x {entities}, writing excluded; median of {ROUNDS}")
    ratio = against_floor("correlated saa tree", process.tree.block, context.blocks(STAGES * COUNT, entities), values)
    against_floor("PAR(p)-A out-of-sample scenarios", scenarios.block, context.blocks(COUNT, STAGES * entities), values)
    print(f"The tree's target is a ratio of {TREE_TARGET:g} or less: {'met' if ratio <= TREE_TARGET else 'MISSED'}")


def annual_models() -> None:
    """Each of ours runs long enough to drown the call from Python; hmmlearn's set-up is left out of its time too."""
    from hmmlearn.hmm import GaussianHMM

    years, sites, ours, theirs = 87, 5, 3000, 100
    covariance = 0.4 + 0.6 * np.eye(sites)
    z = RegimeModel([[-0.5] * sites, [0.6] * sites], [covariance] * 2, [[0.9, 0.1], [0.15, 0.85]]).simulate(1, years)[0]
    data = arrange(z, False)
    search = Search(data, fit_pooled(data)[0], 2, "em", 0)
    estimate = search.explore(range(1))[0].climb.model.driest_first(np.ones(sites))
    prior = Prior(estimate.intercepts, 4.0 * estimate.covariances, 1.0, sites + 2.0, 1.0)
    sampler = Sampler(
        data, prior, limits_around(estimate, np.full(sites, 4.0), np.ones(sites)), estimate, 0, 0, ours // 10, 10
    )

    def hmmlearn_iteration(implementation: str) -> float:
        model = GaussianHMM(2, "full", n_iter=1, tol=-np.inf, random_state=0, implementation=implementation).fit(z)
        model.set_params(init_params="")
        model.n_iter = model.monitor_.n_iter = theirs
        return seconds(lambda: model.fit(z)) / theirs

    steps = {
        "EM iteration": (lambda: climb_by_em(data, search.floor, estimate, 0.0, ours), 20),
        "Gibbs sweep": (lambda: sampler.run_leg((0, Leg(range(0), ours // 10))), 10),
    }
    print(f"Markov switching, {years} years x {sites} sites x 2 states, beside hmmlearn's EM; median of {ROUNDS}")
    for label, (work, target) in steps.items():
        work()
        rounds = [(seconds(work) / ours, min(map(hmmlearn_iteration, ("log", "scaling")))) for _ in range(ROUNDS)]
        ratio = statistics.median(b / a for a, b in rounds)
        each = [1e6 * statistics.median(times) for times in zip(*rounds, strict=True)]
        verdict = "met" if ratio >= target else "MISSED"
        print(f"{label:<42} {each[0]:6.1f} us, hmmlearn {each[1]:.0f}, {ratio:.0f} times (target {target}: {verdict})")


def once(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "hpcstoch", *map(str, arguments), "-o", out, "--quiet"]
        started, process = time.perf_counter(), subprocess.Popen(command, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise SystemExit(f"failed: {' '.join(command)}")
        return time.perf_counter() - started, usage.ru_maxrss / 1024


def whole_process(label: str, *arguments: object) -> None:
    elapsed, megabytes = map(statistics.median, zip(*(once(*arguments) for _ in range(3)), strict=True))
    print(f"{label:<42} {elapsed:6.1f} s, largest rank {megabytes:4.0f} MB")


def droughts() -> None:
    generator, buffer = np.random.default_rng(0), np.empty(10**6)

    def floor() -> None:
        for _ in range(100):
            generator.standard_normal(out=buffer)

    print(f"Whole process, MF-2.5 on manitoba's synthetic record, a million years; median of {ROUNDS}")
    for ranks in (1, 2):
        rounds = [(*once("demo", "manitoba", "-n", ranks), seconds(floor)) for _ in range(ROUNDS)]
        elapsed, megabytes, _ = map(statistics.median, zip(*rounds, strict=True))
        ratio = statistics.median(ours / theirs for ours, _, theirs in rounds)
        target = f" (target {DROUGHT_TARGET:g}: {'met' if ratio <= DROUGHT_TARGET else 'MISSED'})" * (ranks == 1)
        label = f"drought, {ranks} rank(s)"
        print(f"{label:<42} {elapsed:6.1f} s, largest rank {megabytes:4.0f} MB, {ratio:.1f} floors of 1e8{target}")


def main() -> None:
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        source = Path(sys.argv[1]) if sys.argv[1:] else synthetic_record(Path(folder) / "synthetic.csv")
        print(f"{source.name}; {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
        # First, since a child's peak memory counts what its parent held when it was forked.
        print(f"Whole process, PAR(p)-A, {STAGES} stages, to parquet; median of 3")
        model = (source, "--stages", STAGES, "--order-selection", "pacf_annual", "--format", "parquet")
        for count, ranks in ((COUNT // 10, 1), (COUNT, 1), (COUNT, 2)):
            whole_process(f"tree, {count} openings, {ranks} rank(s)", "tree", *model, "--openings", count, "-n", ranks)
        for count, ranks in ((COUNT // 10, 1), (COUNT, 1), (COUNT, 2)):
            flags = ("--openings", 20, "--scheme", "out_of_sample", "--non-negativity", "truncation", "-n", ranks)
            whole_process(
                f"simulate, {count} scenarios, {ranks} rank(s)", "simulate", *model, "--scenarios", count, *flags
            )
        whole_process("the same, --sharded", "simulate", *model, "--scenarios", COUNT, *flags, "--sharded")
        print()
        droughts()
        print()
        generation(source)
        print()
        annual_models()


if __name__ == "__main__":
    main()
