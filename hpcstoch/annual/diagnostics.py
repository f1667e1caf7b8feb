"""Whether chains agree, and how many independent draws they are worth. Draws are [chain, draw]."""

import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import add_scaled
from hpcstoch.numerics.quantile import normal_quantile

STATISTICS = ("mean", "std", "low", "median", "high", "gelman_rubin", "r_hat", "ess_bulk", "ess_tail")
_LAGS_AT_ONCE = 32


def gelman_rubin(draws: Floats) -> float:
    """The potential scale reduction √R̂ of Gelman and Rubin (1992), as in the thesis's (5.75) to (5.80)."""
    chains, length = draws.shape
    if chains < 2 or length < 2:
        return math.nan
    within, between = float(draws.var(axis=1, ddof=1).mean()), float(draws.mean(axis=1).var(ddof=1))
    if within == 0.0:
        return math.inf if between > 0.0 else math.nan
    return math.sqrt((length - 1) / length + between / within)


def _halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


@kernel
def _scores_of_sorted(ordered: Floats) -> Floats:
    scores, first = np.empty(ordered.size), 0
    for end in range(1, ordered.size + 1):
        if end == ordered.size or ordered[end] != ordered[first]:
            scores[first:end] = normal_quantile((0.5 * (first + end + 1) - 0.375) / (ordered.size + 0.25))
            first = end
    return scores


def _normal_scores(draws: Floats) -> Floats:
    """By rank over all chains. Ties share their mean rank."""
    order, scores = np.argsort(draws, axis=None), np.empty(draws.size)
    scores[order] = _scores_of_sorted(draws.ravel()[order])
    return scores.reshape(draws.shape)


@kernel
def _autocovariances(centred: Floats, first: int) -> Floats:
    """At the next few lags from `first`, averaged over chains. Most chains need few, so this beats an FFT."""
    sums = np.zeros(_LAGS_AT_ONCE)
    for chain in centred:
        for t in range(chain.size - first):
            later = chain[t + first : t + first + _LAGS_AT_ONCE]
            add_scaled(sums[: later.size], chain[t] / centred.size, later)
    return sums


def _effective_size(draws: Floats) -> float:
    """By Geyer's (1992) initial monotone sequence, with the conventions of Stan and ArviZ."""
    length = draws.shape[1]
    if draws.min() == draws.max():
        return float(draws.size)
    means = draws.mean(axis=1)
    centred = np.ascontiguousarray(draws - means[:, None])
    covariances = _autocovariances(centred, 0).tolist()
    within, total = covariances[0] * length / (length - 1), covariances[0] + float(means.var(ddof=1))

    def correlation(lag: int) -> float:
        if lag >= len(covariances):
            covariances.extend(_autocovariances(centred, len(covariances)).tolist())
        return 1.0 - (within - covariances[lag]) / total if lag else 1.0

    time, least, lag = -1.0, math.inf, 0
    while (pair := correlation(lag) + correlation(lag + 1)) > 0.0 and lag + 4 < length:
        least = min(least, pair)
        time, lag = time + 2.0 * least, lag + 2
    time += correlation(lag) if pair >= 0.0 else max(correlation(lag), 0.0)
    return draws.size / max(time, log(10.0) / log(float(draws.size)))


def _r_hat(halves: Floats, scores: Floats) -> float:
    """The larger of the R-hats of the halves' normal `scores`, and of those of their distances from the median."""
    return max(gelman_rubin(scores), gelman_rubin(_normal_scores(abs(halves - np.median(halves)))))


def rank_r_hat(draws: Floats) -> float:
    """The `r_hat` of `summarise` alone."""
    halves = _halves(draws)
    return _r_hat(halves, _normal_scores(halves))


def summarise(draws: Floats) -> list[float]:
    """The STATISTICS of one quantity: a 95 % interval, and the diagnostics of Vehtari et al. (2021)."""
    draws = np.minimum(draws, 1e100)  # An endless spell still has a rank.
    low, lower, median, upper, high = np.quantile(draws, [0.025, 0.05, 0.5, 0.95, 0.975]).tolist()
    spread = float(draws.std(ddof=1)) if draws.size > 1 else math.nan
    described = [float(draws.mean()), spread, low, median, high, gelman_rubin(draws)]
    if draws.shape[1] < 4:
        return [*described, math.nan, math.nan, math.nan]
    halves = _halves(draws)
    scores = _normal_scores(halves)
    tail = min(_effective_size((halves <= limit).astype(np.float64)) for limit in (lower, upper))
    return [*described, _r_hat(halves, scores), _effective_size(scores), tail]


def summary_block(block: list[Floats]) -> Floats:
    """The block function: [quantity, statistic] for each quantity's draws."""
    return np.array([summarise(np.ascontiguousarray(draws)) for draws in block])
