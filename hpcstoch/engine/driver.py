"""The one driver: it runs a model over climates and sequences on every rank, and makes the refits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.sampling import Measure, OtherFits
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import Outcome, Span
from hpcstoch.core.errors import Findings
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.run import Run
from hpcstoch.generators.source import Source, warn_of_zeros

# A refit draws as many years as the study itself, within these limits.
_LEAST_YEARS, _MOST_YEARS, _MOST_SEQUENCES = 1000, 10_000, 500
_MOST_VALUES = 2**22  # Of the one long sequence that a draw of the parameters gets.


@dataclass(frozen=True)
class Driver:
    run: Run
    ensemble: Ensemble

    def again(self, **changes: Any) -> "Driver":
        """Give one for a further run, perhaps of other `sequences` and `years`. Its warnings would be repeats."""
        return Driver(replace(self.run, findings=Findings(silent=True)), replace(self.ensemble, **changes))

    def span(self, source: Source, made: int, kept: int, climates: int = 1) -> Span:
        """The first blocks go by the values that are `made` a year, and later ones may grow as those `kept` allow."""
        items, years = climates * self.ensemble.sequences, self.ensemble.years
        first, later = (self.run.runner.blocks(items, years * values) for values in (made, kept))
        return Span(items, 1 if source.origin.is_users else first.size, max(first.most, later.most))

    def span_of(self, model: Model[Any], source: Source, places: int, climates: int = 1) -> Span:
        steps = 1 if model.annual_only else self.ensemble.steps_a_year
        return self.span(source, steps * len(self.ensemble.record.sites), 4 * steps * places, climates)

    def cross(
        self, name: str, model: Model[Any], sources: Sequence[Source], places: int, take: Callable[[int, Any], object]
    ) -> None:
        """Give `take` each source's number and its blocks' outcomes, in order. All have the same random numbers."""
        ensemble, zeros = self.ensemble, [0] * len(sources)

        def take_each(parts: list[tuple[int, Any, int]]) -> None:
            for number, outcome, set_to_zero in parts:
                zeros[number] += set_to_zero
                take(number, outcome)

        function = partial(_crossed, model, sources, ensemble.seed, ensemble.sequences, ensemble.years)
        self.run.runner.stream(name, function, self.span_of(model, sources[0], places, len(sources)), take_each)
        self.warn_of_zeros(name, zeros[0])

    def warn_of_zeros(self, name: str, zeros: int) -> None:
        months = self.ensemble.record.seasons * self.ensemble.sequences * self.ensemble.years
        warn_of_zeros(self.run.findings, name, zeros, months * len(self.ensemble.record.sites))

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
        ensemble, years, findings = self.ensemble, self.ensemble.years, self.run.findings
        if count and not (source.uncertain or ensemble.basin):
            findings.warn(f"{name}: has no sampling intervals, since they need the record that it was fitted to")
            count = 0
        wanted = max(min(max(ensemble.sequences * years, _LEAST_YEARS), _MOST_YEARS), least_years)
        if source.uncertain:
            years = min(wanted, _MOST_VALUES // (ensemble.steps_a_year * len(ensemble.record.sites)))
            years, count = max(years, ensemble.years * bool(least_years)), min(count, source.parameter_sets or count)
        size, known = (
            (min(-(-wanted // years), _MOST_SEQUENCES), years),
            int((ensemble.basin or ensemble).record.complete.sum()),
        )
        fits = OtherFits(measure, source, ensemble.seed, *size, annual_only, known or len(ensemble.record.years))
        return fits.intervals(name, figures, count, self.run.runner, findings)


def _crossed(
    model: Model[Outcome], sources: Sequence[Source], seed: int, sequences: int, years: int, block: range
) -> list[tuple[int, Outcome, int]]:
    """Run a block, whose items go through each source's sequences in turn."""
    parts = []
    for number in range(block.start // sequences, -(-block.stop // sequences)):
        own = range(sequences)[max(block.start - number * sequences, 0) : block.stop - number * sequences]
        parts.append((number, *model.on(sources[number], seed, years, own)))
    return parts
