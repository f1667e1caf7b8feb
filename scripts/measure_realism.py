"""Our generators and SynHydro's on the scorecard, for whole records and for split ones, as Markdown tables.

python -m scripts.measure_realism NAME=TABLE[:SITES] ...

SITES keeps that many of the largest. Only complete years are used, since the peers take no gaps.
"""

import logging
import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import synhydro

import hpcstoch
from hpcstoch.analyses.scorecard.card import Scorecard
from hpcstoch.analyses.scorecard.verdict import FLOWS, Verdict
from hpcstoch.analyses.traces import Held
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.record import Record
from scripts.benchmarks.measure import heading, row

SEQUENCES, YEARS_OF_THE_LARGEST = 200, 10_000
ERRORS = {
    "deviation": "monthly/std",
    "skew": "monthly/skew",
    "lag 1": "monthly/lag_1",
    "year's turn": "monthly/lag_1_turn",
    "between sites": "monthly/cross_correlation",
    "annual deviation": "annual/std",
    "annual lag 1": "annual/lag_1",
}
# From flows [year, month, site] and a number of years, to [sequence, year, month, site].
Generate = Callable[[np.ndarray, int], np.ndarray]


def ours(framework: str, flows: np.ndarray, years: int) -> np.ndarray:
    record = hpcstoch.read_record(flows.reshape(-1, flows.shape[2]), dates="1901-01")
    return hpcstoch.fit_model(record, framework=framework).generate(SEQUENCES, years, seed=1)


def theirs(kind: type, count: int, flows: np.ndarray, years: int) -> np.ndarray:
    dates, generator = pd.date_range("1901-01-01", periods=12 * len(flows), freq="MS"), kind()
    generator.fit(pd.DataFrame(flows.reshape(len(dates), -1), dates).rename(columns=str))
    drawn = generator.generate(n_realizations=count, n_years=years, seed=1).data_by_realization
    return np.array([frame.to_numpy() for frame in drawn.values()])


GENERATORS: dict[str, Generate] = {
    **{name: partial(ours, name) for name in ("auto", "MF-1.1", "kirsch")},
    "SynHydro's Kirsch": partial(theirs, synhydro.KirschGenerator, SEQUENCES),
    "SynHydro's Matalas": partial(theirs, synhydro.MatalasGenerator, SEQUENCES),
    "SynHydro's k-NN": partial(theirs, synhydro.KNNBootstrapGenerator, SEQUENCES // 5),  # It is slow.
}


def scored(generate: Generate, fitted: np.ndarray, observed: np.ndarray) -> tuple[Verdict, np.ndarray] | None:
    """None if the generator refuses the record, or gives flows that are not finite."""
    try:
        drawn = generate(fitted, len(observed)).reshape(-1, *observed.shape)
    except (hpcstoch.InputError, ValueError, np.linalg.LinAlgError):
        return None
    if not np.isfinite(drawn).all():
        return None
    sites = tuple(map(str, range(observed.shape[2])))
    card = Scorecard.define(Record(sites, MONTHS, 0, observed.reshape(-1, len(sites))))
    return Verdict(card.scores(card.run(Held(drawn))), FLOWS), drawn


def whole(generate: Generate, flows: np.ndarray) -> list[str]:
    if not (found := scored(generate, flows, flows)):
        return ["fails", *[""] * (len(ERRORS) + 2)]
    (verdict, drawn), wet = found, flows.max(axis=(0, 1)) > 0.0
    largest = drawn.reshape(-1, *flows.shape[1:])[:YEARS_OF_THE_LARGEST].max(axis=(0, 1))
    ratio = np.median(largest[wet] / flows.max(axis=(0, 1))[wet])
    errors = [f"{verdict.scores[k].median_error:.3f}" if k in verdict.scores else "" for k in ERRORS.values()]
    dry = 100 * ((drawn <= 0.0).mean() - (flows <= 0.0).mean())
    return [f"{100 * verdict.inside:.0f}", *errors, f"{dry:+.1f}", f"{ratio:.3g}"]


def split(generate: Generate, flows: np.ndarray) -> tuple[float, float]:
    """The share inside and the error score, over both ways round."""
    halves = np.array_split(flows, 2)
    found = [scored(generate, *order) for order in (halves, halves[::-1])]
    return tuple(np.mean([(one[0].inside, one[0].score) if one else (np.nan, np.nan) for one in found], axis=0))


def read(source: str) -> np.ndarray:
    path, _, count = source.partition(":")
    record = hpcstoch.read_record(path).monthly("the scorecard needs months")
    flows = record.by_water_year()[record.complete]
    return flows[..., np.argsort(-flows.mean(axis=(0, 1)))[: int(count)]] if count else flows


def main(arguments: list[str]) -> None:
    logging.disable()
    warnings.simplefilter("ignore")
    records = {name: read(source) for name, source in (argument.split("=", 1) for argument in arguments)}
    heading("record", "generator", "in range, %", *ERRORS, "dry, points", "largest")
    for name, flows in records.items():
        for label, generate in GENERATORS.items():
            row(name, label, *whole(generate, flows))
    heading("generator", *records, "mean")
    for label, generate in GENERATORS.items():
        figures = [split(generate, flows) for flows in records.values()]
        cells = [*figures, np.mean(figures, axis=0)]
        row(label, *("fails" if np.isnan(inside) else f"{100 * inside:.0f} ({score:.2f})" for inside, score in cells))


if __name__ == "__main__":
    main(sys.argv[1:])
