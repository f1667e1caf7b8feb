"""A generator that draws flows at one level, and divides them step by step: among sites, months and sub-sites."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.sources import Autoregressive, FlowSource, Regimes
from hpcstoch.disaggregation.steps import Step
from hpcstoch.generators.generator import Generator
from hpcstoch.generators.plain_data import fields_from_plain_data, fields_to_plain_data
from hpcstoch.generators.source import Batch, Draw, Source

# Years that are generated and dropped, so that the first year kept has a past like any other.
SPIN_UP = 10
# Short sequences go through the steps together, end to end: enough to hide Python's overhead, and still fit the cache.
_BATCH_SITE_YEARS = 11_000


@dataclass(frozen=True)
class Cascade(Generator):
    source: FlowSource
    floored: Flags  # [site of the source]
    to_sites: Step | None
    to_months: Step | None
    splits: tuple[tuple[Split, Step], ...]
    sites: tuple[str, ...]
    leaves: tuple[str, ...]

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows, done, zeros = np.empty(0), 0, 0
        for batch in self._batches(sequences, years):
            leaves, made = self._leaves(seed, batch, years)
            if not done:
                flows = np.empty((len(sequences), *leaves[0].shape[1:], len(leaves)))
            np.stack(leaves, axis=3, out=flows[done : done + len(batch)])
            done, zeros = done + len(batch), zeros + made
        return Draw(flows, zeros)

    def by_site(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        for batch in self._batches(sequences, years):
            leaves, zeros = self._leaves(seed, batch, years)
            yield map(np.array, zip(*leaves, strict=True)), zeros

    def annual_totals(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        """Every step keeps the source's sum, so none is run."""
        for batch in self._batches(sequences, years):
            flows, _, zeros = self._start(seed, batch, years)
            yield [one[..., SPIN_UP:].sum(axis=1).mean(axis=0) for one in np.split(flows, len(batch), axis=2)], zeros

    @property
    def uncertain(self) -> bool:
        return self.source.uncertain if isinstance(self.source, Autoregressive) else self.parameter_sets is not None

    @property
    def parameter_sets(self) -> int | None:
        sets = len(self.source.models.transition) if isinstance(self.source, Regimes) else 1
        return sets if sets > 1 else None

    def with_longer_dry_spells(self, factor: float) -> Source:
        if not isinstance(self.source, Regimes) or self.source.models.transition.shape[1] < 2:
            return super().with_longer_dry_spells(factor)
        transition = self.source.models.transition.copy()
        transition[:, 0, 1:] /= factor
        transition[:, 0, 0] = 1.0 - transition[:, 0, 1:].sum(axis=1)
        return replace(self, source=replace(self.source, models=self.source.models._replace(transition=transition)))

    def to_plain_data(self) -> dict[str, Any]:
        return fields_to_plain_data(self)

    @classmethod
    def from_plain_data(cls, data: dict[str, Any]) -> Self:
        return cls(**fields_from_plain_data(data))

    def _batches(self, sequences: range, years: int) -> Iterator[range]:
        size = max(_BATCH_SITE_YEARS // (len(self.leaves) * (SPIN_UP + years)), 1)
        return (sequences[first : first + size] for first in range(0, len(sequences), size))

    def _start(self, seed: int, batch: range, years: int) -> tuple[Floats, Ints, int]:
        flows, states = self.source.draw(seed, batch, SPIN_UP + years)
        negative = (flows < 0.0) & self.floored[:, None]
        flows[negative] = 0.0
        return flows, states, int(np.count_nonzero(negative.reshape(-1, SPIN_UP + years)[:, SPIN_UP:]))

    def _leaves(self, seed: int, batch: range, years: int) -> tuple[list[Floats], int]:
        """Each leaf's flows [sequence, year, season], and how many values were set to 0 on the way."""
        flows, states, zeros = self._start(seed, batch, years)

        def split(step: Step, totals: Floats, number: int) -> Floats:
            nonlocal zeros
            parts, made = step.split(totals, states, seed, number, batch, SPIN_UP)
            zeros += made
            return parts

        for number, step in enumerate((self.to_sites, self.to_months)):
            flows = flows if step is None else split(step, flows, number)
        named = dict(zip(self.sites, flows.transpose(1, 0, 2), strict=True))
        for number, (division, step) in enumerate(self.splits, 2):
            parts = split(step, named[division.whole][:, None].copy(), number)
            named.update(zip(division.parts, parts.transpose(1, 0, 2), strict=True))
        by_sequence = (named[leaf].reshape(len(flows), len(batch), -1) for leaf in self.leaves)
        return [leaf[..., SPIN_UP:].transpose(1, 2, 0) for leaf in by_sequence], zeros
