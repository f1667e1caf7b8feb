"""Where years that a model has not seen rank among its sequences, by NumPy alone."""

import numpy as np
import pandas as pd

STATISTICS = ("mean", "driest year", "driest 3", "driest 5", "storage 60 %", "storage 85 %")


def splits(years, block=40):
    """Give slices of months (fitted, unseen): each block of about so many years with its neighbour, both ways round."""
    count = max(2, round(years / block))
    size = 12 * (years // count)
    blocks = [slice(12 * years - size * (k + 1), 12 * years - size * k) for k in range(count)]
    return [pair for k in range(count - 1) for pair in (blocks[k : k + 2], blocks[k : k + 2][::-1])]


def dryness(flows, mean):
    """Give the STATISTICS [sequence, statistic] of flows [sequence, month], each signed so that more is drier."""
    total = np.cumsum(np.pad(flows, ((0, 0), (1, 0))), axis=1)
    found = [-total[:, -1] / flows.shape[1], *(-(total[:, k:] - total[:, :-k]).min(axis=1) / k for k in (12, 36, 60))]
    for share in (0.6, 0.85):
        net = total - share * mean * np.arange(total.shape[1])
        found.append((np.maximum.accumulate(net, axis=1) - net).max(axis=1) / 12)
    return np.column_stack(found)


def judged(fitted, unseen, sequences):
    """Give a row for each statistic of a series. Scores are in the fitted years' deviations, so rivers weigh alike."""
    years = fitted.reshape(-1, 12).mean(axis=1)
    drawn, (truth,) = (dryness(flows, years.mean()) / years.std(ddof=1) for flows in (sequences, unseen[None]))
    count, (low, high) = len(drawn), np.quantile(drawn, [0.05, 0.95], axis=0)
    between = (2 * np.arange(count) + 1 - count) @ np.sort(drawn, axis=0) / (count * (count - 1))
    rank = ((drawn < truth).sum(axis=0) + (drawn <= truth).sum(axis=0) + 1) / (2 * count + 2)
    columns = {
        "outside 90 %": 100.0 * (abs(rank - 0.5) > 0.45),
        "beyond dry 95 %": 100.0 * (rank > 0.95),
        "beyond dry 99 %": 100.0 * (rank > 0.99),
        "interval score": high - low + 20 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0)),
        "CRPS": abs(drawn - truth).mean(axis=0) - between,
    }
    return pd.DataFrame(columns, pd.Index(STATISTICS, name="statistic"))


def table(rows, reference):
    """Give the mean over the statistics of the percentages, and of each score over the reference's."""
    own, theirs = (pd.concat(one).groupby("statistic").mean() for one in (rows, reference))
    own[["interval score", "CRPS"]] /= theirs[["interval score", "CRPS"]]
    return own.mean()


def known_river(random, years, phi=0.2, share=0.0, variation=0.3):
    """Give synthetic months whose years are lognormal: an AR(1), with a `share` of slow swings of 4 to 64 years."""
    rhos = np.array([phi, *np.exp(-1 / np.array([4, 16, 64]))])
    parts = random.standard_normal((years, 4))
    for year in range(1, years):
        parts[year] = rhos * parts[year - 1] + np.sqrt(1 - rhos**2) * parts[year]
    annual = np.exp(variation * (parts @ np.sqrt([1 - share, *[share / 3] * 3])))
    months = np.exp(0.6 * np.sin(np.arange(12) * np.pi / 6) + 0.25 * random.standard_normal((years, 12)))
    return (100 * annual[:, None] * months / months.mean(axis=1, keepdims=True)).ravel()
