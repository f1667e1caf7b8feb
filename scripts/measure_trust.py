"""How often the sampling interval holds the truth, and how often `regimes` is right, as Markdown tables.

python -m scripts.measure_trust [--records 100] [--only intervals|regimes]

The records are synthetic, from known models that none of our code draws.
"""

import argparse
import logging
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

import hpcstoch
from scripts.benchmarks.measure import heading, row
from tests.support.known import in_months, lognormal_ar1, true_period, two_regimes

Model = Callable[[np.random.Generator, int], np.ndarray]
YEARS, TRUE_YEARS = 80, 4_000_000
DROUGHTS: list[tuple[str, Model, str]] = [
    ("lognormal AR(1)", lognormal_ar1, "MF-2.1"),
    ("two regimes", partial(two_regimes, apart=2.0, stay=0.8), "MF-2.3"),
    ("two regimes", partial(two_regimes, apart=2.0, stay=0.8), "MF-2.1"),
]
REGIMES: dict[str, Model] = {
    "independent lognormal, σ = 0.5": partial(lognormal_ar1, phi=0.0, sigma=0.5),
    "independent gamma, shape 1": lambda random, years: random.gamma(1.0, 100.0, years),
    "lognormal AR(1), φ = 0.3": lognormal_ar1,
    "lognormal AR(1), φ = 0.7": partial(lognormal_ar1, phi=0.7),
    "two regimes, 3 deviations apart": two_regimes,
}


def coverage(model: Model, framework: str, records: int) -> list[str]:
    """Of the record's worst drought under its own mean, as a user gets it, and of the true 100-year drought."""
    long, held, widths = model(np.random.default_rng(0), TRUE_YEARS), Counter[str](), []
    century = next(s for s in np.geomspace(30, 3000, 200) if true_period(long[:200_000], long.mean(), s) > 100)
    for number in range(records):
        random = np.random.default_rng(number + 1)
        record = hpcstoch.read_record(in_months(random, model(random, YEARS)), dates="1901-01")
        with tempfile.TemporaryDirectory() as out:
            result = hpcstoch.drought(
                record, out, framework=framework, sequences=50, refits=100, severity=century, quiet=True
            )
        (threshold,), found = result.manifest["settings"]["threshold"], result.summary["frameworks"][framework]
        worst = true_period(long, threshold, result.summary["record"]["severity"])
        for name, truth, (low, high) in (
            ("worst", worst, found["record_sampling"]),
            ("century", true_period(long, threshold, century), found["asked_sampling"][0]),
        ):
            held[name] += low is not None and high is not None and low <= truth <= high
        low, high = found["record_sampling"]
        widths.append(np.inf if high is None else high / low)
    return [str(held["worst"]), str(held["century"]), str(np.isfinite(widths).sum()), f"{np.median(widths):.0f}"]


def preferences(model: Model, records: int) -> list[str]:
    counts = Counter[str]()
    for number in range(records):
        record = hpcstoch.read_record(model(np.random.default_rng(number), 100)[:, None], dates=range(1901, 2001))
        with tempfile.TemporaryDirectory() as out:
            counts[hpcstoch.regimes(record, out, chains=0, draws=4, restarts=50, quiet=True).summary["preferred"]] += 1
    return [str(counts[name]) for name in ("independent", "ar1", "regimes")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=100)
    parser.add_argument("--only", choices=["intervals", "regimes"])
    arguments = parser.parse_args()
    logging.disable()
    if arguments.only != "intervals":
        heading("100 years of", "independent years", "AR(1)", "regimes")
        for name, model in REGIMES.items():
            row(name, *preferences(model, arguments.records))
    if arguments.only != "regimes":
        heading("true model", "framework", "the record's worst", "a fixed severity", "finite", "high ÷ low")
        for name, model, framework in DROUGHTS:
            row(name, framework, *coverage(model, framework, arguments.records))


if __name__ == "__main__":
    main()
