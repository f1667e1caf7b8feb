"""Estimating a site's missing flows from the best-correlated sites that have them.

It is regression with noise (Matalas and Jacobs, 1964), on the square roots of the flows, so that a variance that is
kept also keeps the mean flow. The noise is the residuals of whole observed years, taken in turn. It therefore has their
persistence and their skew, and adds nothing to the mean.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.record import Record

OWN, NONE = -1, -2  # In place of a donor: the site's own nearby flows, or nothing but its other years.
_LEAST_CORRELATION, _LEAST_OWN_CORRELATION, _LEAST_YEARS = 0.5, 0.2, 5
# So many further sites may add what the donor does not tell, if their partial correlation is at least so large.
_MOST_OTHERS, _LEAST_PARTIAL = 4, 0.3
_REACH = 6  # A site's own flows speak for a gap from so many seasons away.
# The slope between years leans to the slope of all the seasons, which counts as so many years.
_POOLED_YEARS = 5
# A second year's residuals, with a small weight, keep a repeated year from giving the very same flows.
_WEIGHTS = (0.96, 0.28)


class Estimate(NamedTuple):
    """Some of a site's missing flows, which all come from one donor."""

    site: int
    donor: int
    size: int  # How many.
    correlation: float  # Of their departures from the seasons' means.
    error: float  # The variance that it adds to the site's mean, in variances of the site's annual flows.


def signed_roots(flows: Floats) -> Floats:
    return np.copysign(np.sqrt(abs(flows)), flows)


def is_ragged(record: Record) -> bool:
    """Say whether it lacks any flow between its first and its last."""
    seen = ~np.isnan(record.flows)
    rows = np.flatnonzero(seen.any(axis=1))
    return not seen[rows[0] : rows[-1] + 1].all()


def fillable_years(seen: Flags) -> Flags:
    """Mark the years of which some site has at least half, from what is `seen` [year, season, site]."""
    return np.asarray((2 * seen.sum(axis=1) >= seen.shape[1]).any(axis=1))


def extend(record: Record) -> tuple[Record, list[Estimate]]:
    """Fill the `fillable_years`. Observed flows stay exactly as they are."""
    flows, estimates = record.by_water_year(), list[Estimate]()
    roots, seen = signed_roots(flows), ~np.isnan(flows)
    wanted = ~seen & fillable_years(seen)[:, None, None]
    for site in np.flatnonzero(wanted.any(axis=(0, 1))).tolist():
        own, missing, y = flows[..., site], wanted[..., site].copy(), roots[..., site]
        least, most, donors = np.nanmin(own, axis=0), np.nanmax(own, axis=0), _donors(roots, site)
        for donor, correlation, x in donors:
            if not (cells := missing & ~np.isnan(x)).any():
                continue
            # The others' estimates count too, so that sites with the same gaps keep their correlation.
            others = (flows[..., other] for other, _, _ in donors if other not in (donor, OWN, NONE))
            others = (signed_roots(one) for one in others if not np.isnan(one[cells | ~np.isnan(x + y)]).any())
            values, unexplained = _regressed(y, x, list(islice(others, _MOST_OTHERS)), donor >= 0)
            values = np.where(least == most, least, values * abs(values))
            own[cells], missing = np.maximum(values[cells], 0.0 if least.min() >= 0.0 else -np.inf), missing & ~cells
            share = cells.sum() / (seen | wanted)[..., site].sum()
            estimates.append(Estimate(site, donor, int(cells.sum()), correlation, share * share * unexplained))
    return record.with_water_years(int(record.years[0]), flows), estimates


def _departures(values: Floats, shared: Flags) -> Floats:
    """Give values [year, season, ...] less each season's mean over the `shared` years."""
    return values - np.where(shared, values, 0.0).sum(axis=0) / np.maximum(shared.sum(axis=0), 1)


def _donors(roots: Floats, site: int) -> list[tuple[int, float, Floats]]:
    """Give those that help, best first, each with its correlation and its series. The last is NONE."""
    y, others = roots[..., site], np.delete(np.arange(roots.shape[2]), site)
    series = np.concatenate([roots[..., others], _nearby(y)[..., None]], axis=2)
    shared = ~np.isnan(series + y[..., None])
    u, v = (np.where(shared, _departures(one, shared), 0.0) for one in (series, y[..., None]))
    spread = np.sqrt((u * u).sum(axis=(0, 1)) * (v * v).sum(axis=(0, 1)))
    correlations = (u * v).sum(axis=(0, 1)) / np.where(spread > 0.0, spread, np.inf)
    donors, least = [*others.tolist(), OWN], [*[_LEAST_CORRELATION] * len(others), _LEAST_OWN_CORRELATION]
    helps = (correlations >= least) & (shared.sum(axis=0).min(axis=0) >= _LEAST_YEARS)
    order = [k for k in np.argsort(-correlations, kind="stable") if helps[k]]
    return [*((donors[k], float(correlations[k]), series[..., k]) for k in order), (NONE, 0.0, np.ones(y.shape))]


def _nearby(y: Floats) -> Floats:
    """Give each season the value that is as unusual as those around it are."""
    mean, deviation = np.nanmean(y, axis=0), np.nanstd(y, axis=0)
    z = np.pad(((y - mean) / np.where(deviation > 0.0, deviation, np.nan)).ravel(), _REACH, constant_values=np.nan)
    lags = [lag for lag in range(-_REACH, _REACH + 1) if lag]
    near = np.array([z[_REACH + lag : _REACH + lag + y.size] for lag in lags])
    weights = np.array([[1.0 / (lag * lag)] for lag in lags]) * ~np.isnan(near)
    sums = weights.sum(axis=0)
    return mean + deviation * (np.nansum(weights * near, axis=0) / np.where(sums > 0.0, sums, np.nan)).reshape(y.shape)


def _slope(y: Floats, x: Floats) -> float:
    return float((x * y).sum() / squares) if (squares := (x * x).sum()) > 0.0 else 0.0


def _scaled(y: Floats, x: Floats, shared: Flags) -> Floats:
    """Give x's departures, times the ratio of the two sites' flows in each season, so that one slope serves all."""
    theirs, ours = (np.where(shared, one * one, 0.0).sum(axis=0) for one in (x, y))
    return _departures(x, shared) * np.sqrt(ours / np.where(theirs > 0.0, theirs, np.inf))


def _regressed(y: Floats, x: Floats, others: list[Floats], by_year: bool) -> tuple[Floats, float]:
    """Estimate y [year, season] where x and the others are known, and give the variance of its mean's error."""
    shared = ~np.isnan(x + y)
    u, v, years = _scaled(y, x, shared), _departures(y, shared), shared.sum() / y.shape[1]
    expected, used = _slope(v[shared], u[shared]) * u, [u]
    for news in (_scaled(y, other, shared) for other in others):
        size = np.square(news[shared]).sum()
        for earlier in used:
            news = news - _slope(news[shared], earlier[shared]) * earlier
        slope, back = _slope((v - expected)[shared], news[shared]), _slope(news[shared], (v - expected)[shared])
        # With few shared flows a partial correlation may be chance, and a near copy of the donor has no news.
        if (
            slope * back >= max(_LEAST_PARTIAL * _LEAST_PARTIAL, 9.0 / shared.sum())
            and np.square(news[shared]).sum() > 1e-3 * size
        ):
            expected, used = expected + slope * news, [*used, news]
    if by_year:  # Neighbours share their wet and dry years more closely than their single storms.
        counts = np.maximum((~np.isnan(u)).sum(axis=1, keepdims=True), 1)
        annual = _departures(np.broadcast_to(np.nansum(u, axis=1, keepdims=True) / counts, u.shape), shared)
        expected = expected + annual * _slope((v - expected)[shared], annual[shared]) * years / (years + _POOLED_YEARS)
    residuals, noise, turn = v - expected, np.empty(y.shape), np.arange(len(y))
    for season in range(y.shape[1]):
        own = residuals[shared[:, season], season]
        other = turn + 1 + (len(own) // 2 + turn // len(own)) % (len(own) - 1)
        noise[:, season] = _WEIGHTS[0] * own[turn % len(own)] + _WEIGHTS[1] * own[other % len(own)]
    left, whole = (np.square(np.where(shared, one, 0.0).sum(axis=1)).sum() for one in (residuals, v))
    # Residuals persist from year to year, which about doubles the variance of their mean.
    unexplained = 2.0 * min(left / whole, 1.0) / years if whole > 0.0 else 0.0
    return np.where(shared, y, 0.0).sum(axis=0) / shared.sum(axis=0) + expected + noise, float(unexplained)
