"""A real reservoir beside Pywr, and an outlook beside `drought`."""

import numpy as np

from hpcstoch.analyses.storage.operation import Rules, operate
from scripts.benchmarks.inputs import DELAWARE, LAKE, Inputs
from scripts.benchmarks.measure import at_least, at_most, each, in_turn, processes, ratio, study, timed, whole
from tests.support.reservoir import in_pywr

_STEPS, _SCENARIOS = 12_000, 50


def beside_pywr(inputs: Inputs) -> None:
    """Pywr runs many scenarios at once, which is its quickest way."""
    from pywr.core import Scenario

    flows, seasons, ones = np.random.default_rng(0).lognormal(2, 0.8, _STEPS), np.arange(_STEPS) % 12, np.ones(12)
    volumes, areas = np.array([0.0, 30.0, 100.0]), np.array([0.0, 15.0, 30.0])
    rules = Rules(10.0, 1.0, ones, 0.01 * ones, volumes, areas, 0.4 * ones[None], 0.1 * ones[None])
    model = in_pywr(flows, 100.0, 8.0, 10.0, 1.0, 0.01, volumes, areas, 1.0, 0.4, 0.1)
    Scenario(model, "copies", _SCENARIOS)
    works = (
        timed(lambda: [operate(flows, 8.0 * ones, seasons, 100.0, rules).storage[-1] for _ in range(_SCENARIOS)]),
        timed(model.run),
    )
    in_turn(1, *works)
    (ours, peer), count = in_turn(inputs.rounds, *works), _STEPS * _SCENARIOS
    at_least("a step of a real reservoir", each(ours, count), f"Pywr: {each(peer, count)}", ratio(peer, ours), 100)


def outlook(inputs: Inputs) -> None:
    works = processes(study("outlook", DELAWARE, *LAKE, "--months", 18)), processes(study("drought", DELAWARE))
    in_turn(1, *works)
    ours, peer = in_turn(inputs.rounds, *works)
    at_most(
        "`outlook` on `delaware`, 18 months with its hindcast",
        whole(ours),
        f"`drought`: {whole(peer)}",
        ratio(ours, peer),
        3,
    )
