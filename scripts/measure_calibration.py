"""How often years that a model has not seen break its limits, as a Markdown table.

Each record is cut into blocks of about 40 years. A model is fitted to one, and the next block is ranked among its
sequences by its mean, its driest 1, 3 and 5 years, and the storage that it needs. The scores are over those of the
first framework as it is fitted, and lower is better. A water year starts with a record's first month.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import hpcstoch
from tests.support.calibration import judged, known_river, splits, table


def _records(arguments: argparse.Namespace) -> Iterator[hpcstoch.FlowRecord]:
    for path in arguments.records:
        yield from map(hpcstoch.read_record, sorted(path.glob("*.csv")) if path.is_dir() else [path])
    random = np.random.default_rng(0)
    for _ in range(arguments.known):
        flows = known_river(random, 80, random.uniform(0.0, 0.4), 0.0, random.uniform(0.1, 0.6))
        yield hpcstoch.read_record(flows[:, None], dates="1901-01")


def _series(flows: np.ndarray, total: bool) -> np.ndarray:
    return np.moveaxis(flows.sum(axis=-1, keepdims=True) if total else flows, -1, 0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.measure_calibration", description=__doc__)
    parser.add_argument("records", nargs="*", type=Path, help="monthly tables, or folders of them in CSV")
    parser.add_argument("--frameworks", nargs="+", default=["MF-2.1", "auto"])
    parser.add_argument("--sequences", type=int, default=500)
    parser.add_argument("--total", action="store_true", help="judge the sum of a table's sites, and not each site")
    parser.add_argument("--known", type=int, default=0, metavar="N", help="add N records drawn from a plain AR(1)")
    arguments = parser.parse_args()
    logging.disable()
    rows = defaultdict(list)
    for record in _records(arguments):
        flows, dates = np.asarray(record.flows), record.dates
        for fitted, unseen in splits(len(flows) // 12) if not np.isnan(flows).any() else ():
            part = hpcstoch.read_record(flows[fitted], dates=dates[fitted], names=record.sites)
            for name in arguments.frameworks:
                model = hpcstoch.fit_model(part, framework=name, water_year_start=int(part.months[0] % 12 + 1))
                for predictive in (False, True):
                    drawn = model.generate(arguments.sequences, len(part.flows) // 12, seed=1, predictive=predictive)
                    each = (_series(np.asarray(one), arguments.total) for one in (part.flows, flows[unseen], drawn))
                    cases = [judged(*one) for one in zip(*each, strict=True) if np.ptp(one[0])]
                    rows[name + ", predictive" * predictive] += cases
        if np.isnan(flows).any():
            print(f"left out, since it has gaps: {record.label}")
    if not rows:
        parser.error("there is no record to judge")
    reference = rows[arguments.frameworks[0]]
    found = {name: table(own, reference) for name, own in rows.items()}
    print(f"{len(reference)} cases\n\n| model | {' | '.join(found[arguments.frameworks[0]].index)} |\n{'| --- ' * 6}|")
    for name, figures in found.items():
        cells = [f"{value:.1f} %" for value in figures.iloc[:3]] + [f"{value:.2f}" for value in figures.iloc[3:]]
        print(f"| {name} | {' | '.join(cells)} |")


main()
