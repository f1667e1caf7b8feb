"""The annual models whose flows are disaggregated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hpcstoch.annual.autoregression import Autoregression
from hpcstoch.annual.filtering import Filter, kim_smoother, run_filter
from hpcstoch.annual.gibbs import Chain
from hpcstoch.annual.regime_fit import RegimeFit
from hpcstoch.annual.regime_model import stationary_probabilities, stationary_sequence
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.errors import InputError
from hpcstoch.disaggregation.linear import LinearModel
from hpcstoch.disaggregation.moments import symmetric_root
from hpcstoch.disaggregation.scales import Scales, floor_allowance
from hpcstoch.noise.seeds import Purpose, tagged_seeds
from hpcstoch.numerics.ziggurat import fill_normals

_AR_SPIN_UP = 100
_WETTEST = 3.0


class FlowSource(Protocol):
    def draw(self, seed: int, block: range, years: int) -> tuple[Floats, Ints]:
        """Flows [season, site, year] of a block's sequences end to end, and each year's state: 0 if there is none."""


def fill_series(purpose: Purpose, seed: int, number: int, block: range, noise: Floats) -> None:
    """Normals [..., year] for a block's sequences end to end, with a stream for each series and sequence."""
    series, sequence = np.divmod(np.arange(noise[..., 0].size * len(block)), len(block))
    seeds = tagged_seeds(purpose, None, seed, number, block.start + sequence, series)
    fill_normals(seeds, np.arange(len(seeds)), noise.reshape(len(seeds), -1))


@dataclass(frozen=True)
class Autoregressive:
    """If `uncertain`, each sequence has its own draw of the parameters."""

    model: Autoregression
    scales: Scales
    uncertain: bool

    def draw(self, seed: int, block: range, years: int) -> tuple[Floats, Ints]:
        states = np.zeros(years * len(block), np.int64)
        if not self.uncertain:
            return self.scales.to_flows(self._normal(self._fixed, seed, block, years)), states
        betas, covariances, _ = self.model.draws(block, seed=seed, stream=0)
        if np.isnan(betas).any():
            raise InputError("almost none of the AR(1) posterior is stationary; use fewer sites, or another framework")
        models = map(_recursion, betas, covariances)
        z = [self._normal(model, seed, block[k : k + 1], years) for k, model in enumerate(models)]
        return self._tamed(np.concatenate(z, axis=2)), states

    @cached_property
    def _fixed(self) -> LinearModel:
        intercepts = np.zeros(len(self.model.mean))
        return _recursion(np.column_stack([intercepts, self.model.coefficients]), self.model.covariance)

    def _normal(self, model: LinearModel, seed: int, block: range, years: int) -> Floats:
        sites = len(self.model.mean)
        noise = np.empty((1, sites, len(block) * (_AR_SPIN_UP + years)))
        fill_series("annual", seed, 0, block, noise)
        z = model.run(np.ones((1, 1, noise.shape[2])), noise, len(block))
        return z.reshape(sites, len(block), -1)[..., _AR_SPIN_UP:].copy().reshape(1, sites, -1)

    def _tamed(self, z: Floats) -> Floats:
        """A draw near a unit root strays by tens of deviations, where a logarithm fitted to the record means nothing.

        So beyond three deviations on the wet side, flows go on in a straight line from the median.
        """
        median, edge = np.split(self.scales.to_flows(np.tile([0.0, _WETTEST], (1, z.shape[1], 1))), 2, axis=2)
        return self.scales.to_flows(np.minimum(z, _WETTEST)) + (z - _WETTEST).clip(0.0) * (edge - median) / _WETTEST


def _recursion(beta: Floats, covariance: Floats) -> LinearModel:
    """It is that of disaggregation, with the constant 1 for a total."""
    matrices = (beta[:, :1], symmetric_root(covariance, 0.0), beta[:, 1:])
    return LinearModel(*(np.ascontiguousarray(matrix[None]) for matrix in matrices))


@dataclass(frozen=True)
class Regimes:
    """Flows are centre + spread∘z. Sequence i has the parameters models[·][i], or [0] if there is one set."""

    models: Switching  # Each field has a leading axis.
    centre: Floats
    spread: Floats

    def draw(self, seed: int, block: range, years: int) -> tuple[Floats, Ints]:
        def one(sequence: int) -> tuple[Floats, Ints]:
            model = Switching(*(values[sequence % len(values)].copy() for values in self.models))
            return stationary_sequence(model, seed, sequence, years)

        z, states = (np.concatenate(each, axis=-1) for each in zip(*map(one, block), strict=True))
        return (self.centre[:, None] + self.spread[:, None] * z)[None], states


def fixed_regimes(fit: RegimeFit, flows: Floats, floored: Flags) -> Regimes:
    """For a fit to flows [year, site]. A site that is `floored` has its normals widened and lowered, so that it keeps
    the record's mean and deviation once its negative flows are set to 0."""
    model, centre, spread = _recurring(fit.data, fit.estimate), fit.centre.copy(), fit.spread.copy()
    shares, means = stationary_probabilities(model.transition[None])[0], fit.means(model.intercepts, model.phi)
    for site in np.flatnonzero(floored):
        # With an AR term this is only near the marginal law: it is that of states that last.
        variances = model.covariances[:, site, site] / (1.0 - model.phi[site] * model.phi[site])
        own, deviations = flows[:, site], spread[site] * np.sqrt(variances)
        shift, scale = floor_allowance(means[:, site], deviations, shares, own[~np.isnan(own)])
        centre[site], spread[site] = shift + scale * centre[site], scale * spread[site]
    return Regimes(Switching(*(values[None] for values in model)), centre, spread)


def uncertain_regimes(fit: RegimeFit, chains: Chain) -> Regimes:
    """Of C chains, sequence i has draw i div C of chain i mod C."""
    drawn = [values.swapaxes(0, 1).reshape(-1, *values.shape[2:]) for values in chains[:4]]
    return Regimes(Switching(fit.estimate.initial[None], *drawn), fit.centre, fit.spread)


def _recurring(data: Observations, model: Switching) -> Switching:
    """The model with the record's last year followed by its first, in the count of moves between states.

    The long-run share of each state is then its share of the record, so the model keeps the record's means and
    covariances. The most likely transitions do not: they can miss a mean by several percent, or never leave a state.
    """
    work = Filter.of(data, len(model.initial))
    smoothed, moves = np.empty(work.filtered.shape), np.empty(model.transition.shape)
    run_filter(data, model, work)
    kim_smoother(model.transition, work, smoothed, moves)
    moves += np.outer(smoothed[-1], smoothed[0]) + 1e-12
    # Years with no flows at all are no part of the record's shares.
    shares = smoothed[~np.isnan(data.target).all(axis=1)].sum(axis=0) + 1e-12
    for _ in range(200):
        moves *= shares[:, None] / moves.sum(axis=1, keepdims=True)
        moves *= shares / moves.sum(axis=0)
    return model._replace(transition=moves / moves.sum(axis=1, keepdims=True))
