"""One step of disaggregation: a model that proposes parts, and the adjustment that makes them add up."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.choices import Adjustment, Spatial, Temporal, Transformation
from hpcstoch.disaggregation.adjustment import adjust
from hpcstoch.disaggregation.linear import LinearModel, fit_linear
from hpcstoch.disaggregation.moments import ROUNDING, pseudo_inverse, symmetric_root, times
from hpcstoch.disaggregation.scales import Scales, fit_scales, floor_allowance
from hpcstoch.disaggregation.sources import fill_series


class Proposal(Protocol):
    def propose(self, totals: Floats, states: Ints, noise: Floats, sequences: int = 1) -> Floats:
        """Parts of the shape of noise [season, part, year]."""


@dataclass(frozen=True)
class Transformed:
    """A linear model of the normalised flows."""

    totals: Scales
    parts: Scales
    model: LinearModel

    def propose(self, totals: Floats, states: Ints, noise: Floats, sequences: int = 1) -> Floats:
        z = self.model.run(
            self.totals.to_normal(totals), noise.reshape(len(self.model.a), -1, noise.shape[2]), sequences
        )
        return self.parts.to_flows(z.reshape(noise.shape))


@dataclass(frozen=True)
class ByRegime:
    """The Markov-switching disaggregation: Valencia and Schaake's model of the flows themselves, for each state.

    With no transform, the parts add up by construction.
    """

    intercepts: Floats  # [state, part]
    models: tuple[LinearModel, ...]

    def propose(self, totals: Floats, states: Ints, noise: Floats, sequences: int = 1) -> Floats:
        flat = noise.reshape(1, -1, noise.shape[2])
        parts = np.empty(flat.shape)
        for state, model in enumerate(self.models):
            years = np.flatnonzero(states == state)
            given, drawn = (np.ascontiguousarray(values[..., years]) for values in (totals, flat))
            parts[..., years] = model.run(given, drawn) + self.intercepts[state, :, None]
        return parts.reshape(noise.shape)


@dataclass(frozen=True)
class Shares:
    shares: Floats  # [season, part]

    def propose(self, totals: Floats, states: Ints, noise: Floats, sequences: int = 1) -> Floats:
        return totals * self.shares[..., None]


def fit_by_regime(totals: Floats, parts: Floats, floored: Flags, probabilities: Floats) -> ByRegime:
    """From annual totals [1, total, year], and each year's probability [year, state] of each state."""
    seen = ~np.isnan(totals[0, 0])
    x, y = totals[0][:, seen], parts.reshape(-1, parts.shape[2])[:, seen]
    # Small sites must not pass for rounding error beside large ones.
    x_unit, y_unit = (np.where(np.ptp(v, axis=1) > 0.0, v.std(axis=1), 1.0)[:, None] for v in (x, y))
    by_state = []
    for weights in probabilities[seen].T:
        weights = (weights + 1e-12) / (weights + 1e-12).sum()
        x_mean, y_mean = (x * weights).sum(axis=1, keepdims=True), (y * weights).sum(axis=1, keepdims=True)
        u, v = (x - x_mean) / x_unit, (y - y_mean) / y_unit
        slopes = times(v * weights, u.T, pseudo_inverse(times(u * weights, u.T), ROUNDING))
        rest = v - times(slopes, u)
        a, b = y_unit * slopes / x_unit.T, y_unit * symmetric_root(times(rest * weights, rest.T), ROUNDING)
        deviations = y_unit[:, 0] * np.sqrt((weights * v * v).sum(axis=1))
        by_state.append(((y_mean - times(a, x_mean))[:, 0], a, b, y_mean[:, 0], deviations))
    intercepts, a, b, means, deviations = (
        np.ascontiguousarray(np.array(values)) for values in zip(*by_state, strict=True)
    )
    for k in np.flatnonzero(floored.ravel() & (np.ptp(y, axis=1) > 0.0)):
        shift, scale = floor_allowance(means[:, k], deviations[:, k], probabilities[seen].sum(axis=0), y[k])
        intercepts[:, k], a[:, k], b[:, k] = shift + scale * intercepts[:, k], scale * a[:, k], scale * b[:, k]
    no_memory = np.zeros((1, len(y), 0))
    return ByRegime(intercepts, tuple(LinearModel(a[s, None], b[s, None], no_memory) for s in range(len(a))))


def recorded_shares(totals: Floats, parts: Floats) -> Shares:
    """Each part's share of the mean. The adjustment divides a total whose mean is 0."""
    top, bottom = np.nanmean(parts, axis=2), np.nanmean(totals, axis=2)
    return Shares(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0.0))


@dataclass(frozen=True)
class Step:
    """In time, the seasons average to each site's year. In space, the parts sum to one total in each season."""

    proposal: Proposal
    in_time: bool
    floored: Flags  # [season, part]
    weights: Floats  # [season, part], or empty for the proportional adjustment.

    def split(
        self, totals: Floats, states: Ints, seed: int, number: int, block: range, first: int
    ) -> tuple[Floats, int]:
        """The parts of a block's sequences, and how many were set to 0 from year `first` of each on.

        `number` tells the steps' noise apart.
        """
        noise = np.empty((*self.floored.shape, totals.shape[2]))
        if not isinstance(self.proposal, Shares):
            fill_series("split", seed, number, block, noise)
        parts = np.ascontiguousarray(self.proposal.propose(totals, states, noise, len(block)))
        length = totals.shape[2] // len(block)
        sums = float(len(parts)) * totals[0] if self.in_time else totals[:, 0].copy()
        return parts, adjust(parts, self.in_time, sums, self.weights, self.floored, first, length)


def fit_step(
    model: Spatial | Temporal | Shares,
    totals: Floats,
    parts: Floats,
    floors: tuple[Flags, Flags],
    adjustment: Adjustment,
    transform: Transformation | None,
    probabilities: Floats | None = None,
) -> Step:
    """To recorded flows [season, site, year]. `floors` marks the totals and the parts [site] that are never negative.

    `probabilities` [year, state] are given where the totals come from a regime model. Such totals are not transformed
    before the parts are regressed on them, because that model keeps the covariances of the flows themselves.
    """
    seasons, count, _ = parts.shape
    in_time, floored = seasons > len(totals), np.tile(floors[1], (seasons, 1))
    proposal: Proposal
    if isinstance(model, Shares):
        proposal = model
    elif model == "shares":
        proposal = recorded_shares(totals, parts)
    elif model == "msd" and probabilities is not None:
        proposal = fit_by_regime(totals, parts, floored, probabilities)
    else:
        total_scales, x = fit_scales(totals, floors[0], transform if probabilities is None else "normal")
        part_scales, y = fit_scales(parts, floors[1], transform)
        if in_time and not model.startswith("lane"):
            y = y.reshape(1, seasons * count, -1)
        years, memory = int((~np.isnan(totals[0, 0])).sum()), count * (model != "valencia_schaake")
        proposal = Transformed(total_scales, part_scales, fit_linear(x, y, years, memory, model != "lane_within_year"))
    weights = np.nanstd(parts, axis=2) if adjustment == "standard_deviation" else np.empty((0, 0))
    return Step(proposal, in_time, floored, weights)
