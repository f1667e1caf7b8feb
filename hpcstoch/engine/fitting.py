"""Fitting the frameworks that a study is asked for, with `auto` where that is asked for or the default is refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from hpcstoch.analyses.scorecard.choice import Choice, choose
from hpcstoch.analyses.scorecard.judge import Judge
from hpcstoch.analyses.scorecard.verdict import Purpose
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.loading import load
from hpcstoch.core.spelling import setting, spelled_as_keys
from hpcstoch.engine.frameworks import Chosen
from hpcstoch.engine.run import Run
from hpcstoch.generators.basin import Basin, check_complete_years, year_spans
from hpcstoch.generators.framework import Framework
from hpcstoch.generators.generator import Fitted, Fitting
from hpcstoch.generators.table import AUTO, CANDIDATES, FRAMEWORKS


@dataclass(frozen=True)
class Fitter:
    run: Run
    basin: Basin
    label: str  # Of the record.
    purpose: Purpose
    seed: int
    sequences: int
    candidates: tuple[str, ...] = CANDIDATES
    _shared: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.run.runner, self.basin.record, self.purpose)

    def fit(self, chosen: Mapping[str, Chosen], *, by_default: bool = False) -> dict[str, Fitted]:
        """Fit each, naming it in its warnings and errors. One that was only chosen `by_default` gives way to auto."""
        fitted, failures = dict[str, Fitted](), Findings()
        for name, one in chosen.items():
            with failures.collecting():
                if one.framework is AUTO:
                    fitted |= self._auto()
                else:
                    fitted[name] = self.generator(name, one, self.run.findings)
        if failures.errors and by_default:
            more = f" (and {counted(len(failures.errors) - 1, 'more reason')})" * (len(failures.errors) > 1)
            self.run.findings.warn(
                f"the default framework cannot be fitted to this record, so {setting('framework', AUTO.name)} is "
                f"used. {failures.errors[0].partition('; ')[0]}{more}"
            )
            fitted = self._auto()
        else:
            failures.raise_errors()
        self._warn_of_gaps([name for name, one in fitted.items() if one.framework and not one.framework.uses_gaps])
        return fitted

    def best(self, *, first_to_pass: bool = False) -> Choice:
        def generator(name: str, findings: Findings) -> Fitted:
            return self.generator(name, Chosen(FRAMEWORKS[name]), findings)

        return choose(self.candidates, generator, self.judge, first_to_pass)

    def _auto(self) -> dict[str, Fitted]:
        if self.run.validating:  # The first candidate takes any record that another does, so it settles the matter.
            name = self.candidates[0]
            return {name: self.generator(name, Chosen(FRAMEWORKS[name]), self.run.findings)}
        choice = self.best()
        self.run.summary["choice"] = choice.summary
        for warning in choice.warnings:
            self.run.findings.warn(warning)
        return {choice.name: choice.fitted}

    def generator(self, name: str, chosen: Chosen, findings: Findings) -> Fitted:
        framework, own, (record, hierarchy, prepared) = chosen.framework, Findings(silent=True), self.basin
        if record.seasons == 1 and not framework.fits_years:
            raise InputError(f"{name}: is a model of months, and {self.label} has a row for each year")
        if not framework.takes_any_gaps:
            check_complete_years(record, self.label)
        fitting = Fitting(framework.settings, self.run.runner, own, self.seed, self.sequences, hierarchy, self._shared)
        try:
            with spelled_as_keys(chosen.own_keys, f"frameworks.{name}"):
                generator = load(framework.generator).fit(record, fitting)
        except InputError as error:
            raise type(error)(*(f"{name}: {problem}" for problem in error.problems)) from error.__cause__
        for warning in own.warnings:
            findings.warn(f"{name}: {warning}")
        return Fitted(generator, record, hierarchy, framework, record.year_start, prepared)

    def to_weeks(self, name: str, framework: Framework, weeks: Basin) -> Fitted:
        return replace(self, basin=weeks).generator(name, Chosen(framework), self.run.findings)

    def _warn_of_gaps(self, strict: list[str]) -> None:
        record = self.basin.record
        if strict and len(gaps := record.years[~record.complete]):
            others = " and ".join(name for name, row in FRAMEWORKS.items() if row.uses_gaps)
            self.run.findings.warn(
                f"{self.label}: {len(gaps)} years that have gaps are dropped by {some(strict, 9)}: {year_spans(gaps)}; "
                f"{others} use them"
            )
