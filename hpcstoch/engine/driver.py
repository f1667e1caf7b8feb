"""The one driver: it runs a model over climates and sequences on every rank, and makes the refits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.sampling import Measure, OtherFits, expanded_limit, sampling_limits
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import Outcome, Span
from hpcstoch.core.spelling import setting
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.run import Run
from hpcstoch.generators.source import Source, warn_of_zeros

_ENOUGH_REFITS, _REFITS_A_BLOCK, _OWN_RUNS = 40, 4, 9
# A refit draws as many years as the study itself, within these limits.
_LEAST_YEARS, _MOST_YEARS, _MOST_SEQUENCES = 1000, 10_000, 500
_MOST_VALUES = 2**22  # Of the one long sequence that a draw of the parameters gets.


@dataclass(frozen=True)
class Driver:
    run: Run
    ensemble: Ensemble

    def span(self, source: Source, values_a_year: int, kept_a_year: int | None = None, climates: int = 1) -> Span:
        """Give the sequences of all climates as items. The first blocks go by the values that are made, and later
        ones may grow as far as the values that are kept allow."""
        items, years = climates * self.ensemble.sequences, self.ensemble.years
        made, kept = (
            self.run.runner.blocks(items, years * one) for one in (values_a_year, kept_a_year or values_a_year)
        )
        return Span(items, 1 if source.origin.is_users else made.size, max(made.most, kept.most))

    def span_of(self, model: Model[Any], source: Source, places: int, climates: int = 1) -> Span:
        steps = 1 if model.annual_only else self.ensemble.steps_a_year
        return self.span(source, steps * len(self.ensemble.record.sites), 4 * steps * places, climates)

    def cross(
        self,
        name: str,
        model: Model[Outcome],
        sources: Sequence[Source],
        places: int,
        take: Callable[[int, Outcome], object],
    ) -> None:
        """Give `take` each source's number and its blocks' outcomes, in order. All have the same random numbers."""
        ensemble, zeros = self.ensemble, [0] * len(sources)

        def take_each(parts: list[tuple[int, Outcome, int]]) -> None:
            for number, outcome, set_to_zero in parts:
                zeros[number] += set_to_zero
                take(number, outcome)

        function = partial(_crossed, model, sources, ensemble.seed, ensemble.sequences, ensemble.years)
        self.run.runner.stream(name, function, self.span_of(model, sources[0], places, len(sources)), take_each)
        self.warn_of_zeros(name, zeros[0])

    def warn_of_zeros(self, name: str, zeros: int) -> None:
        ensemble = self.ensemble
        warn_of_zeros(
            self.run.findings, name, zeros, ensemble.sequences * ensemble.years * 12 * len(ensemble.record.sites)
        )

    def intervals(
        self,
        name: str,
        source: Source,
        count: int,
        measure: Measure,
        figures: list[Floats],
        annual_only: bool,
        least_years: int = 0,
    ) -> list[Floats]:
        """Give each place the limits [(low, high), ...] of its `figures`, from `count` fits. With none they are NaN."""
        ensemble, runner, warn = self.ensemble, self.run.runner, self.run.findings.warn
        unknown, years = [np.full((2, *own.shape), np.nan) for own in figures], ensemble.years
        if not count:
            return unknown
        wanted = max(min(max(ensemble.sequences * years, _LEAST_YEARS), _MOST_YEARS), least_years)
        if source.uncertain:
            years = min(wanted, _MOST_VALUES // (ensemble.steps_a_year * len(ensemble.record.sites)))
            years, count = max(years, ensemble.years * bool(least_years)), min(count, source.parameter_sets or count)
        elif ensemble.basin is None:
            warn(f"{name}: has no sampling intervals, since they need the record that it was fitted to")
            return unknown

        fits = OtherFits(measure, source, ensemble.seed, min(-(-wanted // years), _MOST_SEQUENCES), years, annual_only)
        span = Span(count, 1 if source.origin.is_users else _REFITS_A_BLOCK, _REFITS_A_BLOCK)
        found = [one for block in runner(f"{name} refits", fits.block, span) for one in block]
        sampled, refusals = (
            [one for one in found if not isinstance(one, str)],
            [one for one in found if isinstance(one, str)],
        )
        why = f"; the first said: {refusals[0]}" if refusals and source.origin.is_users else ""
        if len(refusals) > count / 2:
            warn(
                f"{name}: has no sampling intervals, since it cannot be fitted to most records that it draws itself{why}"
            )
            return unknown
        if why or len(refusals) > count / 20:
            warn(
                f"{name}: {len(refusals)} of {count} refits were refused, so the sampling intervals may be too narrow{why}"
            )
        if len(sampled) < _ENOUGH_REFITS:
            advice = "fit it with more draws" if source.parameter_sets == count else f"raise {setting('refits')}"
            warn(f"{name}: sampling intervals from under {_ENOUGH_REFITS} fits are too narrow; {advice}")
        each = [np.array(place) for place in zip(*sampled, strict=True)]
        if source.uncertain:
            return [sampling_limits(each[k], None, place) for k, place in enumerate(figures)]
        own = runner(f"{name} refits", fits.of_the_fit, range(_OWN_RUNS))
        limit = expanded_limit(int(ensemble.record.complete.sum()) or len(ensemble.record.years))
        return [
            sampling_limits(each[k], np.array([one[k] for one in own]), place, limit) for k, place in enumerate(figures)
        ]


def _crossed(
    model: Model[Outcome], sources: Sequence[Source], seed: int, sequences: int, years: int, block: range
) -> list[tuple[int, Outcome, int]]:
    """Run a block, whose items go through each source's sequences in turn."""
    parts = []
    for number in range(block.start // sequences, -(-block.stop // sequences)):
        own = range(sequences)[max(block.start - number * sequences, 0) : block.stop - number * sequences]
        parts.append((number, *model.on(sources[number], seed, years, own)))
    return parts
