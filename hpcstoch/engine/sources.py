"""From an ensemble to its sources: each framework is fitted, divided into weeks or days, scored and made predictive."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from hpcstoch.analyses.scorecard.judge import SEQUENCES
from hpcstoch.analyses.scorecard.verdict import FLOWS, Purpose
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.spelling import setting
from hpcstoch.engine import scoring
from hpcstoch.engine.ensemble import Ensemble
from hpcstoch.engine.fitting import Fitter
from hpcstoch.engine.preparing import write_prepared
from hpcstoch.engine.run import Plan, Run
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.basin import year_spans
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.predictive import Predictive
from hpcstoch.generators.source import Source

Sources = Mapping[str, Source]  # By the names of their frameworks.


def plan_of(
    run: Run,
    ensemble: Ensemble,
    settings: dict[str, Any],
    write: Callable[[Sources, ResultWriter], object],
    climate: Climate,
    values: int = 0,
    purpose: Purpose = FLOWS,
) -> Plan:
    """Plan a study that has these `settings` beside the ensemble's. `write` gets its sources in the record's climate.

    They must be able to have `climate`.
    """

    def sources(draws: int, writer: ResultWriter | None) -> Sources:
        found = fitted_sources(run, ensemble, purpose, draws, writer, scored=bool(writer))
        for source in found.values() if climate.dry_spells != 1.0 else ():
            source.with_longer_dry_spells(climate.dry_spells)
        return found

    def fit_and_write(writer: ResultWriter) -> None:
        record, writer.flow_units = ensemble.record, ensemble.record.units or FLOW
        run.summary.update(
            complete_years=int(record.complete.sum()), years_used=year_spans(record.years[record.complete])
        )
        write_prepared(run, writer, ensemble.basin and ensemble.basin.prepared)
        found = sources(max(ensemble.sequences, settings.get("refits", 0), SEQUENCES), writer)
        if list(found) != list(ensemble.frameworks):
            run.resolved["frameworks"] = {
                name: getattr(one.origin.framework, "preset", {}) for name, one in found.items()
            }
        write({name: predictive(run, one) for name, one in found.items()} if ensemble.predictive else found, writer)

    def check() -> None:
        sources(1, None)

    months, layout = ensemble.table and ensemble.table.in_steps("monthly"), "model" if ensemble.saved else "table"
    return Plan(ensemble.settings | settings, fit_and_write, ensemble.checksums, months, values, layout, check)


def predictive(run: Run, source: Source) -> Source:
    return source.wrapped(partial(Predictive.of, run.runner))


def fitted_sources(
    run: Run, ensemble: Ensemble, purpose: Purpose, draws: int, writer: ResultWriter | None = None, scored: bool = True
) -> Sources:
    """Fit every framework, with `draws` sets of any uncertain parameters. The scorecards go to the writer, if any."""
    if ensemble.basin is None or ensemble.table is None:
        return ensemble.saved
    fitter, stepping = (
        Fitter(run, ensemble.basin, ensemble.table.label, purpose, ensemble.seed, draws),
        ensemble.stepping,
    )
    fitted = ensemble.saved or fitter.fit(ensemble.asked, by_default=ensemble.by_default)
    divided = (
        {
            name: stepping.divided(one, ensemble.preparation, partial(fitter.to_weeks, name))
            for name, one in fitted.items()
        }
        if stepping
        else {}
    )
    if not scored:
        return divided or fitted
    verdicts, advice = {name: fitter.judge.verdict(one) for name, one in (divided or fitted).items()}, ""
    if ensemble.by_default and "choice" not in run.summary and any(one.faults for one in verdicts.values()):
        advice = _advice(run, fitter, fitted)
    if stepping and writer:
        verdicts = scoring.with_steps(run, stepping.observed, ensemble.record.sites, divided, verdicts, writer)
        if any(map(stepping.fits_weeks, fitted.values())):
            advice = f". {setting('from_months', True)} may do better"
    scoring.write_verdicts(run, writer, verdicts, advice)
    return divided or fitted


def _advice(run: Run, fitter: Fitter, rejected: Sources) -> str:
    """Name a better framework than the default, if there is one."""
    if (best := fitter.best(first_to_pass=True)).name in rejected:
        return ""
    run.summary["better_framework"] = best.name
    how = "does better, though the record rejects it too" if best.verdict.faults else "passes"
    return f". {setting('framework', best.name)} {how}"
