"""How outlooks did in years that they had not seen, as a Markdown table.

Each site of each record is hindcast from every month of every year after the first twenty. Each site counts alike.
"""

import argparse
import logging
from pathlib import Path

import numpy as np

import hpcstoch
from tests.support.outlooks import LEADS, hindcasts


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.measure_outlooks", description=__doc__)
    parser.add_argument("records", nargs="+", type=Path, help="monthly tables, or folders of them in CSV")
    logging.disable()
    paths = [
        one for path in parser.parse_args().records for one in (sorted(path.glob("*.csv")) if path.is_dir() else [path])
    ]
    scores = np.array([hindcasts(flows) for path in paths for flows in hpcstoch.read_record(path).monthly("").flows.T])
    print(
        f"{len(scores)} sites\n\n| months | CRPS better than the usual flows' by | under the central 90 % | over it |"
    )
    print("| --- | --- | --- | --- |")
    for lead, row in zip(LEADS, np.nanmean(scores, axis=0), strict=True):
        print(f"| {lead} | " + " | ".join(f"{100 * share:.1f} %" for share in row) + " |")


main()
