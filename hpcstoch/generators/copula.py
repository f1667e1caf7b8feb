"""The `copula` generator. It takes any sites: dry, negative, constant, collinear, with gaps, or more than the years."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from hpcstoch.copula.conditioning import PAST_YEARS, Conditioning
from hpcstoch.copula.latent import calibrate, fill_gaps, scores_of
from hpcstoch.copula.marginals import fit_marginal, hermite_coefficients, normal_value, to_flows
from hpcstoch.copula.process import LatentProcess, slow_years, weight_correlation
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import Span
from hpcstoch.core.record import Record
from hpcstoch.generators.generator import Fitting, Generator
from hpcstoch.generators.source import Continuation, Draw

_CELLS = 256  # Of a block of marginals, which takes some milliseconds.


@dataclass(frozen=True)
class CopulaGenerator(Generator):
    tables: Floats  # [season, site, point]
    mixed: Floats  # The two sets of rows of its LatentProcess.
    slow: Floats

    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        flows = record.by_water_year()
        scores, cells = fill_gaps(scores_of(flows)), flows.reshape(len(flows), -1)
        slow = slow_years(scores.reshape(cells.shape))
        fit, span = partial(_marginals, cells, (slow * slow).sum(axis=0)), Span(cells.shape[1], _CELLS, _CELLS)
        tables = np.concatenate(fitting.map_blocks("marginals", fit, span)).reshape(*flows.shape[1:], -1)
        latent = calibrate(scores, flows, hermite_coefficients(tables), weight_correlation(1))
        process = LatentProcess.of(latent.reshape(cells.shape))
        return cls(tables, process.years, process.slow)

    @property
    def process(self) -> LatentProcess:
        return LatentProcess(self.mixed, self.slow)

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows = np.empty((len(sequences), years, *self.tables.shape[:2]))
        for own, latent in zip(flows, self.process.sequences(seed, sequences, years), strict=True):
            own[:] = self.flows_of(latent)
        return Draw(flows)

    def flows_of(self, latent: Floats) -> Floats:
        """[year, season, site], in the place of the normal values [year, cell]."""
        to_flows(self.tables.reshape(latent.shape[1], -1), latent)
        return latent.reshape(-1, *self.tables.shape[:2])

    def continuation(self, past: Floats, start: int) -> Continuation:
        seasons, sites, _ = self.tables.shape
        recent, values = past[-PAST_YEARS * seasons :], np.empty((PAST_YEARS * seasons, sites))
        for period, site in np.ndindex(values.shape):
            table = self.tables[(start + period) % seasons, site]
            values[period, site] = normal_value(table, float(recent[period, site]))
        return _Continued(self, Conditioning.of(self.process, values, start), start)


def _marginals(flows: Floats, extra_variances: Floats, cells: range) -> Floats:
    return np.array([fit_marginal(flows[:, cell], float(extra_variances[cell])) for cell in cells])


@dataclass(frozen=True)
class _Continued:
    generator: CopulaGenerator
    conditioning: Conditioning
    start: int

    def __call__(self, seed: int, sequences: range, periods: int) -> Floats:
        seasons, sites, _ = self.generator.tables.shape
        first, flows = PAST_YEARS * seasons + self.start, np.empty((len(sequences), periods, sites))
        free = self.generator.process.sequences(seed, sequences, -(-(first + periods) // seasons))
        for own, latent in zip(flows, free, strict=True):
            self.conditioning.apply(latent.reshape(-1, sites)[self.start :])
            own[:] = self.generator.flows_of(latent).reshape(-1, sites)[first : first + periods]
        return flows
