"""A generator is a source that is fitted to a record. It must provide `fit` and `draw`."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings
from hpcstoch.core.loading import load
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.disaggregation.hierarchy import Hierarchy
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.source import Batch, Continuation, Draw, Source, Wrapper
from hpcstoch.preparation.steps import Prepared

Part = TypeVar("Part")


@dataclass(frozen=True)
class Fitting:
    """What a fit is given beside the record."""

    settings: Settings  # Of the generator's own options.
    map_blocks: BlockMap
    findings: Findings
    seed: int
    sequences: int  # How many will be drawn, for a generator that gives each its own parameters.
    hierarchy: Hierarchy  # How the record's sites add up.
    shared: dict[Hashable, tuple[Any, list[str]]] = field(default_factory=dict)  # By all the fits of a study.
    refit: bool = False  # Whether it is one of many fits to synthetic records, which can afford less of a search.
    totals_only: bool = False  # Whether nothing but `annual_totals` will be asked of it.

    def once(self, key: Hashable, make: Callable[[Findings], Part]) -> Part:
        """A part that several frameworks may need. The first makes it, and each gets its warnings."""
        if key not in self.shared:
            findings = Findings(silent=True)
            self.shared[key] = make(findings), findings.warnings
        part, warnings = self.shared[key]
        for warning in warnings:
            self.findings.warn(warning)
        return part


class Generator(Source):
    @classmethod
    @abstractmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        """The record has whole water years. Ten are complete, unless the framework `takes_any_gaps`.

        Heavy steps go through `fitting.map_blocks`.
        """

    def to_plain_data(self) -> dict[str, Any]:
        """Give the state to save: arrays, numbers, text and tuples of those. By default it is the attributes."""
        return dict(vars(self))

    @classmethod
    def from_plain_data(cls, data: dict[str, Any]) -> Self:
        return cls(**data)


@dataclass(frozen=True)
class Fitted(Wrapper):
    """A generator with what it was fitted to, and how. A model of release 0.1.0 has no hierarchy and no years."""

    base: Generator
    record: Record
    hierarchy: Hierarchy | None
    framework: Framework | None
    year_start: int  # The month that starts a water year, with January as 0, also where the record is of weeks.
    prepared: Prepared | None = None

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        return self.base.draw(seed, sequences, years)

    def by_site(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        return self.base.by_site(seed, sequences, years)

    def annual_totals(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        return self.base.annual_totals(seed, sequences, years)

    def continuation(self, past: Floats, start: int) -> Continuation:
        return self.base.continuation(past, start)

    @property
    def origin(self) -> "Fitted":
        return self

    @property
    def is_users(self) -> bool:
        """Whether it runs a user's code, whose cost is unknown until it has been timed."""
        return bool(self.framework and self.framework.code)

    @property
    def errors(self) -> Floats:
        """The variance [site] that estimated flows add to the record's mean, in variances of its annual flows."""
        return self.prepared.errors if self.prepared else np.zeros(len(self.record.sites))

    def refitted(self, seed: int, totals_only: bool) -> Source:
        """Fit again to a record that this fit draws: as long as the real one, with its gaps, and prepared alike."""
        assert self.hierarchy and self.framework
        real = self.record
        (flows,) = self.draw(seed, range(1), len(real.years)).flows
        if prepared := self.prepared and self.prepared.again(flows, seed):
            record = prepared.record
        else:
            record = real.with_water_years(int(real.years[0]), np.where(np.isnan(real.by_water_year()), np.nan, flows))
        hierarchy, quiet = self.hierarchy.with_leaves(record), Findings(silent=True)
        fitting = Fitting(self.framework.settings, BlockMap(), quiet, seed, 1, hierarchy, {}, True, totals_only)
        return replace(self, base=load(self.framework.generator).fit(record, fitting), record=record, prepared=prepared)
