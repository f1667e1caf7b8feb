"""Make the synthetic record of the manitoba example. The real one is not public.

    python scripts/make_manitoba.py hpcstoch/examples/manitoba/synthetic_flows.csv

Seeded random annual flows are moved as little as will give them the statistics that Akıntuğ (2006) publishes (Tables
8.1, 8.8 and 8.10). Nothing is fitted to droughts. The monthly shapes are means of Water Survey of Canada gauges over
2000-2017; for PIAO and the local flows, the Red and the lower Churchill stand in.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import skew

FIRST_YEAR, YEARS = 1912, 87
# Churchill, Saskatchewan, PIAO, Winnipeg, and the sum of the local flows.
STARTS = np.array([1930, 1912, 1957, 1912, 1957]) - FIRST_YEAR
MEANS = np.array([35554, 20101, 18504, 31651, 13142])
DEVIATIONS = np.array([6655, 5968, 9740, 8924, 3316])
SKEWS = np.array([-0.093, 0.806, 0.411, 0.412, 0.289])
LAG_1 = np.array([0.7456, 0.4195, 0.4089, 0.3367, 0.3497])
CORRELATIONS = np.array([0.229, 0.1829, -0.0217, 0.1586, 0.2948, 0.3523, 0.1597, 0.5394, 0.6962, 0.4699])
PAIRS = np.triu_indices(5, 1)
SHAPES = np.array(
    [
        [0.90, 0.87, 0.85, 0.85, 1.02, 1.11, 1.14, 1.15, 1.16, 1.06, 0.96, 0.92],
        [0.56, 0.62, 0.68, 1.30, 1.51, 1.45, 1.63, 1.16, 0.90, 0.84, 0.76, 0.59],
        [0.24, 0.23, 0.72, 3.06, 2.06, 1.76, 1.40, 0.61, 0.49, 0.46, 0.63, 0.33],
        [0.94, 0.97, 0.96, 0.95, 1.07, 1.32, 1.36, 1.08, 0.84, 0.77, 0.83, 0.92],
        [0.47, 0.36, 0.32, 0.24, 0.76, 1.70, 1.63, 1.81, 1.71, 1.37, 0.98, 0.65],
    ]
)
SCATTER, MONTHLY_LAG_1 = np.array([0.17, 0.25, 0.57, 0.30, 0.55]), 0.6
LOCAL_MEANS = np.array([3979, 8299, 459 + 181])  # NR012, NR34BRAll, and NR5 with NR6 (Table 2.2).
NR5_SHARES = np.array([0.74, 0.68, 0.66, 0.62, 0.70, 0.74, 0.71, 0.68, 0.71, 0.75, 0.78, 0.76])  # Table 8.2.


def persistent(noise, lag_1):
    for t in range(1, len(noise)):
        noise[t] = lag_1 * noise[t - 1] + np.sqrt(1 - lag_1**2) * noise[t]
    return noise


def misfits(flows):
    """Of the annual flows [year, site], each over the years that it has."""
    own = [flows[start:, site] for site, start in enumerate(STARTS)]
    shared = [np.corrcoef(flows[max(STARTS[[a, b]]) :, [a, b]].T)[0, 1] for a, b in zip(*PAIRS, strict=True)]
    return np.concatenate(
        [
            ([q.mean() for q in own] - MEANS) / DEVIATIONS,
            [q.std(ddof=1) for q in own] / DEVIATIONS - 1,
            [skew(q, bias=False) for q in own] - SKEWS,
            [np.corrcoef(q[1:], q[:-1])[0, 1] for q in own] - LAG_1,
            shared - CORRELATIONS,
        ]
    )


def annual_flows(random):
    correlation = np.eye(5)
    correlation[PAIRS] = correlation[PAIRS[::-1]] = CORRELATIONS
    start = persistent(random.normal(size=(YEARS, 5)) @ np.linalg.cholesky(correlation).T, LAG_1).ravel()

    def flows(z):
        # Lognormal, so that no year is negative.
        return MEANS * np.exp(z.reshape(YEARS, 5) * DEVIATIONS / MEANS)

    return flows(least_squares(lambda z: np.append(1000 * misfits(flows(z)), z - start), start).x)


def monthly_flows(random):
    """[month, column]"""
    scatter = np.exp(SCATTER * persistent(random.normal(size=(12 * YEARS, 5)), MONTHLY_LAG_1))
    shapes = scatter.reshape(YEARS, 12, 5) * SHAPES.T
    flows = (annual_flows(random)[:, None] * shapes / shapes.mean(axis=1, keepdims=True)).reshape(-1, 5)
    flows[np.arange(12 * YEARS)[:, None] < 12 * STARTS] = np.nan
    # The thesis gives only mean shares. A little scatter keeps the parts from being multiples of each other.
    wobble = np.exp(0.1 * persistent(random.normal(size=(12 * YEARS, 5)), MONTHLY_LAG_1))
    nr5 = np.tile(NR5_SHARES, YEARS)[:, None]
    parts = np.column_stack([np.tile(LOCAL_MEANS[:2], (len(nr5), 1)), LOCAL_MEANS[2] * np.hstack([nr5, 1 - nr5])])
    parts *= wobble[:, :4]
    return np.hstack([flows[:, :4], flows[:, 4:] * parts / parts.sum(axis=1, keepdims=True)])


if __name__ == "__main__":
    lines = ["date,Churchill,Saskatchewan,PIAO,Winnipeg,NR012,NR34BRAll,NR5,NR6"]
    for t, row in enumerate(monthly_flows(np.random.default_rng(FIRST_YEAR))):
        cells = ("" if np.isnan(flow) else f"{flow:.1f}" for flow in row)
        lines.append(",".join([f"{FIRST_YEAR + t // 12}-{t % 12 + 1:02}", *cells]))
    Path(sys.argv[1]).write_text("\n".join(lines) + "\n")
