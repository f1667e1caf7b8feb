"""How each treatment of negative inflows moves the mean and the deviation, as a Markdown table.

python scripts/measure_bias.py INPUT

Every row uses the same noise, so the differences from `none` have little sampling error.
"""

import logging
import sys
import tempfile

import numpy as np

import hpcstoch

SCENARIOS, STAGES, KEPT = 2000, 120, 60
ROWS = [
    ("none", "normal"),
    ("penalty", "normal"),
    ("truncation", "normal"),
    ("truncation_with_penalty", "normal"),
    ("none", "lognormal"),
    ("truncation", "lognormal"),
]


def main(source: str) -> None:
    logging.disable()
    print("| method | residuals | negative before treatment | total mean | median plant's mean | its deviation |")
    print("| --- | --- | --- | --- | --- | --- |")
    untreated = None
    for method, residuals in ROWS:
        with tempfile.TemporaryDirectory() as out:
            size = {"scenarios": SCENARIOS, "stages": STAGES, "openings": 1, "scheme": "out_of_sample"}
            result = hpcstoch.simulate(
                source, out, non_negativity=method, residuals=residuals, format="hdf5", quiet=True, **size
            )
            inflow = result.read("/scenarios/inflow")[:, -KEPT:]
        mean, deviation = inflow.mean(axis=(0, 1)), inflow.std(axis=0).mean(axis=0)
        untreated = untreated or (mean, deviation)
        varies = (untreated[0] > 0) & (untreated[1] > 0)
        changes = [
            mean.sum() / untreated[0].sum(),
            np.median(mean[varies] / untreated[0][varies]),
            np.median(deviation[varies] / untreated[1][varies]),
        ]
        negative = 100 * result.summary["negative_before_treatment"] / result.summary["inflow_values"]
        cells = [f"`{method}`", residuals, f"{negative:.2f} %", *(f"{100 * (ratio - 1):+.2f} %" for ratio in changes)]
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(sys.argv[1])
