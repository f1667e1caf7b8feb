"""Where the inflows of `simulate`'s scenarios come from, if not from the solver's model, and how they score."""

from dataclasses import replace

import numpy as np

from hpcstoch.analyses.scorecard.judge import SEQUENCES, Judge
from hpcstoch.analyses.scorecard.verdict import Purpose
from hpcstoch.annual.years import LEAST_YEARS
from hpcstoch.core.calendar import MONTHS, YearlyCycle
from hpcstoch.core.case import Case
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.engine.climates import in_climate
from hpcstoch.engine.fitting import Fitter
from hpcstoch.engine.frameworks import Chosen, choose_frameworks
from hpcstoch.engine.options import FRAMEWORK, PREDICTIVE, PREPARATION_OPTIONS
from hpcstoch.engine.preparing import warn_of_guesses, write_prepared
from hpcstoch.engine.run import Run
from hpcstoch.engine.scoring import write_verdicts
from hpcstoch.engine.sources import predictive
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.generators.basin import basin_of
from hpcstoch.generators.climate_change import Climate
from hpcstoch.generators.generator import Fitted
from hpcstoch.generators.par import DeliveredPar
from hpcstoch.generators.table import AUTO, CANDIDATES, FRAMEWORKS
from hpcstoch.par.estimation import years_to_fit
from hpcstoch.par.lags import observed_before
from hpcstoch.par.periodic import Periodic
from hpcstoch.par.process import StochasticProcess
from hpcstoch.par.scenarios import OtherInflows, ScenarioModel
from hpcstoch.preparation.steps import Preparation

_SCENARIOS = Purpose("scenarios", 3.0, 1.0, 1.0)
_PAST_YEARS, _CHECKED_YEARS = 2, 100


def chosen_framework(case: Case, options: Settings) -> dict[str, Chosen]:
    """The one that the option `framework` names, with those of the study's options that it takes; or none."""
    if "framework" not in options:
        if Climate.of(options).is_changed:
            raise InputError(
                f"a changed climate is for a generator's scenarios, since the solver's model must stay the record's; "
                f"pass {setting('framework', 'copula')} too"
            )
        if given := [
            one.name for one in (PREDICTIVE, *PREPARATION_OPTIONS) if options.get(one.name) not in (None, False, "none")
        ]:
            raise InputError(
                f"{setting(given[0])} is for a generator's scenarios, and not for the solver's own model; "
                f"pass {setting('framework', 'copula')} too"
            )
        return {}
    able = [AUTO.name, *(name for name, row in FRAMEWORKS.items() if row.continues)]
    refusal = InputError(
        f"{setting('framework')} is {options['framework']!r}; scenarios go on from the last observed flows, so it "
        f"must be one of {', '.join(able)}"
    )
    if ":" in str(options["framework"]):  # A user's code, which must not even be loaded.
        raise refusal
    (name, one), *others = choose_frameworks(Settings([FRAMEWORK], options)).items()
    if others or name not in able:
        raise refusal
    if options.get("scheme", "out_of_sample") != "out_of_sample":
        raise InputError(f"{setting('framework')} draws the inflows afresh, so leave out {setting('scheme')}")
    if "residuals" in options and not one.framework.takes("residuals"):
        raise InputError(f"{setting('residuals')} has no effect on the scenarios of {name}")
    if _is_weekly(case):
        if Climate.of(options).is_changed:
            raise InputError("a changed climate needs monthly stages; `generate` gives weeks in one")
        if name not in (AUTO.name, "copula"):
            raise InputError(f"{setting('framework')} is {name}; for weekly stages it must be copula")
        return {"copula": Chosen(FRAMEWORKS["copula"])}
    if _monthly_record(case) is None:
        raise InputError(f"{setting('framework')} needs an inflow history, and stages whose seasons are the 12 months")
    return {
        name: Chosen(one.framework.varied({k: v for k, v in options.items() if one.framework.takes(k)}))
        if one.framework.options
        else one
    }


def _is_weekly(case: Case) -> bool:
    return case.table is not None and case.table.weeks is not None


def _monthly_record(case: Case) -> Record | None:
    cycles = {case.horizon.cycles[stage.period.cycle] for stage in case.horizon.stages}
    cycle, hydros = cycles.pop(), case.hydros
    if cycles or case.history is None or not (isinstance(cycle, YearlyCycle) and cycle.firsts == MONTHS.firsts):
        return None
    names = hydros.names if len(set(hydros.names)) == len(hydros) else tuple(map(hydros.label, range(len(hydros))))
    return years_to_fit(case.history.by_period(cycle, names)[0], case.estimation)


def fit_framework(
    run: Run, case: Case, chosen: dict[str, Chosen], preparation: Preparation, seed: int
) -> tuple[Fitter, str, Fitted]:
    record = case.table.weekly() if case.table and _is_weekly(case) else _monthly_record(case)
    label = case.table.label if case.table else "the inflow history"
    assert record is not None
    # The months of a partial last year still give the scenarios their start, so dropping them from the fit is no news.
    basin = basin_of(record, {}, {}, label, Findings(silent=True), preparation)
    warn_of_guesses(run.findings, label, basin.prepared)
    fitter = Fitter(run, basin, label, _SCENARIOS, seed, 1, tuple(n for n in CANDIDATES if FRAMEWORKS[n].continues))
    ((name, fitted),) = fitter.fit(chosen).items()
    return fitter, name, fitted


def other_inflows(
    run: Run,
    case: Case,
    chosen: dict[str, Chosen],
    options: Settings,
    preparation: Preparation,
    seed: int,
    writer: ResultWriter,
) -> OtherInflows:
    fitter, name, fitted = fit_framework(run, case, chosen, preparation, seed)
    write_prepared(run, writer, fitted.prepared)
    run.summary["framework"] = name
    if not _is_weekly(case):
        write_verdicts(run, writer, {name: fitter.judge.verdict(fitted)})
    first, seasons = case.horizon.stages[0].period, fitter.basin.record.seasons
    past = observed_before(case, [first.shifted(-lag) for lag in range(_PAST_YEARS * seasons, 0, -1)])
    if len(unseen := np.flatnonzero(np.isnan(past).all(axis=0))):
        run.findings.warn(
            f"{some(map(case.hydros.label, unseen), 3)} has no flow in the {_PAST_YEARS} years before the first "
            "stage, so its scenarios start as any year might"
        )
    periods = np.array([stage.period.number - first.number for stage in case.horizon.stages])
    source = predictive(run, fitted) if options["predictive"] else fitted
    source, _ = in_climate(run, writer, name, source, Climate.of(options), (seed, SEQUENCES, _CHECKED_YEARS))
    return OtherInflows(source.continuation(past, first.number % seasons), seed, periods)


def score_model(run: Run, process: StochasticProcess, model: ScenarioModel, writer: ResultWriter) -> None:
    """Score the solver's own model as its scenarios deliver it, if it has a stage in every month and a record."""
    record, stages = _monthly_record(process.case), process.stages
    if record is None or "inflow" in model.pools or (~np.isnan(record.annual().flows)).sum(axis=0).min() < LEAST_YEARS:
        return
    whole = [t for t, stage in enumerate(stages) if stage.span == record.cycle.span(stage.period.number)]
    by_season = {stages[t].period.number % record.seasons: t for t in whole}
    if len(by_season) < record.seasons:
        return
    rows = np.array([by_season[season] for season in range(record.seasons)])
    periodic = Periodic.of_stages(
        model.recursion, process.tree.spatial, process.model.study.mean, rows, model.lognormal
    )
    delivered = DeliveredPar(periodic, model.treatment.method != "none", model.treatment.truncates_lags)
    record = basin_of(replace(record, year_start=0), {}, {}, "", Findings(silent=True)).record
    name = "PAR-A" if process.model.has_annual else "PAR"
    advice = f". For scenarios that are more like the record, pass {setting('framework', AUTO.name)}"
    write_verdicts(run, writer, {name: Judge(run.runner, record, _SCENARIOS).verdict(delivered)}, advice)
