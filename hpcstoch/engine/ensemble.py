"""The sequences that a study works on: from frameworks that it fits to a record, or from a model that is fitted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from hpcstoch.analyses.analysis import Analysis, analyse_block
from hpcstoch.core.blocks import Outcome
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.flow_record import FLOW, FlowRecord
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.engine.flow_model import FlowModel, checksum_of, load_model, parts_of
from hpcstoch.engine.frameworks import choose_frameworks, fit_frameworks
from hpcstoch.engine.inputs import Input, first_month, is_model, label_of, load_record
from hpcstoch.engine.options import model_options
from hpcstoch.engine.run import Plan, Run
from hpcstoch.formats.results.writer import ResultWriter
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.generators.basin import Basin, basin_of, year_spans
from hpcstoch.generators.generator import Generator, warn_of_zeros
from hpcstoch.generators.table import FRAMEWORKS

_MOST_SEQUENCE_VALUES = 2**24
# The sequences and the years that stand in for a record that a model was saved without.
_STAND_IN = 100


@dataclass(frozen=True)
class Ensemble:
    run: Run
    record: Record  # Of the sites that are generated. It has no years if a model was saved without it.
    splits: tuple[Split, ...]
    table: FlowRecord | None
    frameworks: dict[str, Mapping[str, Any]]  # The settings of each.
    fit: Callable[[int], dict[str, Generator]]  # For this many sequences.
    sequences: int
    years: int
    seed: int
    units: str | None
    checksums: Mapping[str, str]
    layout: str

    @property
    def has_record(self) -> bool:
        return bool(len(self.record.flows))

    def reference(self) -> Record:
        """What an analysis takes its thresholds from: the record or, lacking one, many years of the model."""
        if self.has_record:
            return self.record
        (generator,) = self.fit(_STAND_IN).values()
        flows = generator.draw(self.seed, range(_STAND_IN), _STAND_IN).flows
        return self.record.with_water_years(0, flows.reshape(-1, *flows.shape[2:]))

    def plan(
        self,
        settings: dict[str, Any],
        write: Callable[[dict[str, Generator], ResultWriter], object],
        values: int = 0,
        checksums: Mapping[str, str] | None = None,
    ) -> Plan:
        """`settings` and `checksums` are those that the study has beside the ensemble's."""

        def fit_and_write(writer: ResultWriter) -> None:
            # All are fitted first, so that one that cannot be does not waste the others' time.
            generators, complete = self.fit(self.sequences), self.record.complete
            self.run.summary.update(
                complete_years=int(complete.sum()), years_used=year_spans(self.record.years[complete])
            )
            writer.flow_units = self.units or FLOW
            write(generators, writer)

        def check() -> None:
            self.fit(1)

        every = {**self.checksums, **(checksums or {})}
        return Plan(self._settings() | settings, fit_and_write, every, self.table, values, self.layout, check)

    def analyse(
        self, name: str, generator: Generator, analysis: Analysis[Outcome], take: Callable[[Outcome], object]
    ) -> int:
        """Give `take` the outcome of each block of one framework's sequences, in order. Returns how many flows were
        set to 0."""
        steps, runner, zeros = 1 if analysis.annual_only else self.record.seasons, self.run.runner, 0

        def count_and_take(outcome: tuple[Outcome, int]) -> None:
            nonlocal zeros
            zeros += outcome[1]
            take(outcome[0])

        blocks = runner.blocks(self.sequences, self.years * steps * len(self.record.sites))
        runner.stream(name, partial(analyse_block, analysis, generator, self.seed, self.years), blocks, count_and_take)
        warn_of_zeros(self.run.findings, name, zeros)
        return zeros

    def _settings(self) -> dict[str, Any]:
        return {
            "sites": self.record.sites,
            "splits": {
                split.whole: {"parts": split.parts, "fixed": split.fixed, "shares": np.asarray(split.shares).tolist()}
                for split in self.splits
            },
            "water_year_start": self.record.year_start + 1,
            "frameworks": self.frameworks,
            "sequences": self.sequences,
            "years": self.years,
            "seed": self.seed,
        }


def load_ensemble(source: Input, options: Settings, run: Run) -> Ensemble:
    ensemble = _of_model(source, options, run) if is_model(source) else _of_record(source, options, run)
    record = ensemble.record
    if ensemble.years > (most := _MOST_SEQUENCE_VALUES // (record.seasons * len(record.sites))):
        raise InputError(
            f"{setting('years')} is {ensemble.years}; with these sites it can be {most}, so raise "
            f"{setting('sequences')} instead"
        )
    return ensemble


def _basin(table: FlowRecord, month: int, hierarchy: Mapping[str, Any], findings: Findings) -> Basin:
    record = table.monthly("disaggregation needs a row for each month", month)
    return basin_of(record, hierarchy.get("groups", {}), hierarchy.get("shares", {}), table.label, findings)


def _of_record(source: Input, options: Settings, run: Run) -> Ensemble:
    # These do not depend on one another, so the problems of all three are found in one pass.
    with run.findings.collecting():
        table = load_record(source, options, run.findings)
    with run.findings.collecting():
        month = first_month(options)
    with run.findings.collecting():
        chosen = choose_frameworks(options)
    run.findings.raise_errors()
    basin, seed = _basin(table, month, options, run.findings), options["seed"]
    strict = [name for name, one in chosen.items() if not one.framework.uses_gaps]
    if strict and len(gaps := basin.record.years[~basin.record.complete]):
        others = some(name for name, row in FRAMEWORKS.items() if row.uses_gaps)
        run.findings.warn(
            f"{table.label}: {len(gaps)} years that have gaps are dropped by {some(strict, 9)}: {year_spans(gaps)}; "
            f"{others} uses them"
        )
    return Ensemble(
        run=run,
        record=basin.record,
        splits=basin.hierarchy.splits,
        table=table,
        frameworks={name: one.framework.preset for name, one in chosen.items()},
        fit=lambda sequences: fit_frameworks(chosen, basin, seed, sequences, run.runner, run.findings),
        sequences=options["sequences"],
        years=options["years"],
        seed=seed,
        units=table.units,
        checksums=table.checksums,
        layout="table",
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
        findings.warn(warning)
    if (sets := generator.parameter_sets) and sets < options["sequences"]:
        findings.warn(
            f"{label}: has {counted(sets, 'set')} of parameters, which repeat in {options['sequences']:,} sequences; "
            "fit it with more draws"
        )
    if fitted:
        basin = _basin(fitted.table, model.water_year_start, fitted.hierarchy, Findings(silent=True))
        record, splits, settings = basin.record, basin.hierarchy.splits, fitted.settings
    else:
        findings.warn(
            f"{label}: was saved without its record, so nothing is compared with that, and a threshold such as the "
            "mean is the model's own; fit it again to mend this"
        )
        empty = Record(model.sites, MONTHS, 0, np.empty((0, len(model.sites))), model.water_year_start - 1)
        record, splits = replace(empty, first=empty.start_of(0)), ()
        settings = dict(FRAMEWORKS[model.framework].preset) if model.framework in FRAMEWORKS else {}
    return Ensemble(
        run=run,
        record=record,
        splits=splits,
        table=fitted.table if fitted else None,
        frameworks={model.framework: settings},
        fit=lambda sequences: {model.framework: generator},
        sequences=options["sequences"],
        years=options["years"],
        seed=options.get("seed", seed),
        units=model.units,
        checksums=checksums,
        layout="model",
    )


def ensemble_lines(summary: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    """The start of a study's summary."""
    sites, frameworks = counted(len(settings["sites"]), "site"), list(settings["frameworks"])
    years = f"{summary['complete_years']} complete years: {summary['years_used']}"
    by = frameworks[0] if len(frameworks) == 1 else f"each of {len(frameworks)} frameworks"
    return [
        f"record     {sites}, {years if summary['complete_years'] else 'whose flows the model was saved without'}",
        f"generated  {counted(settings['sequences'], 'sequence')} of {counted(settings['years'], 'year')}, by {by}",
    ]
