"""Scoring a study's generators against the record, and saying what they get wrong."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hpcstoch.analyses.analysis import analyse_block
from hpcstoch.analyses.scorecard.card import Score, Scorecard
from hpcstoch.analyses.scorecard.steps import StepScorecard
from hpcstoch.analyses.scorecard.verdict import Purpose, Verdict
from hpcstoch.core.choices import DEFAULT_SEED
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.core.timeline import Steps
from hpcstoch.engine.run import Run
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.finer import Finer
from hpcstoch.generators.generator import Simulator

SEQUENCES, _LARGE_RECORD = 200, 10**5  # A record of more values than that gets half as many sequences.
_FAULTS_TOLD = 4
REJECTION = ": the record rejects it for "


class Judge:
    """It draws with one seed of its own, so that a verdict is of the record and the model, not of a study's seed."""

    def __init__(self, run: Run, record: Record, purpose: Purpose) -> None:
        self.purpose, self._runner, self._card = purpose, run.runner, Scorecard.define(record)

    def verdict(self, simulator: Simulator) -> Verdict:
        card = self._card
        count = SEQUENCES if card.gaps.size <= _LARGE_RECORD else SEQUENCES // 2
        function = partial(analyse_block, card, simulator, DEFAULT_SEED, card.years)
        blocks = self._runner("scorecard", function, self._runner.blocks(count, card.gaps.size))
        return Verdict(card.scores([cells for outcome, _ in blocks for cells in outcome]), self.purpose)


def score_steps(run: Run, observed: Steps, name: str, generator: Finer, writer: ResultWriter) -> dict[str, Score]:
    """Also writes each statistic's range, for the report."""
    card, dated = StepScorecard.of(observed), replace(generator, first_month=observed.timeline.first_month)
    function = partial(analyse_block, card, dated, DEFAULT_SEED, card.years)
    blocks = run.runner("scorecard", function, run.runner.blocks(SEQUENCES // 2, observed.flows.size))
    sequences = [cells for outcome, _ in blocks for cells in outcome]
    for statistic, values in card.ranges(sequences).items():
        units = FLOW if statistic.endswith(("duration", "imum")) else "1"
        point = {"flow_duration": "percentile", "autocorrelation": "lag"}.get(statistic.partition("/")[2], "value")
        writer.array(f"/scorecard/{name}/{statistic}", values, ("scored_site", point, "record_low_median_high"), units)
    return card.scores(sequences)


def write_verdicts(run: Run, writer: ResultWriter | None, verdicts: Mapping[str, Verdict], advice: str = "") -> None:
    """To the summary and the table. A model with faults gets a warning, which ends with `advice`."""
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


def scorecard_lines(summary: Mapping[str, Any]) -> list[str]:
    lines = [f"chosen     {summary['choice']['why']}"] if "choice" in summary else []
    if len(cards := summary.get("scorecard", {})) == 1:
        ((name, card),) = cards.items()
        verdict = "the record rejects it, as a warning explains" if card["faults"] else "the record does not reject it"
        lines.append(
            f"scorecard  {name} has {100 * card['inside']:.0f} % of the record's statistics in range; {verdict}"
        )
    return lines
