"""Writing a study's scorecards, and saying what its sources get wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hpcstoch.analyses.scorecard.card import Score
from hpcstoch.analyses.scorecard.judge import SEQUENCES, cells_of
from hpcstoch.analyses.scorecard.steps import StepScorecard
from hpcstoch.analyses.scorecard.verdict import Verdict
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.timeline import Steps
from hpcstoch.engine.run import Run
from hpcstoch.formats.parquet import Labels
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.weeks_and_days import WeeksOrDays

_FAULTS_TOLD = 4
REJECTION = ": the record rejects it for "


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
        cells = cells_of(run.runner, card, replace(source, first_month=observed.timeline.first_month), SEQUENCES // 2)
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
