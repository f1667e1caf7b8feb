"""The record as normal values [year, season, site], with its gaps filled, and the correlations that its flows need.

Skewed flows are less correlated than the normal values behind them (Nataf, 1962). So the normal scores are nudged, step
by step, until the correlations of the flows that they imply are the record's. Moving the series, and not a matrix of
correlations, keeps those correlations possible for any sites, and nothing is ever inverted.
"""

import numpy as np

from hpcstoch.copula.marginals import normal_scores
from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import gram, product, transposed
from hpcstoch.par.correlation import pairwise_correlation

_STEPS, _STEP_SIZE = 40, 0.4
# A correlation from fewer shared years than this is no target.
_LEAST_SHARED = 8
# The work grows with the square of the sites, so more than this many are nudged in groups of neighbouring columns.
_GROUP = 256


def standardised(values: Floats) -> Floats:
    """Along axis 0, gaps aside. A constant becomes 0."""
    departures = values - np.nanmean(values, axis=0)
    spread = np.sqrt(np.nanmean(departures * departures, axis=0))
    varies = np.nanmax(values, axis=0) > np.nanmin(values, axis=0)
    return departures / np.where(varies, spread, np.inf)


def scores_of(flows: Floats) -> Floats:
    """The normal score of each flow among its site's in that season. Equal flows share their mean score."""
    scores = np.full(flows.shape, np.nan)
    for season, site in np.ndindex(flows.shape[1:]):
        seen = ~np.isnan(flows[:, season, site])
        _, which, counts = np.unique(flows[seen, season, site], return_inverse=True, return_counts=True)
        sums = np.add.reduceat(normal_scores(int(seen.sum()))[1::2], np.cumsum(counts) - counts)
        scores[seen, season, site] = (sums / counts)[which]
    return standardised(scores)


def fill_gaps(scores: Floats) -> Floats:
    """A gap follows the most correlated site that was observed then, and takes the rest from another of its years."""
    if not (gaps := np.isnan(scores)).any():
        return scores
    sites, filled = scores.shape[2], scores.copy()
    correlation = pairwise_correlation(scores.reshape(-1, sites).copy())[0] - np.eye(sites)
    for season, site in zip(*np.nonzero(gaps.any(axis=0)), strict=True):
        missing, own = np.flatnonzero(gaps[:, season, site]), scores[~gaps[:, season, site], season, site]
        strengths = np.where(gaps[missing, season], 0.0, correlation[site])
        donors = abs(strengths).argmax(axis=1)
        r, followed = strengths[np.arange(len(missing)), donors], np.nan_to_num(scores[missing, season, donors])
        rest = own[(missing + len(own) // 2) % len(own)]
        filled[missing, season, site] = (r * followed + np.sqrt(1.0 - r * r) * rest) * own.any()
    return standardised(filled)


@kernel
def _nudges(z: Floats, targets: Floats, hermite: Floats, fading: Floats) -> Floats:
    """For blocks of series z [block, year, series]: a step towards the targets [block, series, series].

    `fading` [series, series] is what the process keeps of each correlation. A target of NaN is left alone.
    """
    blocks, years, count = z.shape
    steps = np.empty(z.shape)
    for block in range(blocks):
        correlation, terms = gram(transposed(z[block])), transposed(hermite[block])
        moves, implied, crowding = np.empty((count, count)), np.empty(count), np.zeros(count)
        for i in range(count):
            r = correlation[i]
            for j in range(count):
                r[j], implied[j] = r[j] / years, 0.0
            for k in range(terms.shape[0] - 1, -1, -1):
                for j in range(count):
                    implied[j] = (implied[j] + terms[k, i] * terms[k, j]) * r[j] * fading[i, j]
            for j in range(count):
                # Adding a little of one series to another moves their correlation in proportion to 1 − r².
                move = (targets[block, i, j] - implied[j]) / max(1.0 - r[j] * r[j], 0.02)
                moves[i, j] = 0.0 if np.isnan(move) else min(max(move, -0.5), 0.5)
                crowding[j] += abs(r[j])
        step = product(z[block], moves)
        for year in range(years):
            for j in range(count):
                steps[block, year, j] = step[year, j] / max(crowding[j], 1.0)
    return steps


@kernel
def _restandardise(z: Floats) -> None:
    """In place, each column of z [year, column]."""
    years, columns = z.shape
    mean, square = np.zeros(columns), np.zeros(columns)
    for year in range(years):
        for c in range(columns):
            mean[c] += z[year, c] / years
    for year in range(years):
        for c in range(columns):
            z[year, c] -= mean[c]
            square[c] += z[year, c] * z[year, c] / years
    for year in range(years):
        for c in range(columns):
            z[year, c] = z[year, c] / np.sqrt(square[c]) if square[c] > 0.0 else 0.0


def _targets(blocks: Floats) -> Floats:
    """The correlations [block, series, series] of standardised flows [block, year, series] that are worth matching."""
    found = np.array([pairwise_correlation(block.copy())[0] for block in blocks])
    shared = np.array([gram(transposed(1.0 - np.isnan(block))) for block in blocks])
    varies = np.nansum(abs(blocks), axis=1) > 0.0
    wanted = (shared >= _LEAST_SHARED) & varies[:, :, None] & varies[:, None] & ~np.eye(blocks.shape[2], dtype=bool)
    return np.where(wanted, found, np.nan)


def _by_season(values: Floats) -> Floats:
    return np.ascontiguousarray(values.transpose(1, 0, 2))


def _two_years(values: Floats, following: Floats) -> Floats:
    """[site, year, the seasons of a year and of the next]."""
    return np.ascontiguousarray(np.concatenate([values, following], axis=1).transpose(2, 0, 1))


def calibrate(scores: Floats, flows: Floats, hermite: Floats, kept: float) -> Floats:
    """Match the correlations between sites in each season, and between a site's seasons over two years.

    `hermite` is [season, site, term]. The process keeps the share `kept` of a correlation from one year to the next.
    """
    groups = np.array_split(np.arange(scores.shape[2]), -(-scores.shape[2] // _GROUP))
    return np.concatenate([_calibrate(scores[..., g], flows[..., g], hermite[:, g], kept) for g in groups], axis=2)


def _calibrate(scores: Floats, flows: Floats, hermite: Floats, kept: float) -> Floats:
    (years, seasons, sites), x, z = scores.shape, standardised(flows), np.ascontiguousarray(scores)
    in_space = _targets(_by_season(x)), np.ascontiguousarray(hermite), np.ones((sites, sites))
    targets = _targets(_two_years(x, np.concatenate([x[1:], np.full_like(x[:1], np.nan)])))
    targets[:, seasons:, seasons:] = targets[:, :seasons, :seasons]
    fading = np.where(np.kron(np.eye(2), np.ones((seasons, seasons))), 1.0, kept)
    in_time = targets, np.ascontiguousarray(np.concatenate([hermite, hermite]).transpose(1, 0, 2)), fading
    for _ in range(_STEPS):
        # The process reads the record as a ring, with its first year after its last.
        across = _nudges(_by_season(z), *in_space).transpose(1, 0, 2)
        along = _nudges(_two_years(z, np.roll(z, -1, axis=0)), *in_time).transpose(1, 2, 0)
        z += _STEP_SIZE * (across + 0.5 * (along[:, :seasons] + np.roll(along[:, seasons:], 1, axis=0)))
        _restandardise(z.reshape(years, -1))
    return z
