"""What a study is asked to generate: from which record or saved model, by which frameworks, and how much."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from hpcstoch.core.choices import Step, Timestep
from hpcstoch.core.errors import Findings, InputError, counted, some
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.option import Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import SEASONS, Steps
from hpcstoch.engine.dating import first_generated_month
from hpcstoch.engine.flow_model import FlowModel, basin_of_table, checksum_of, fitted_of, load_model
from hpcstoch.engine.frameworks import Chosen, choose_frameworks
from hpcstoch.engine.inputs import Input, first_month, is_model, label_of, load_years
from hpcstoch.engine.options import model_options
from hpcstoch.engine.preparing import preparation_of, prepared_settings, warn_of_guesses
from hpcstoch.engine.request import UNUSED
from hpcstoch.engine.scoring import REJECTION
from hpcstoch.engine.shifts import SAME_THROUGHOUT
from hpcstoch.formats.text import checksum, read_bytes
from hpcstoch.generators.basin import Basin
from hpcstoch.generators.generator import Fitted
from hpcstoch.generators.stepping import Stepping
from hpcstoch.generators.table import GENERATOR_OPTIONS
from hpcstoch.preparation.steps import Preparation

_MOST_SEQUENCE_VALUES = 2**24
# The sequences and the years that stand in for a record that a model was saved without.
_STAND_IN = 100


@dataclass(frozen=True)
class Ensemble:
    basin: Basin | None  # This and the table are None for a model that was saved without its record.
    table: FlowRecord | None
    asked: dict[str, Chosen]  # The frameworks that are to be fitted.
    by_default: bool  # Whether the user said nothing of a framework.
    saved: dict[str, Fitted]  # Or else the one that is fitted already.
    sequences: int
    years: int
    seed: int
    checksums: Mapping[str, str]
    stepping: Stepping | None = None  # For weeks or days.
    predictive: bool | None = None  # With None its flows are not, but a study of risk gives that answer too.
    preparation: Preparation = field(default_factory=Preparation)

    @property
    def record(self) -> Record:
        """The observed flows of the sites that are generated. It has no years if a model was saved without it."""
        return self.basin.observed if self.basin else next(iter(self.saved.values())).record

    @property
    def observed(self) -> Steps | None:
        """The record's weeks or days, for a study of them."""
        return self.stepping.observed if self.stepping else None

    @property
    def steps_a_year(self) -> int:
        return SEASONS[self.stepping.step] if self.stepping else self.record.seasons

    @property
    def frameworks(self) -> dict[str, Mapping[str, Any]]:
        """The settings of each framework that is asked for."""
        return {name: one.framework.preset if one.framework else {} for name, one in (self.saved or self.asked).items()}

    @property
    def settings(self) -> dict[str, Any]:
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
            **(self.stepping.settings if self.stepping else {}),
            **({} if self.predictive is None else {"predictive": self.predictive}),
            **({"annual_record": True} if self.record.seasons == 1 else {}),
            **prepared_settings(self.basin and self.basin.prepared),
        }

    def step_for(self, usual: Timestep) -> Timestep:
        return "annual" if self.record.seasons == 1 else usual

    def reference(self) -> Record:
        """Give what a model takes its thresholds from: the record with its gaps filled, or else generated years."""
        if self.basin:
            return self.basin.prepared.filled if self.basin.prepared else self.record
        flows = next(iter(self.saved.values())).draw(self.seed, range(_STAND_IN), _STAND_IN).flows
        return self.record.with_water_years(0, flows.reshape(-1, *flows.shape[2:]))

    def as_asked(self, step: str, options: Settings, findings: Findings) -> "Ensemble":
        """Give it this step, and make it predictive or not if the options say which."""
        if options["predictive"] and self.basin is None:
            raise InputError("the model was saved without its record, which predictive flows need; fit it again")
        return replace(self, predictive=options.get("predictive", self.predictive))._in_steps(step, options, findings)

    def _in_steps(self, step: str, options: Settings, findings: Findings) -> "Ensemble":
        if options.get("from_months") and step != "weekly":
            raise InputError(f"{setting('from_months', True)} is for {setting('timestep', 'weekly')} alone")
        if self.record.seasons == 1 and options.get("timestep", "annual") != "annual":
            raise InputError(
                f"the record has a row for each year, and this study needs {step} flows; {setting('annual_from')} can "
                "join it to a gauge's record that has them"
            )
        if step not in ("weekly", "daily"):
            return self
        if self.table is None:
            raise InputError(f"the model was saved without its record, which {step} flows need; fit it again")
        start = first_generated_month(self.table, self.record.year_start + 1, options)
        stepping = Stepping.of(self.table, self.record, cast(Step, step), start, options["from_months"], findings)
        return replace(self, stepping=stepping)


def load_ensemble(source: Input, options: Settings, findings: Findings, step: str = "monthly") -> Ensemble:
    ensemble = (_of_model if is_model(source) else _of_record)(source, options, findings)
    if ensemble.years > (most := _MOST_SEQUENCE_VALUES // (max(SEASONS[step], 12) * len(ensemble.record.sites))):
        raise InputError(
            f"{setting('years')} is {ensemble.years}; with these sites it can be {most}, so raise "
            f"{setting('sequences')} instead"
        )
    return ensemble.as_asked(step, options, findings)


def ensemble_of(model: FlowModel, sequences: int, years: int, seed: int) -> Ensemble:
    fitted, table = fitted_of(model)
    basin = Basin(fitted.record, fitted.hierarchy, fitted.prepared) if fitted.hierarchy else None
    saved, predictive = {model.framework: fitted}, model.predictive or None
    preparation = model._provenance.preparation if model._provenance else Preparation()
    return Ensemble(basin, table, {}, False, saved, sequences, years, seed, {}, None, predictive, preparation)


def _of_record(source: Input, options: Settings, findings: Findings) -> Ensemble:
    # These do not depend on one another, so the problems of all four are found in one pass.
    with findings.collecting():
        table = load_years(source, options, findings)
    with findings.collecting():
        month = first_month(options)
    with findings.collecting():
        chosen = choose_frameworks(options)
    with findings.collecting():
        preparation, checksums = preparation_of(options, findings)
    findings.raise_errors()
    if table.is_annual and "water_year_start" in options:
        findings.warn(f"{table.label}: has a row for each year already, so {setting('water_year_start')} has no effect")
    basin = basin_of_table(table, month, options, preparation, findings)
    warn_of_guesses(findings, table.label, basin.prepared)
    by_default = not options.keys() & {"framework", "frameworks", *(option.name for option in GENERATOR_OPTIONS)}
    size = options["sequences"], options["years"], options["seed"]
    return Ensemble(
        basin, table, chosen, by_default, {}, *size, {**table.checksums, **checksums}, None, None, preparation
    )


def _of_model(source: Input, options: Settings, findings: Findings) -> Ensemble:
    label = label_of(source)
    if given := [setting(option.name) for option in model_options() if option.name in options]:
        raise InputError(f"{label}: is fitted already, so leave out {some(given)}, or fit another model")
    if isinstance(source, FlowModel):
        model, checksums = source, {label: checksum_of(source)}
    else:
        model, checksums = load_model(Path(label)), {Path(label).name: checksum(read_bytes(Path(label)))}
    ensemble = ensemble_of(model, options["sequences"], options["years"], options.get("seed", model._seed))
    findings.tell(f"model      {model.framework}, fitted to {model.record.splitlines()[0]}")
    for warning in model.warnings:
        # The study has its own purpose and its own keys, and tests for shifts itself.
        if not any(mark in warning for mark in (REJECTION, UNUSED, SAME_THROUGHOUT)):
            findings.warn(warning)
    if (sets := ensemble.saved[model.framework].parameter_sets) and sets < ensemble.sequences:
        findings.warn(
            f"{label}: has {counted(sets, 'set')} of parameters, which repeat in {ensemble.sequences:,} sequences; "
            "fit it with more draws"
        )
    if ensemble.basin is None:
        findings.warn(
            f"{label}: was saved without its record, so nothing is compared with that, no answer is predictive, and a "
            "threshold such as the mean is the model's own; fit it again to mend this"
        )
    return replace(ensemble, checksums=checksums)
