"""The sequences that a study works on: from frameworks that it fits to a record, or from a model that is fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from hpcstoch.analyses.analysis import Analysis, analyse_block
from hpcstoch.analyses.droughts.nesting import nested_pairs
from hpcstoch.analyses.scorecard.steps import scored_sites
from hpcstoch.analyses.scorecard.verdict import FLOWS, Purpose
from hpcstoch.core.blocks import Outcome
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.choices import Step
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.flow_record import FLOW, FlowRecord
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import PLACES, Steps
from hpcstoch.engine import scoring
from hpcstoch.engine.climates import Changer, Climate, change_climate, climate_lines
from hpcstoch.engine.dating import first_generated_month
from hpcstoch.engine.fitting import Fitted, Fitter
from hpcstoch.engine.flow_model import FlowModel, checksum_of, load_model, parts_of
from hpcstoch.engine.frameworks import Chosen, choose_frameworks
from hpcstoch.engine.inputs import Input, first_month, is_model, label_of, load_years
from hpcstoch.engine.options import model_options
from hpcstoch.engine.run import Plan, Run
from hpcstoch.engine.stepping import Stepping
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.generators.basin import Basin, basin_of, year_spans
from hpcstoch.generators.finer import Finer, FittedToWeeks
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.generator import Generator, warn_of_zeros
from hpcstoch.generators.table import FRAMEWORKS, GENERATOR_OPTIONS

_MOST_SEQUENCE_VALUES = 2**24
# The sequences and the years that stand in for a record that a model was saved without.
_STAND_IN = 100


@dataclass(frozen=True)
class Ensemble:
    run: Run
    record: Record  # Of the sites that are generated. It has no years if a model was saved without it.
    basin: Basin | None
    table: FlowRecord | None
    asked: dict[str, Chosen]  # To be fitted.
    by_default: bool  # Whether the user said nothing of a framework.
    ready: dict[str, Fitted]  # A model that is fitted already.
    sequences: int
    years: int
    seed: int
    units: str | None
    checksums: Mapping[str, str]
    stepping: Stepping | None = None  # For weeks or days.
    climate: Climate = Climate()  # noqa: RUF009, a named tuple is immutable

    @property
    def has_record(self) -> bool:
        return self.basin is not None

    @property
    def frameworks(self) -> dict[str, Mapping[str, Any]]:
        """The settings of each that is asked for."""
        return _presets(self.ready or self.asked)

    def in_steps(self, step: str, options: Settings) -> "Ensemble":
        """For a study at this step."""
        if options.get("from_months") and step != "weekly":
            raise InputError(f"{setting('from_months', True)} is for {setting('timestep', 'weekly')} alone")
        if step not in ("weekly", "daily"):
            return self
        if self.table is None:
            raise InputError(f"the model was saved without its record, which {step} flows need; fit it again")
        _check_years(self, PLACES[step])
        start = first_generated_month(self.table, self.record.year_start + 1, options)
        stepping = Stepping.of(
            self.table, self.record, cast(Step, step), start, options["from_months"], self.run.findings
        )
        return replace(self, stepping=stepping)

    def in_climate(self, options: Settings) -> "Ensemble":
        return replace(self, climate=Climate.of(options))

    @property
    def observed(self) -> Steps | None:
        """The record's weeks or days, for a study of them."""
        return self.stepping.observed if self.stepping else None

    def warn_of_nesting(self) -> None:
        """For a study of the sites' total."""
        if self.has_record and (pairs := nested_pairs(self.record)):
            examples = some((f"{upper!r} above {lower!r}" for upper, lower in pairs), 2)
            outlet = self.record.sites[np.nanmean(self.record.flows, axis=0).argmax()]
            self.run.findings.warn(
                f"the sites look nested ({examples}), so their sum counts the same water more than once; to study one "
                f"site, name it with {setting('at')}, such as {setting('at', outlet)}"
            )

    @property
    def steps_a_year(self) -> int:
        return PLACES[self.stepping.step] if self.stepping else self.record.seasons

    def fitter(self, purpose: Purpose, sequences: int) -> Fitter:
        assert self.basin is not None and self.table is not None
        return Fitter(self.run, self.basin, self.table.label, purpose, self.seed, sequences)

    def reference(self) -> Record:
        """What an analysis takes its thresholds from: the record or, lacking one, many years of the model."""
        if self.has_record:
            return self.record
        (model,) = self.ready.values()
        flows = model.generator.draw(self.seed, range(_STAND_IN), _STAND_IN).flows
        return self.record.with_water_years(0, flows.reshape(-1, *flows.shape[2:]))

    def plan(
        self,
        settings: dict[str, Any],
        write: Callable[[dict[str, Fitted], ResultWriter], object],
        values: int = 0,
        checksums: Mapping[str, str] | None = None,
        purpose: Purpose = FLOWS,
        draws: int = 0,
    ) -> Plan:
        """`settings` and `checksums` are those that the study has beside the ensemble's. It needs `draws` sets of any
        uncertain parameters, if that is more than its sequences."""

        def fit_and_write(writer: ResultWriter) -> None:
            complete, fitted, writer.flow_units = self.record.complete, self.ready, self.units or FLOW
            self.run.summary.update(
                complete_years=int(complete.sum()), years_used=year_spans(self.record.years[complete])
            )
            if self.has_record:
                # All are fitted first, so that one that cannot be does not waste the others' time.
                fitter = self.fitter(purpose, max(self.sequences, draws, scoring.SEQUENCES))
                fitted = self.scored(fitter, self._fitted(fitter), writer)
            if list(fitted) != list(self.frameworks):
                self.run.resolved["frameworks"] = _presets(fitted)
            write({name: self._changed(name, one, writer) for name, one in fitted.items()}, writer)

        def check() -> None:
            for one in (self._fitted(self.fitter(purpose, 1)) if self.has_record else self.ready).values():
                self.changer(one).check(self.climate)

        every, layout = {**self.checksums, **(checksums or {})}, "model" if self.ready else "table"
        settings |= self.climate.settings | (self.stepping.settings if self.stepping else {})
        months = self.table.in_steps("monthly") if self.table else None
        return Plan(self._settings() | settings, fit_and_write, every, months, values, layout, check)

    def changer(self, fitted: Fitted) -> Changer:
        return Changer(fitted.generator, self.record, self.seed)

    def _changed(self, name: str, fitted: Fitted, writer: ResultWriter) -> Fitted:
        """The scorecard is of the unchanged climate, since that is the record's."""
        if not self.climate.is_changed:
            return fitted
        size = self.sequences, self.years
        generator, change = change_climate(self.run, writer, name, self.changer(fitted), self.climate, *size)
        return fitted._replace(generator=generator, mean_change=change)

    def _fitted(self, fitter: Fitter) -> dict[str, Fitted]:
        fitted = self.ready or fitter.fit(self.asked, by_default=self.by_default)
        return (
            {name: self.stepping.finer(name, one, fitter) for name, one in fitted.items()} if self.stepping else fitted
        )

    def scored(
        self, fitter: Fitter, fitted: dict[str, Fitted], writer: ResultWriter | None = None
    ) -> dict[str, Fitted]:
        """Where the record rejects the default framework, the warning names a better one."""
        verdicts = {name: one.verdict or fitter.judge.verdict(one.generator) for name, one in fitted.items()}
        advice = ""
        if self.by_default and "choice" not in self.run.summary and any(one.faults for one in verdicts.values()):
            best = fitter.best(first_to_pass=True)
            if best.name not in fitted:
                self.run.summary["better_framework"] = best.name
                how = "does better, though the record rejects it too" if best.verdict.faults else "passes"
                advice = f". {setting('framework', best.name)} {how}"
        if any(isinstance(one.generator, FittedToWeeks) for one in fitted.values()):
            advice = f". {setting('from_months', True)} may do better"
        if self.stepping and writer:
            observed = self.stepping.observed
            writer.labels(
                "/scorecard/sites", [self.record.sites[k] for k in scored_sites(len(self.record.sites))], "scored_site"
            )
            for name, one in fitted.items():
                scores = scoring.score_steps(self.run, observed, name, cast(Finer, one.generator), writer)
                verdicts[name] = replace(verdicts[name], scores={**verdicts[name].scores, **scores})
        scoring.write_verdicts(self.run, writer, verdicts, advice)
        return {name: one._replace(verdict=verdicts[name]) for name, one in fitted.items()}

    def analyse(
        self, name: str, generator: Generator, analysis: Analysis[Outcome], take: Callable[[Outcome], object]
    ) -> int:
        """Give `take` the outcome of each block of one framework's sequences, in order. Returns how many flows were
        set to 0."""
        zeros = 0

        def count_and_take(outcome: tuple[Outcome, int]) -> None:
            nonlocal zeros
            zeros += outcome[1]
            take(outcome[0])

        function = partial(analyse_block, analysis, generator, self.seed, self.years)
        self.run.runner.stream(name, function, self.blocks(analysis), count_and_take)
        self.warn_of_zeros(name, zeros)
        return zeros

    def warn_of_zeros(self, name: str, zeros: int) -> None:
        warn_of_zeros(
            self.run.findings, name, zeros, self.sequences * self.years * self.record.seasons * len(self.record.sites)
        )

    def blocks(self, analysis: Analysis[Any]) -> list[range]:
        steps = 1 if analysis.annual_only else self.steps_a_year
        return self.run.runner.blocks(self.sequences, self.years * steps * len(self.record.sites))

    def _settings(self) -> dict[str, Any]:
        return {
            "sites": self.record.sites,
            "splits": {
                split.whole: {"parts": split.parts, "fixed": split.fixed, "shares": np.asarray(split.shares).tolist()}
                for split in (self.basin.hierarchy.splits if self.basin else ())
            },
            "water_year_start": self.record.year_start + 1,
            "frameworks": self.frameworks,
            "auto_if_refused": self.by_default,
            "sequences": self.sequences,
            "years": self.years,
            "seed": self.seed,
        }


def _presets(frameworks: Mapping[str, Chosen | Fitted]) -> dict[str, Mapping[str, Any]]:
    return {name: one.framework.preset if one.framework else {} for name, one in frameworks.items()}


def load_ensemble(source: Input, options: Settings, run: Run) -> Ensemble:
    ensemble = _of_model(source, options, run) if is_model(source) else _of_record(source, options, run)
    _check_years(ensemble, ensemble.record.seasons)
    return ensemble


def _check_years(ensemble: Ensemble, steps_a_year: int) -> None:
    if ensemble.years > (most := _MOST_SEQUENCE_VALUES // (steps_a_year * len(ensemble.record.sites))):
        raise InputError(
            f"{setting('years')} is {ensemble.years}; with these sites it can be {most}, so raise "
            f"{setting('sequences')} instead"
        )


def _basin(table: FlowRecord, month: int, hierarchy: Mapping[str, Any], findings: Findings) -> Basin:
    record = table.monthly("disaggregation needs a row for each month", month)
    return basin_of(record, hierarchy.get("groups", {}), hierarchy.get("shares", {}), table.label, findings)


def _of_record(source: Input, options: Settings, run: Run) -> Ensemble:
    # These do not depend on one another, so the problems of all three are found in one pass.
    with run.findings.collecting():
        table = load_years(source, options, run.findings)
    with run.findings.collecting():
        month = first_month(options)
    with run.findings.collecting():
        chosen = choose_frameworks(options)
    run.findings.raise_errors()
    basin = _basin(table, month, options, run.findings)
    return Ensemble(
        run=run,
        record=basin.record,
        basin=basin,
        table=table,
        asked=chosen,
        by_default=not options.keys() & {"framework", "frameworks", *(option.name for option in GENERATOR_OPTIONS)},
        ready={},
        sequences=options["sequences"],
        years=options["years"],
        seed=options["seed"],
        units=table.units,
        checksums=table.checksums,
    )


def _of_model(source: Input, options: Settings, run: Run) -> Ensemble:
    label, findings = label_of(source), run.findings
    if given := [setting(option.name) for option in model_options() if option.name in options]:
        raise InputError(f"{label}: is fitted already, so leave out {some(given)}, or fit another model")
    if isinstance(source, FlowModel):
        model, checksums = source, {label: checksum_of(source)}
    else:
        model, checksums = load_model(Path(label)), {Path(label).name: checksum(read_bytes(Path(label)))}
    generator, seed, fitted = parts_of(model)
    findings.tell(f"model      {model.framework}, fitted to {model.record.splitlines()[0]}")
    for warning in model.warnings:
        if scoring.REJECTION not in warning:  # The study gives its own verdict, for its own purpose.
            findings.warn(warning)
    if (sets := generator.parameter_sets) and sets < options["sequences"]:
        findings.warn(
            f"{label}: has {counted(sets, 'set')} of parameters, which repeat in {options['sequences']:,} sequences; "
            "fit it with more draws"
        )
    basin: Basin | None
    framework: Framework | None
    if fitted:
        basin = _basin(fitted.table, model.water_year_start, fitted.hierarchy, Findings(silent=True))
        record, framework = basin.record, FRAMEWORKS[fitted.row].varied(fitted.settings)
    else:
        findings.warn(
            f"{label}: was saved without its record, so nothing is compared with that, and a threshold such as the "
            "mean is the model's own; fit it again to mend this"
        )
        empty = Record(model.sites, MONTHS, 0, np.empty((0, len(model.sites))), model.water_year_start - 1)
        basin, record, framework = None, replace(empty, first=empty.start_of(0)), FRAMEWORKS.get(model.framework)
    return Ensemble(
        run=run,
        record=record,
        basin=basin,
        table=fitted.table if fitted else None,
        asked={},
        by_default=False,
        ready={model.framework: Fitted(generator, framework)},
        sequences=options["sequences"],
        years=options["years"],
        seed=options.get("seed", seed),
        units=model.units,
        checksums=checksums,
    )


def purpose_of(settings: Mapping[str, Any], question: str) -> Purpose:
    """The months do not matter to a study of years, nor does the total to one of a site."""
    step = settings["timestep"]
    return Purpose(f"{step} {question}", float(step != "annual"), 1.0, float(settings["at"] == "total"))


def ensemble_lines(summary: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """The start of a study's summary."""
    sites, frameworks = counted(len(settings["sites"]), "site"), list(settings["frameworks"])
    years = f"{summary['complete_years']} complete years: {summary['years_used']}"
    if not summary["complete_years"]:
        years = (
            "no year complete at all of them" if "scorecard" in summary else "whose flows the model was saved without"
        )
    by = frameworks[0] if len(frameworks) == 1 else f"each of {len(frameworks)} frameworks"
    by += {"weekly": ", in weeks", "daily": ", in days"}.get(settings.get("timestep", ""), "")
    return [
        f"record     {sites}, {years}",
        f"generated  {counted(settings['sequences'], 'sequence')} of {counted(settings['years'], 'year')}, by {by}",
        *scoring.scorecard_lines(summary),
        *climate_lines(summary, settings),
    ]
