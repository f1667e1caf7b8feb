"""The latent process: stationary, normal, and with the covariances of the record's own normal values.

A year is a random mix of the record's n years. The weight on year j passes, a year later, to year j + 1, and drifts
slowly. So the covariance at a lag of k years is the record's, times the weights' own correlation at that lag, which
fades over a decade or two. This is a tapered estimate of the spectrum, simulated without forming a matrix.

A record varies about its own mean, so it shows too little variance at the longest periods, and droughts drawn from its
covariances alone would be too tame. Some smoothed years of the record are therefore mixed in too, under weights that
drift more slowly and do not pass on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.noise.seeds import tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.numerics.linalg import multiply_tile
from hpcstoch.numerics.ziggurat import fill_normals

# Each weight is white noise passed twice through x_t = memory·x_{t−1} + input.
_MEMORY, _SLOW_MEMORY = 0.8, 0.9
# The slow part has this many times the variance of the record's mean. One would replace what centring took away. Two
# bring the deviation of 10-year means in a typical sequence nearer to the record's, and score better on split samples.
_SLOW_VARIANCE = 2.0
_SLOW_SPACING = 4  # Years between the smoothed ones.
_CHUNK_YEARS = 512  # A multiple of four.


def weight_correlation(lag: int, memory: float = _MEMORY) -> float:
    return math.prod([memory] * lag) * (1.0 + lag * (1.0 - memory * memory) / (1.0 + memory * memory))


@kernel
def _smoothed(z: Floats, memory: float) -> Floats:
    """z [year, cell] through the weights' filter, round and round its ring of years until the start is forgotten."""
    years, cells = z.shape
    once, twice, found = np.zeros(cells), np.zeros(cells), np.empty(z.shape)
    for step in range(years + 200):
        for c in range(cells):
            once[c] = memory * once[c] + z[step % years, c]
            twice[c] = memory * twice[c] + once[c]
            found[step % years, c] = twice[c]
    return found


def slow_years(z: Floats) -> Floats:
    """[row, cell], from standardised values [year, cell]. The sum of their squares is the slow part's variance."""
    years = len(z)
    impulse = _smoothed((np.arange(years) == 0)[:, None] - 1.0 / years, _MEMORY)
    rows = _smoothed(z, _MEMORY)[np.arange(-(-years // _SLOW_SPACING)) * years // -(-years // _SLOW_SPACING)]
    return rows * math.sqrt(_SLOW_VARIANCE / (years * len(rows) * (impulse * impulse).sum()))


@kernel
def _mix(basis: Floats, years: int, memory: Floats, state: Floats, first: int, noise: Floats, latent: Floats) -> None:
    """Fill latent [year, cell] from year `first` on, four years at a time. `state` [2, weight] is carried on."""
    count, tile = memory.size, np.zeros((4, basis.shape[0]))
    once, twice = state[0], state[1]
    for start in range(0, latent.shape[0], 4):
        for i in range(4):
            drawn, weights, turn = noise[start + i], tile[i], (first + start + i) % years
            for k in range(count):
                once[k] = memory[k] * once[k] + drawn[k]
                twice[k] = memory[k] * twice[k] + once[k]
            for k in range(years - turn):
                weights[turn + k] = twice[k]
            for k in range(turn):
                weights[k] = twice[years - turn + k]
            for k in range(years, count):
                weights[k] = twice[k]
        multiply_tile(tile, basis, latent[start : start + 4])


@dataclass(frozen=True)
class LatentProcess:
    """Each cell has variance 1 over the two sets of rows, or 0 if its flow is constant."""

    years: Floats  # [year, cell]
    slow: Floats  # [row, cell]

    @classmethod
    def of(cls, z: Floats) -> "LatentProcess":
        """From standardised values [year, cell]."""
        slow = slow_years(z)
        spread = np.sqrt(1.0 + (slow * slow).sum(axis=0))
        return cls(z / (math.sqrt(len(z)) * spread), slow / spread)

    def sequences(self, seed: int, numbers: range, years: int) -> Iterator[Floats]:
        """Normal values [year, cell] of each sequence, which starts in the stationary state."""
        memory = np.repeat([_MEMORY, _SLOW_MEMORY], [len(self.years), len(self.slow)])
        faded = 1.0 - memory * memory
        # The filter's output has the variance (1 + m²)/(1 − m²)³.
        rows = np.concatenate([self.years, self.slow]) * np.sqrt(faded * faded * faded / (2.0 - faded))[:, None]
        basis = np.pad(rows, ((0, -len(rows) % 4), (0, 0)))
        for number in numbers:
            latent, (a, b) = np.empty((years + -years % 4, basis.shape[1])), _normals(seed, number, range(2), len(rows))
            state = np.array([a / np.sqrt(faded), (a + memory * b) / (faded * np.sqrt(faded))])
            for first in range(0, len(latent), _CHUNK_YEARS):
                chunk = latent[first : first + _CHUNK_YEARS]
                noise = _normals(seed, number, range(2 + first, 2 + first + len(chunk)), len(rows))
                _mix(basis, len(self.years), memory, state, first, noise, chunk)
            yield latent[:years]

    def covariances(self, cells: slice, lag: int) -> Floats:
        """[cell, cell `lag` years before], among these cells."""
        years, slow = self.years[:, cells], self.slow[:, cells]
        passing = (np.roll(years, -lag, axis=0)[:, :, None] * years[:, None]).sum(axis=0)
        staying = (slow[:, :, None] * slow[:, None]).sum(axis=0)
        return weight_correlation(lag) * passing + weight_correlation(lag, _SLOW_MEMORY) * staying


def _normals(seed: int, sequence: int, steps: range, count: int) -> Floats:
    noise, items = np.empty((len(steps), count)), np.arange(steps.start, steps.stop)
    fill_normals(
        tagged_seeds("copula", None, seed, 0, np.full(len(items), sequence), items), items - steps.start, noise
    )
    return noise
