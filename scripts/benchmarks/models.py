"""The users' models that are measured. As a script, it runs them under a peer."""

import json
import random
import sys
import time
from pathlib import Path


def nothing(trace):
    return {"x": 0}


def yearly(trace):
    flows = trace.flows[:, 0].reshape(-1, 12).mean(axis=1)
    return {"flow": flows, "dry": flows < 100.0, "lowest": flows.min()}


def nap(number: int) -> dict[str, float]:
    """Sleep from 0.05 to 2 s."""
    started = time.time()
    time.sleep(random.Random(number).uniform(0.05, 2.0))
    return {"started": started, "ended": time.time()}


def sleeper(trace):
    return nap(trace.number)


def _under_futures(count: str, out: str) -> None:
    from mpi4py.futures import MPIPoolExecutor

    with MPIPoolExecutor() as pool:
        Path(out).write_text(json.dumps([[*one.values()] for one in pool.map(nap, range(int(count)))]))


def _in_pywr(path: str) -> None:
    from pywr.model import Model

    model, started = Model.load(path), time.perf_counter()
    model.run()
    print(time.perf_counter() - started)


if __name__ == "__main__":
    {"futures": _under_futures, "pywr": _in_pywr}[sys.argv[1]](*sys.argv[2:])
