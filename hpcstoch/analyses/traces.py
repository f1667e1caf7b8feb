"""A block of traces, as a model is given it: generated as it goes, held in memory, or the record's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.record import Record
from hpcstoch.core.timeline import Steps
from hpcstoch.generators.source import Batch, PlainTrace, Source


class Traces(ABC):
    """They are gone through once: by iterating, which gives the finest step, or by one of these methods."""

    numbers: range

    @abstractmethod
    def flows(self) -> Iterator[Floats]:
        """Give each one's months [site, year, season]."""

    def annual_totals(self) -> Iterator[Floats]:
        """Give each one's sum of the sites' annual flows [year]."""
        return (flows.sum(axis=0).mean(axis=1) for flows in self.flows())

    def __iter__(self) -> Iterator[PlainTrace]:
        for number, flows in zip(self.numbers, self.flows(), strict=True):
            yield PlainTrace(number, flows.reshape(len(flows), -1).T, np.arange(flows[0].size) % flows.shape[2])


@dataclass
class Generated(Traces):
    """Each is generated when it is asked for, and then forgotten."""

    source: Source
    seed: int
    numbers: range
    years: int
    set_to_zero: int = 0

    def flows(self) -> Iterator[Floats]:
        return self._counted(self.source.by_site(self.seed, self.numbers, self.years))

    def annual_totals(self) -> Iterator[Floats]:
        return self._counted(self.source.annual_totals(self.seed, self.numbers, self.years))

    def __iter__(self) -> Iterator[PlainTrace]:
        for trace, _, zeros in self.source.in_steps(self.seed, self.numbers, self.years):
            self.set_to_zero += zeros
            yield trace

    def at_step(self, step: str) -> Floats:
        """Give them all at once, as [sequence, step, site]."""
        flows, self.set_to_zero = self.source.at_step(step, self.seed, self.numbers, self.years)
        return flows

    def _counted(self, batches: Iterator[Batch]) -> Iterator[Floats]:
        for batch, zeros in batches:
            self.set_to_zero += zeros
            yield from batch


class Held(Traces):
    """Sequences that are in memory already, each [year, season, site]."""

    def __init__(self, sequences: Sequence[Floats] | Floats, first: int = 0) -> None:
        self._sequences, self.numbers = sequences, range(first, first + len(sequences))

    def flows(self) -> Iterator[Floats]:
        return (flows.transpose(2, 0, 1) for flows in self._sequences)


class Stretches(Traces):
    """The record as traces: its runs of complete years, or of the weeks or days in `steps` that no site lacks.

    `firsts` are the years or the steps at which they start. With a `site`, only its flows and its gaps count.
    """

    def __init__(self, record: Record, steps: Steps | None = None, site: int | None = None) -> None:
        columns, self._steps = slice(None) if site is None else [site], steps
        self._flows = record.by_water_year()[..., columns] if steps is None else steps.flows[:, columns]
        self._edges = _runs(np.asarray(~np.isnan(self._flows).any(axis=tuple(range(1, self._flows.ndim)))))
        self.numbers, self.firsts = range(len(self._edges)), self._edges[:, 0]

    def flows(self) -> Iterator[Floats]:
        assert self._steps is None, "runs of weeks or days are not whole years"
        return (self._flows[first:end].transpose(2, 0, 1) for first, end in self._edges.tolist())

    def __iter__(self) -> Iterator[PlainTrace]:
        if self._steps is None:
            return super().__iter__()
        seasons = self._steps.timeline.seasons
        return (PlainTrace(k, self._flows[a:b], seasons[a:b]) for k, (a, b) in enumerate(self._edges.tolist()))


def _runs(flags: Flags) -> Ints:
    """Give each run of True as [run, (first, end)]."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
