"""A fitted framework: from a sequence's number to its flows."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Flags, Floats, Ints
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.sources import Source
from hpcstoch.disaggregation.steps import Step

# Years that are generated and dropped, so that the first year kept has a past like any other.
SPIN_UP = 10


@dataclass(frozen=True)
class Generator:
    source: Source
    floored: Flags  # [site of the source]
    to_sites: Step | None
    to_months: Step | None
    splits: tuple[tuple[Split, Step], ...]
    sites: tuple[str, ...]
    leaves: tuple[str, ...]
    seed: int
    years: int

    def annual_total(self, sequence: int) -> tuple[Floats, int]:
        """The sum [year] of the sites, and how many values were set to 0. Every later step keeps it, so none is run."""
        flows, _, zeros = self._start(sequence)
        return flows[..., SPIN_UP:].sum(axis=1).mean(axis=0), zeros

    def monthly(self, sequence: int) -> tuple[Floats, int]:
        """Flows [leaf, year, month], and how many values were set to 0 on the way."""
        flows, states, zeros = self._start(sequence)

        def split(step: Step, totals: Floats, number: int) -> Floats:
            nonlocal zeros
            parts, made = step.split(totals, states, self.seed, number, sequence, SPIN_UP)
            zeros += int(made.sum())
            return parts

        for number, step in enumerate((self.to_sites, self.to_months)):
            flows = flows if step is None else split(step, flows, number)
        named = dict(zip(self.sites, flows.transpose(1, 0, 2), strict=True))
        for number, (division, step) in enumerate(self.splits, 2):
            parts = split(step, named[division.whole][:, None].copy(), number)
            named.update(zip(division.parts, parts.transpose(1, 0, 2), strict=True))
        return np.array([named[leaf][:, SPIN_UP:].T for leaf in self.leaves]), zeros

    def _start(self, sequence: int) -> tuple[Floats, Ints, int]:
        flows, states = self.source.draw(self.seed, sequence, SPIN_UP + self.years)
        negative = (flows < 0.0) & self.floored[:, None]
        flows[negative] = 0.0
        return flows, states, int(negative[..., SPIN_UP:].sum())

    def block(self, block: range) -> tuple[Floats, int]:
        """The block function of `generate`: flows [sequence, year, month, leaf], and the count of zeros."""
        drawn = [self.monthly(sequence) for sequence in block]
        return np.array([flows.transpose(1, 2, 0) for flows, _ in drawn]), sum(zeros for _, zeros in drawn)
