"""A fitted framework: from a sequence's number to its flows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Flags, Floats, Ints
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.sources import Source
from hpcstoch.disaggregation.steps import Step

# Years that are generated and dropped, so that the first year kept has a past like any other.
SPIN_UP = 10
# Short sequences go through the steps together, end to end: enough to hide Python's overhead, and still fit the cache.
_BATCH_VALUES = 2**17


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

    def annual_totals(self, block: range) -> Iterator[tuple[Floats, int]]:
        """In batches: the sum [sequence, year] of the sites, and how many values were set to 0.

        Every later step keeps that sum, so none is run.
        """
        for batch in self._batches(block):
            flows, _, zeros = self._start(batch)
            each = np.split(flows, len(batch), axis=2)
            yield np.array([one[..., SPIN_UP:].sum(axis=1).mean(axis=0) for one in each]), zeros

    def monthly(self, block: range) -> Iterator[tuple[list[Floats], int]]:
        """In batches: each leaf's flows [sequence, year, month], and how many values were set to 0 on the way."""
        return map(self._monthly, self._batches(block))

    def block(self, block: range) -> tuple[Floats, int]:
        """The block function of `generate`: flows [sequence, year, month, leaf], and the count of zeros."""
        flows, done, zeros = np.empty((len(block), self.years, 12, len(self.leaves))), 0, 0
        for leaves, made in self.monthly(block):
            np.stack(leaves, axis=3, out=flows[done : done + len(leaves[0])])
            done, zeros = done + len(leaves[0]), zeros + made
        return flows, zeros

    def _batches(self, block: range) -> Iterator[range]:
        size = max(_BATCH_VALUES // (12 * len(self.leaves) * (SPIN_UP + self.years)), 1)
        return (block[first : first + size] for first in range(0, len(block), size))

    def _start(self, batch: range) -> tuple[Floats, Ints, int]:
        flows, states = self.source.draw(self.seed, batch, SPIN_UP + self.years)
        negative = (flows < 0.0) & self.floored[:, None]
        flows[negative] = 0.0
        return flows, states, int(np.count_nonzero(negative.reshape(-1, SPIN_UP + self.years)[:, SPIN_UP:]))

    def _monthly(self, batch: range) -> tuple[list[Floats], int]:
        flows, states, zeros = self._start(batch)

        def split(step: Step, totals: Floats, number: int) -> Floats:
            nonlocal zeros
            parts, made = step.split(totals, states, self.seed, number, batch, SPIN_UP)
            zeros += made
            return parts

        for number, step in enumerate((self.to_sites, self.to_months)):
            flows = flows if step is None else split(step, flows, number)
        named = dict(zip(self.sites, flows.transpose(1, 0, 2), strict=True))
        for number, (division, step) in enumerate(self.splits, 2):
            parts = split(step, named[division.whole][:, None].copy(), number)
            named.update(zip(division.parts, parts.transpose(1, 0, 2), strict=True))
        by_sequence = (named[leaf].reshape(12, len(batch), -1) for leaf in self.leaves)
        return [leaf[..., SPIN_UP:].transpose(1, 2, 0) for leaf in by_sequence], zeros
