"""What starts a framework: a model of the annual flows, or a PAR model of the monthly ones."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpcstoch.annual.autoregression import Autoregression
from hpcstoch.annual.filtering import Filter, kim_smoother, run_filter
from hpcstoch.annual.regime_model import stationary_sequence
from hpcstoch.annual.switching import Observations, Switching
from hpcstoch.arrays import Floats, Ints
from hpcstoch.disaggregation.linear import LinearModel
from hpcstoch.disaggregation.moments import symmetric_root
from hpcstoch.disaggregation.scales import Scales
from hpcstoch.errors import InputError
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.ziggurat import fill_normals

_AR_SPIN_UP = 100
_WETTEST = 3.0


class Source(Protocol):
    def draw(self, seed: int, sequence: int, years: int) -> tuple[Floats, Ints]:
        """Flows [season, site, year], and each year's state: 0 for a model with none."""


@dataclass(frozen=True)
class Autoregressive:
    """If `uncertain`, each sequence has its own draw of the parameters."""

    model: Autoregression
    scales: Scales
    uncertain: bool

    def draw(self, seed: int, sequence: int, years: int) -> tuple[Floats, Ints]:
        sites = len(self.model.mean)
        beta, covariance = np.column_stack([np.zeros(sites), self.model.coefficients]), self.model.covariance
        if self.uncertain:
            (beta,), (covariance,), _ = self.model.draws(range(sequence, sequence + 1), seed=seed, stream=0)
            if np.isnan(beta).any():
                raise InputError(
                    "almost none of the AR(1) posterior is stationary; use fewer sites, or another framework"
                )
        rows, noise = np.arange(sites), np.empty((1, sites, _AR_SPIN_UP + years))
        fill_normals(tagged_seeds("annual", None, seed, 0, np.full(sites, sequence), rows), rows, noise[0])
        # The recursion is that of disaggregation, with the constant 1 for a total.
        matrices = (np.ascontiguousarray(m[None]) for m in (beta[:, :1], symmetric_root(covariance, 0.0), beta[:, 1:]))
        z = LinearModel(*matrices).run(np.ones((1, 1, noise.shape[2])), noise)
        z = z[..., _AR_SPIN_UP:].copy()
        return self._tamed(z) if self.uncertain else self.scales.to_flows(z), np.zeros(years, np.int64)

    def _tamed(self, z: Floats) -> Floats:
        """A draw near a unit root strays by tens of deviations, where a logarithm fitted to the record means nothing.

        So beyond three deviations on the wet side, flows go on in a straight line from the median.
        """
        median, edge = np.split(self.scales.to_flows(np.tile([0.0, _WETTEST], (1, z.shape[1], 1))), 2, axis=2)
        return self.scales.to_flows(np.minimum(z, _WETTEST)) + (z - _WETTEST).clip(0.0) * (edge - median) / _WETTEST


@dataclass(frozen=True)
class Regimes:
    """Flows are centre + spread∘z. Sequence i has the parameters models[·][i], or [0] if there is one set."""

    models: Switching  # Each field has a leading axis.
    centre: Floats
    spread: Floats

    def draw(self, seed: int, sequence: int, years: int) -> tuple[Floats, Ints]:
        model = Switching(*(values[sequence % len(values)].copy() for values in self.models))
        z, states = stationary_sequence(model, seed, sequence, years)
        return (self.centre[:, None] + self.spread[:, None] * z)[None], states


def recurring(data: Observations, model: Switching) -> Switching:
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
