"""A Markov-switching model in units of flow: its properties in closed form, and sequences drawn from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hpcstoch.annual.search import smoothed_states
from hpcstoch.annual.switching import Switching, arrange
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.choices import DEFAULT_SEED, MAX_COUNT, MAX_SEED
from hpcstoch.core.errors import InputError
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import cholesky_in_place, product, solve_in_place, transposed
from hpcstoch.numerics.variates import add_normal, category, random_state


@kernel
def stationary_probabilities(transitions: Floats) -> Floats:
    """π [model, state] of transitions [model, from, to], or NaN where a chain has more than one."""
    models, states, _ = transitions.shape
    result, system = np.empty((models, states)), np.empty((states, states + 1))
    for model in range(models):
        # Adding Σπ = 1 to every equation of π = Pᵀπ makes a system that is regular just when π is unique.
        system[:] = 1.0
        for j in range(states):
            system[j, j] += 1.0
            for i in range(states):
                system[j, i] -= transitions[model, i, j]
        solved = solve_in_place(system)
        for j in range(states):
            result[model, j] = max(system[j, states], 0.0) if solved else math.nan
    return result


def spell_lengths(transition: Floats) -> Floats:
    """The mean number of years [..., state] for which a state lasts, from transition [..., from, to].

    It is inf if the chance of leaving is under 1e-9, as it is where an estimator was on its way to 0.
    """
    leaving = np.where(np.eye(transition.shape[-1], dtype=bool), 0.0, transition).sum(axis=-1)
    return np.divide(1.0, leaving, out=np.full(leaving.shape, np.inf), where=leaving > 1e-9)


@kernel
def _sequence(seed: np.uint64, model: Switching, start: Floats, discarded: int, years: int) -> tuple[Floats, Ints]:
    roots, flows, states = model.covariances.copy(), np.empty((start.size, years)), np.empty(years, np.int64)
    for s in range(roots.shape[0]):
        cholesky_in_place(roots[s])
    random, current = random_state(seed), start.copy()
    state = category(random, model.initial)
    for year in range(-discarded, years):
        for site in range(current.size):
            current[site] = model.intercepts[state, site] + model.phi[site] * current[site]
        add_normal(random, current, 1.0, roots[state])
        if year >= 0:
            states[year] = state
            for site in range(current.size):
                flows[site, year] = current[site]
        state = category(random, model.transition[state])
    return flows, states


def stationary_sequence(model: Switching, seed: int, sequence: int, years: int) -> tuple[Floats, Ints]:
    """Values [site, year] and states [year], whatever `model.initial` is."""
    shares, memory = stationary_probabilities(model.transition[None])[0], float(abs(model.phi).max())
    mean = (shares[:, None] * model.intercepts).sum(axis=0) / (1.0 - model.phi)
    # An AR term starts at the mean, and runs until a millionth of that start is left.
    discarded = min(math.ceil(log(1e-6) / log(memory)), 100_000) if memory else 0
    stream = tagged_seed("regime", None, seed, 0, sequence)
    return _sequence(stream, model._replace(initial=shares), mean, discarded, years)


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None


def _check_whole(name: str, value: object, least: int, most: int = MAX_COUNT) -> None:
    if not isinstance(value, int | np.integer) or not least <= int(value) <= most:
        raise InputError(f"{name} is {value!r}; it must be a whole number from {least} to {most}")


@dataclass(frozen=True, init=False, eq=False)
class RegimeModel:
    """In state s, q_t = means[s] + phi∘(q_{t−1} − means[s]) + ε_t, with ε_t ~ N(0, covariances[s]).

    `phi` is 0 unless given. `initial`, the first year's state probabilities, is the stationary ones unless given; it
    matters only to `log_likelihood` and `smoothed`.
    """

    means: Floats  # [state, site]
    covariances: Floats  # [state, site, site]
    transition: Floats  # [from, to]
    phi: Floats  # [site]
    initial: Floats  # [state]

    def __init__(
        self,
        means: ArrayLike,
        covariances: ArrayLike,
        transition: ArrayLike,
        phi: ArrayLike | None = None,
        initial: ArrayLike | None = None,
    ) -> None:
        means = _numbers("means", means)
        if means.ndim != 2 or not means.size:
            raise InputError(f"means has the shape {np.shape(means)}; it must be [state, site]")
        states, sites = np.shape(means)
        self._keep("means", means, (states, sites))
        self._keep("covariances", covariances, (states, sites, sites))
        self._keep("transition", transition, (states, states), probabilities=True)
        self._keep("phi", np.zeros(sites) if phi is None else phi, (sites,))
        if abs(self.phi).max() >= 1.0:
            raise InputError(f"phi is {self.phi}; each must be between -1 and 1")
        for s, matrix in enumerate(self.covariances):
            if not (np.allclose(matrix, matrix.T, rtol=1e-9, atol=0.0) and cholesky_in_place(matrix.copy())):
                raise InputError(f"covariances[{s}] must be symmetric and positive definite")
        if np.isnan(self.stationary).any():
            raise InputError("transition has two sets of states that never reach each other; it must have one")
        self._keep("initial", self.stationary if initial is None else initial, (states,), probabilities=True)

    def _keep(self, name: str, values: ArrayLike, shape: tuple[int, ...], probabilities: bool = False) -> None:
        array = _numbers(name, values)
        if array.shape != shape or not np.isfinite(array).all():
            raise InputError(f"{name} must be finite numbers of shape {shape}; the shape given is {array.shape}")
        if probabilities and (array.min() < 0.0 or abs(array.sum(axis=-1) - 1.0).max() > 1e-8):
            raise InputError(f"{name} is {array.tolist()}; probabilities must be 0 or more, and sum to 1 in a row")
        object.__setattr__(self, name, array)

    @property
    def stationary(self) -> Floats:
        """The long-run share of years [state]."""
        return stationary_probabilities(self.transition[None])[0]

    @property
    def spell_lengths(self) -> Floats:
        """The mean length of a spell [state], in years."""
        return spell_lengths(self.transition)

    @property
    def mean(self) -> Floats:
        return (self.stationary[:, None] * self.means).sum(axis=0)

    @property
    def std(self) -> Floats:
        return np.sqrt(self._covariances(0)[0].diagonal())

    @property
    def skew(self) -> Floats:
        shift, phi, weights = self._shifts, self.phi, self.stationary[:, None]
        variances = self.covariances.diagonal(axis1=1, axis2=2)
        squares, first = shift * shift + variances, self._carried(self._accumulated(weights * shift, phi))
        second = self._carried(self._accumulated(2.0 * phi * shift * first + weights * squares, phi * phi))
        third = 3.0 * phi * (phi * shift * second + squares * first) + weights * shift * (squares + 2.0 * variances)
        return third.sum(axis=0) / ((1.0 - phi * phi * phi) * self.std * self.std * self.std)

    def correlations(self, lags: int) -> Floats:
        """corr(q_t at one site, q_{t−lag} at another) [lag 0..lags, site, earlier site]."""
        _check_whole("lags", lags, 0)
        return self._covariances(lags) / np.outer(self.std, self.std)

    def density(self, flows: ArrayLike) -> Floats:
        """Each site's marginal density at flows [..., site]: a mixture of normals. With an AR term it is not one."""
        if self.phi.any():
            raise InputError("an autoregressive model has no marginal density in closed form; use `simulate`")
        points, deviations = _numbers("flows", flows), np.sqrt(self.covariances.diagonal(axis1=1, axis2=2))
        if points.shape[-1:] != self.phi.shape:
            raise InputError(f"flows must be [..., {len(self.phi)} sites]; the shape given is {points.shape}")
        z = (points[..., None, :] - self.means) / deviations
        heights = np.reshape([exp(x) for x in (-0.5 * z * z).ravel().tolist()], z.shape)
        return (self.stationary[:, None] * heights / deviations).sum(axis=-2) / math.sqrt(2.0 * math.pi)

    def log_likelihood(self, flows: ArrayLike) -> float:
        """Of flows [year, site], with NaN for a gap. A state's density counts as at least 1e-280 of the best one's."""
        return self._inferred(flows)[0]

    def smoothed(self, flows: ArrayLike) -> Floats:
        """The probability of each state [year, state], given all of flows [year, site]."""
        return self._inferred(flows)[1]

    def simulate(self, sequences: int, years: int, seed: int = DEFAULT_SEED) -> Floats:
        """Stationary synthetic flows [sequence, year, site], which may be negative. More leave the first unchanged."""
        _check_whole("sequences", sequences, 1)
        _check_whole("years", years, 1)
        _check_whole("seed", seed, 0, MAX_SEED)
        return np.array([stationary_sequence(self._switching, seed, i, years)[0].T for i in range(sequences)])

    @property
    def _switching(self) -> Switching:
        return Switching(self.initial, self.transition, self.means * (1.0 - self.phi), self.covariances, self.phi)

    def _inferred(self, flows: ArrayLike) -> tuple[float, Floats]:
        record = _numbers("flows", flows)
        if record.ndim != 2 or record.shape[1] != len(self.phi) or not len(record) or np.isinf(record).any():
            raise InputError(
                f"flows must be [year, {len(self.phi)} sites], with no inf; the shape given is {record.shape}"
            )
        return smoothed_states(arrange(record, bool(self.phi.any())), self._switching)

    # With x = q − mean, x_t = phi∘x_{t−1} + shift[s_t] + ε_t. The moments follow from E[x_tᵏ; s_t = j] for each j.

    @property
    def _shifts(self) -> Floats:
        return (self.means - self.mean) * (1.0 - self.phi)

    def _carried(self, by_state: Floats) -> Floats:
        """From E[y; s_t = j] to E[y; s_{t+1} = j], for y [state, site]."""
        return product(transposed(self.transition), np.ascontiguousarray(by_state))

    def _accumulated(self, added: Floats, decay: Floats) -> Floats:
        """The y [state, site] that solves y = decay∘carried(y) + added."""
        systems = np.empty((len(decay), len(added), len(added) + 1))
        systems[..., :-1], systems[..., -1] = np.eye(len(added)) - decay[:, None, None] * self.transition.T, added.T
        for system in systems:
            solve_in_place(system)
        return systems[..., -1].T

    def _covariances(self, lags: int) -> Floats:
        shift, phi, weights = self._shifts, self.phi, self.stationary
        earlier = self._carried(self._accumulated(weights[:, None] * shift, phi))
        cross = product(transposed(shift), earlier) * phi
        within = (weights[:, None, None] * (self.covariances + shift[:, :, None] * shift[:, None])).sum(axis=0)
        covariances = [(within + cross + cross.T) / (1.0 - np.outer(phi, phi))]
        for _ in range(lags):
            covariances.append(phi[:, None] * covariances[-1] + product(transposed(shift), earlier))
            earlier = self._carried(earlier)
        return np.array(covariances)
