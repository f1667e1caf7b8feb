"""A sequence's predictive annual flows.

It draws a set of parameters, and its own errors in the record's level and scale. The wrapped generator gives the noise
of the quick AR(1), and so the order of wet and dry years. All other noise is years of that generator's, drawn at
random with a random sign, which keeps their dependence between any number of sites.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.years import is_constant
from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import exp
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.quantile import normal_quantile
from hpcstoch.numerics.streams import Stream, below, open_stream
from hpcstoch.predictive.box_cox import from_box_cox
from hpcstoch.predictive.posterior import DRAWS, STEPS, Draws, error_of_mean, posterior
from hpcstoch.predictive.priors import SLOW, prior_for

# The transform needs positive flows, so the driest year is kept so many deviations above 0; more, if it may be below.
_MARGIN, _NEGATIVE_MARGIN = 0.02, 3.0
_POINTS = 16 * DRAWS  # Of the lattice on which the mean is found.
_FADED = (0.09, 0.31, 0.7)  # What each slow swing keeps of its start, on average over 50 years.


class Rivers(NamedTuple):
    """All that the annual flows may be. Each is of one site, or has a last axis for the sites."""

    draws: Draws
    memory: Floats  # [swing]: the covariance of the record's mean with each swing's first year.
    unit: Floats  # A flow is unit·from_box_cox(…) − shift, and at least the floor. It is 0 at a constant site.
    shift: Floats
    floor: Floats

    @classmethod
    def of_site(cls, flows: Floats, additive: float, mean: float, error: float) -> "Rivers":
        """`flows` are the record's years, with NaN for a gap. The result has the `mean` that is asked for.

        If some were estimated, `error` is the variance that this adds to their mean, in variances of one year.
        """
        known = flows[~np.isnan(flows)]
        if is_constant(known):
            return cls(Draws(*np.full((len(Draws._fields), DRAWS), 0.5)), np.zeros(len(SLOW)), *np.zeros(3))
        deviation = float(known.std())
        shift = max((_MARGIN + _NEGATIVE_MARGIN * additive) * deviation - float(known.min()), 0.0)
        prior = prior_for(deviation / max(abs(float(known.mean())), 1e-9 * deviation))
        draws, memory = posterior(flows + shift, prior), np.array([error_of_mean(flows, rho)[1] for rho in SLOW])
        # The logarithm of a deviation has half the variance of a mean.
        draws.error[:], draws.spread[:] = (
            np.sqrt(np.square(draws.error) + error),
            np.sqrt(np.square(draws.spread) + 0.5 * error),
        )
        unit = _unit(draws, memory, max(mean + shift, 1e-9 * deviation), (1.0 - additive) * shift)
        return cls(draws, memory, *np.array([unit, shift, -additive * shift]))

    @classmethod
    def joined(cls, sites: list["Rivers"]) -> "Rivers":
        draws, *others = zip(*sites, strict=True)
        stacked = (np.stack(field, axis=-1) for field in zip(*draws, strict=True))
        return cls(Draws(*stacked), *(np.stack(field, axis=-1) for field in others))


@kernel
def _unit(draws: Draws, memory: Floats, mean: float, least: float) -> float:
    """Find the factor that gives this mean, since more variation would otherwise make a skewed river wetter."""
    flows, weights, whole, slow = np.empty(_POINTS), np.empty(_POINTS), 0.0, 0.0
    for swing in range(len(SLOW)):
        slow += memory[swing] * (memory[swing] - 2.0 * _FADED[swing]) / 3.0
    for point in range(_POINTS):
        k, x = point * 101 % DRAWS, 9.0 * ((point + 0.5) / _POINTS - 0.5)
        weights[point] = exp(-0.5 * x * x)
        whole += weights[point]
        scale = draws.scale[k] * exp(draws.spread[k] * normal_quantile((point + 0.5) * STEPS[0] % 1.0))
        value = draws.mean[k] + scale * math.sqrt(1.0 + draws.error[k] * draws.error[k] + draws.share[k] * slow) * x
        flows[point] = from_box_cox(value, draws.power[k], draws.low[k], draws.high[k])
    unit = mean
    for _ in range(12):
        total = 0.0
        for point in range(_POINTS):
            total += weights[point] * max(unit * flows[point], least)
        unit *= mean * whole / total
    return unit


@inlined
def _noise(pool: Floats, stream: Stream) -> tuple[int, float, Stream]:
    """Draw a row of the pool, and a sign for it."""
    number, stream = below(stream, 2 * len(pool))
    return number >> 1, 1.0 - 2.0 * (number & 1), stream


@kernel
def annual_flows(rivers: Rivers, pool: Floats, lag_1: Floats, scores: Floats, seed: np.uint64) -> Floats:
    """Give one sequence's [year, site], from the generator's normal `scores` of it, which have the correlation lag_1.

    The `pool` [year, site] has other years' scores.
    """
    (years, sites), draws = scores.shape, rivers.draws
    k, stream = below(open_stream(seed), DRAWS)
    start, flows, each = np.empty((6, sites)), np.empty((years, sites)), np.empty((4, sites))
    for part in range(6):
        row, sign, stream = _noise(pool, stream)
        for site in range(sites):
            start[part, site] = sign * pool[row, site]
    # The first three rows become the slow swings and the fourth the quick part, each times its deviation.
    level, scale, quick, slow = each[0], each[1], each[2], each[3]
    for site in range(sites):
        share, phi = draws.share[k, site], draws.phi[k, site]
        slow[site] = math.sqrt(share / 3.0)
        quick[site] = math.sqrt((1.0 - share) * (1.0 - phi * phi) / (1.0 - lag_1[site] * lag_1[site]))
        # The parts add up to the generator's first year, so a sequence that it starts dry is dry.
        rest = scores[0, site] - math.sqrt(1.0 - share) * start[3, site]
        rest -= slow[site] * (start[0, site] + start[1, site] + start[2, site])
        start[3, site] = math.sqrt(1.0 - share) * start[3, site] + (1.0 - share) * rest
        error = draws.error[k, site] * start[4, site]
        for swing in range(3):
            start[swing, site] = slow[site] * start[swing, site] + share / 3.0 * rest
            error += rivers.memory[swing, site] * start[swing, site]
        scale[site] = draws.scale[k, site] * exp(draws.spread[k, site] * start[5, site])
        level[site] = draws.mean[k, site] - scale[site] * error
    for year in range(years):
        if year:
            for swing in range(3):
                row, sign, stream = _noise(pool, stream)
                rho, weight = SLOW[swing], sign * math.sqrt(1.0 - SLOW[swing] * SLOW[swing])
                for site in range(sites):
                    start[swing, site] = rho * start[swing, site] + weight * slow[site] * pool[row, site]
            for site in range(sites):
                news = scores[year, site] - lag_1[site] * scores[year - 1, site]
                start[3, site] = draws.phi[k, site] * start[3, site] + quick[site] * news
        for site in range(sites):
            x = start[0, site] + start[1, site] + start[2, site] + start[3, site]
            flows[year, site] = level[site] + scale[site] * x
    series = np.empty(years)
    for site in range(sites):
        power, low, high = draws.power[k, site], draws.low[k, site], draws.high[k, site]
        unit, shift, floor = rivers.unit[site], rivers.shift[site], rivers.floor[site]
        for year in range(years):
            series[year] = flows[year, site]
        # A loop of its own, over neighbouring values, runs in vector registers.
        for year in range(years):
            series[year] = max(unit * from_box_cox(series[year], power, low, high) - shift, floor)
        for year in range(years):
            flows[year, site] = series[year]
    return flows
