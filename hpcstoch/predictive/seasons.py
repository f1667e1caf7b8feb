"""Changing a sequence's seasons smoothly, so that each year has a given mean.

A season changes in proportion to its weight, which is its own flow, or its usual deviation where flows may be negative.
So a dry month stays dry. The rate runs in straight lines from a year's start to its middle, and on to its end.
"""

from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.jit import inlined, kernel

# No rate lifts a year of no flow, so one that would need more than this gets the rest as the usual seasons.
_MOST_RATE = 19.0
_MANY_SITES = 8  # From so many on, a loop across them is quicker than one across the seasons. The bits are the same.


class Seasons(NamedTuple):
    proportional: Floats  # [site]: a weight is this times the size of the flow, plus the deviation.
    deviations: Floats  # [season, site]
    usual: Floats  # [season, site], with the mean 1.
    early: Floats  # [season]: how near it is to the year's start, from 1 there to 0 in the middle.
    late: Floats  # The same of the year's end.

    @classmethod
    def of(cls, flows: Floats, additive: Floats) -> "Seasons":
        """`flows` [year, season, site] are the record's, and `additive` is 1 for a site whose flows change sign."""
        usual = np.nanmedian(flows, axis=0).clip(0.0)
        usual = np.where(usual.any(axis=0), usual, np.nanmean(abs(flows), axis=0))
        usual = np.where(usual.any(axis=0), usual, 1.0)
        deviations, times = additive * np.nanstd(flows, axis=0), (2 * np.arange(len(usual)) + 1) / len(usual) - 1.0
        tables = (np.ascontiguousarray(one) for one in (deviations, usual / usual.mean(axis=0), -times, times))
        deviations, usual, early, late = tables
        return cls(1.0 - additive, deviations, usual, early.clip(0.0), late.clip(0.0))


@kernel
def year_sums(flows: Floats, seasons: Seasons) -> Floats:
    """Give four means [4, year, site] of flows [year, season, site].

    They are of the weights times `early`, the weights times `late`, the weights, and the flows.
    """
    (years, count, sites), (proportional, deviations, _, early, late) = flows.shape, seasons
    sums = np.zeros((4, years, sites))
    for year in range(years):
        if sites >= _MANY_SITES:
            for season in range(count):
                for site in range(sites):
                    weight = proportional[site] * abs(flows[year, season, site]) + deviations[season, site]
                    sums[0, year, site] += early[season] * weight
                    sums[1, year, site] += late[season] * weight
                    sums[2, year, site] += weight
                    sums[3, year, site] += flows[year, season, site]
            continue
        for site in range(sites):
            first = last = whole = total = 0.0
            for season in range(count):
                weight = proportional[site] * abs(flows[year, season, site]) + deviations[season, site]
                first, last = first + early[season] * weight, last + late[season] * weight
                whole, total = whole + weight, total + flows[year, season, site]
            sums[0, year, site], sums[1, year, site] = first, last
            sums[2, year, site], sums[3, year, site] = whole, total
    flat = sums.reshape(-1)
    for k in range(len(flat)):
        flat[k] /= count
    return sums


@kernel
def _changes(sums: Floats, annual: Floats, sites: int) -> Floats:
    """Give [4, year and site]: the rate in the middle, what the start and the end add to it, and the flow left over."""
    size = len(annual)
    changes, edged = np.empty((4, size)), np.empty(size + 2 * sites)
    before, rates, after = edged[:size], edged[sites : sites + size], edged[2 * sites :]
    for k in range(size):
        lack, weight = annual[k] - sums[3, k], sums[2, k]
        rates[k] = min(lack / weight, _MOST_RATE) if weight > 0.0 else 0.0
        changes[3, k] = max(lack - _MOST_RATE * weight, 0.0)
    for site in range(sites):
        before[site], after[size - sites + site] = rates[site], rates[size - sites + site]
    for k in range(size):
        first, last = _between(before[k], rates[k]) - rates[k], _between(after[k], rates[k]) - rates[k]
        # The middle makes up for the ends. Where that would change it by over half, the year bends less.
        owed, middle = first * sums[0, k] + last * sums[1, k], sums[2, k] - sums[0, k] - sums[1, k]
        most = 0.5 * middle * abs(1.0 + rates[k])
        bend = most / abs(owed) if abs(owed) > most else 1.0
        centre = -bend * owed / middle if middle > 0.0 else 0.0
        changes[0, k], changes[1, k], changes[2, k] = rates[k] + centre, bend * first - centre, bend * last - centre
    return changes


@kernel
def rescale(flows: Floats, sums: Floats, annual: Floats, seasons: Seasons, out: Floats) -> None:
    """Fill `out` with the flows [year, season, site] that have the `annual` means. `sums` are their `year_sums`."""
    (years, count, sites), (proportional, deviations, usual, early, late) = flows.shape, seasons
    changes = _changes(sums.reshape(4, -1), annual.reshape(-1), sites).reshape(4, years, sites)
    for year in range(years):
        if sites >= _MANY_SITES:
            for season in range(count):
                for site in range(sites):
                    rate = changes[0, year, site] + changes[1, year, site] * early[season]
                    rate += changes[2, year, site] * late[season]
                    weight = proportional[site] * abs(flows[year, season, site]) + deviations[season, site]
                    out[year, season, site] = flows[year, season, site] + rate * weight
        else:
            for site in range(sites):
                middle, first, last = changes[0, year, site], changes[1, year, site], changes[2, year, site]
                own = proportional[site]
                for season in range(count):
                    rate, flow = middle + first * early[season] + last * late[season], flows[year, season, site]
                    out[year, season, site] = flow + rate * (own * abs(flow) + deviations[season, site])
        for site in range(sites):
            for season in range(count if changes[3, year, site] else 0):
                out[year, season, site] += changes[3, year, site] * usual[season, site]


@inlined
def _between(one: float, other: float) -> float:
    """Give the rate at the turn of two years. Its factor is at most twice the smaller of theirs."""
    least = min(one, other)
    return min(0.5 * (one + other), least + max(1.0 + least, 0.0))
