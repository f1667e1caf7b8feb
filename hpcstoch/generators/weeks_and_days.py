"""Weeks and days: from the months of any source, or from a generator that is fitted to weeks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hpcstoch.core.choices import Step
from hpcstoch.core.timeline import Days, Timeline
from hpcstoch.disaggregation.neighbours import Neighbours
from hpcstoch.generators.source import Batch, Draw, InSteps, PlainTrace, Source, Wrapper


@dataclass(frozen=True)
class WeeksOrDays(Wrapper):
    """Its `draw` gives months, like any other's, and `in_steps` the weeks or the days."""

    step: Step
    first_month: int  # It settles which years are leap years.

    def wrapped(self, wrap: Callable[[Source], Source]) -> Source:
        return replace(self, base=wrap(self.base))

    @property
    def undivided(self) -> Source:
        return self.base


@dataclass(frozen=True)
class Disaggregated(WeeksOrDays):
    neighbours: Neighbours

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        return self.base.draw(seed, sequences, years)

    def by_site(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        return self.base.by_site(seed, sequences, years)

    def in_steps(self, seed: int, sequences: range, years: int) -> Iterator[InSteps]:
        monthly, timeline = Timeline("monthly", self.first_month, years), Timeline(self.step, self.first_month, years)
        edges = timeline.edges
        for (number, _, _), months, zeros in self.base.in_steps(seed, sequences, years):
            flows = np.ascontiguousarray(months).reshape(-1, months.shape[2])
            steps = self.neighbours.divide(flows, monthly, seed, number)
            if self.step == "weekly":
                steps = np.add.reduceat(steps, edges[:-1] - edges[0], axis=1) / np.diff(edges)
            yield InSteps(PlainTrace(number, steps.T, timeline.seasons), flows.reshape(months.shape), zeros)


@dataclass(frozen=True)
class FittedToWeeks(WeeksOrDays):
    """A month is the mean of its days, each of which has its week's flow."""

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        _, months, zeros = zip(*self.in_steps(seed, sequences, years), strict=True)
        return Draw(np.array(months), sum(zeros))

    def in_steps(self, seed: int, sequences: range, years: int) -> Iterator[InSteps]:
        monthly, timeline = Timeline("monthly", self.first_month, years), Timeline(self.step, self.first_month, years)
        for number in sequences:
            flows, zeros = self.base.draw(seed, range(number, number + 1), years)
            weeks = flows.reshape(-1, flows.shape[3])
            months = Days.of_steps(timeline.edges, weeks).means(monthly.edges).reshape(years, 12, -1)
            yield InSteps(PlainTrace(number, weeks, timeline.seasons), months, zeros)
