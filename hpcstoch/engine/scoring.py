"""Scoring a study's sources against the record, and saying what they get wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hpcstoch.analyses.scorecard.card import Score, Scorecard
from hpcstoch.analyses.scorecard.steps import StepScorecard
from hpcstoch.analyses.scorecard.verdict import Purpose, Verdict
from hpcstoch.core.arrays import Floats
from hpcstoch.core.choices import DEFAULT_SEED
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.core.timeline import Steps
from hpcstoch.engine.run import Run
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.source import Source
from hpcstoch.generators.weeks_and_days import WeeksOrDays

SEQUENCES, _LARGE_RECORD = 200, 10**5  # A record of more values than that gets half as many sequences.
_FAULTS_TOLD = 4
REJECTION = ": the record rejects it for "


class Judge:
    """It draws with one seed of its own, so that a verdict is of the record and the model, not of a study's seed."""

    def __init__(self, run: Run, record: Record, purpose: Purpose) -> None:
        self.purpose, self._run, self._card = purpose, run, Scorecard.define(record)
        self._given: list[tuple[Source, Verdict]] = []

    def verdict(self, source: Source) -> Verdict:
        """Score a source's months. Dividing them into days changes none, so that needs no new verdict."""
        for judged, verdict in self._given:
            if judged is source.undivided:
                return verdict
        count = SEQUENCES if self._card.gaps.size <= _LARGE_RECORD else SEQUENCES // 2
        verdict = Verdict(self._card.scores(_cells(self._run, self._card, source, count)), self.purpose)
        self._given.append((source, verdict))
        return verdict


def _cells(run: Run, card: Scorecard, source: Source, count: int) -> list[Floats]:
    function, span = partial(card.on, source, DEFAULT_SEED, card.years), run.runner.blocks(count, card.gaps.size)
    return [cells for outcome, _ in run.runner("scorecard", function, span) for cells in outcome]


def with_steps(
    run: Run,
    observed: Steps,
    sites: Sequence[str],
    sources: Mapping[str, WeeksOrDays],
    verdicts: Mapping[str, Verdict],
    writer: ResultWriter,
) -> dict[str, Verdict]:
    """Add the scores of the weeks or the days to each verdict, and write each statistic's range for the report."""
    card, found = StepScorecard.of(observed), {}
    writer.labels("/scorecard/sites", [sites[k] for k in card.sites], "scored_site")
    for name, source in sources.items():
        cells = _cells(run, card, replace(source, first_month=observed.timeline.first_month), SEQUENCES // 2)
        for statistic, values in card.ranges(cells).items():
            units = FLOW if statistic.endswith(("duration", "imum")) else "1"
            point = {"flow_duration": "percentile", "autocorrelation": "lag"}.get(statistic.partition("/")[2], "value")
            writer.array(
                f"/scorecard/{name}/{statistic}", values, ("scored_site", point, "record_low_median_high"), units
            )
        found[name] = replace(verdicts[name], scores={**verdicts[name].scores, **card.scores(cells)})
    return found


def write_verdicts(run: Run, writer: ResultWriter | None, verdicts: Mapping[str, Verdict], advice: str = "") -> None:
    """Put verdicts in the summary and the table. A model with faults gets a warning, which ends with `advice`."""
    for name, verdict in verdicts.items():
        run.summary.setdefault("scorecard", {})[name] = {
            "inside": verdict.inside,
            "score": verdict.score,
            "faults": verdict.faults,
            "statistics": {statistic: score._asdict() for statistic, score in verdict.scores.items()},
        }
        scales, statistics = zip(*(statistic.split("/") for statistic in verdict.scores), strict=True)
        rows, columns = np.arange(len(scales)), map(np.array, zip(*verdict.scores.values(), strict=True))
        keys = {"framework": Labels(0, [name]), "scale": Labels(rows, scales), "statistic": Labels(rows, statistics)}
        if writer:
            writer.table("flows/scorecard.parquet", keys | dict(zip(Score._fields, columns, strict=True)))
        if verdict.faults:
            faults, more = "; ".join(verdict.faults[:_FAULTS_TOLD]), len(verdict.faults) - _FAULTS_TOLD
            faults += f"; and {more} more, which the report lists" * (more > 0)
            run.findings.warn(f"{name}{REJECTION}{verdict.purpose.words}: {faults}{advice}")
