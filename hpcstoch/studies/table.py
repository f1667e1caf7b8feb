"""The table of studies. Each row is a command, a function and a kind of study file.

Nothing heavy is imported here, since `--help` reads it.
"""

from typing import Any, Literal

from hpcstoch.analyses.droughts.options import DESIGN_LIFE, DROUGHT_LIFE, DROUGHT_OPTIONS, DROUGHT_TIMESTEP
from hpcstoch.analyses.storage.options import STORAGE_OPTIONS
from hpcstoch.annual.options import REGIME_OPTIONS, TRANSFORM
from hpcstoch.core.option import SEED, Option
from hpcstoch.engine.options import (
    ALLOW_CODE,
    CLIMATE_OPTIONS,
    FRAMEWORK,
    FROM_MONTHS,
    PREDICTIVE,
    PREPARATION_OPTIONS,
    RECORD_OPTIONS,
    RECORD_YEARS,
    REPORT_UNITS,
    RUN_OPTIONS,
    SCALE_CV,
    SCALE_MEAN,
    SCENARIO_FRAMEWORK,
    SITES,
    START,
    TIMESTEP,
    WATER_YEAR_START,
    ensemble_options,
    model_options,
)
from hpcstoch.engine.study import Study
from hpcstoch.formats.exports import table as exports
from hpcstoch.par.options import FIT_OPTIONS, SCENARIO_OPTIONS, TREE_OPTIONS
from hpcstoch.studies.evaluate.options import EVALUATE_OPTIONS
from hpcstoch.studies.outlook.options import OUTLOOK_OPTIONS
from hpcstoch.studies.stress.options import GRID_OPTIONS, STRESS_OPTIONS

_SEQUENCES_INPUT = "FLOWS is one or more tables of flows, from daily to annual, a saved model, or a study file."
_FRAMEWORKS = FRAMEWORK.but(help=f"{FRAMEWORK.help} Give several to compare them, or `all` for the nine named MF.")


def _of_question(name: str, purpose: str, own: tuple[Option, ...], report: str, years: int) -> Study:
    options = (*own, FROM_MONTHS, *ensemble_options(1000, years, _FRAMEWORKS), *CLIMATE_OPTIONS, REPORT_UNITS)
    return Study(name, f"{purpose}\n\n{_SEQUENCES_INPUT}", f"hpcstoch.studies.{name}.study", options, report)


_ROWS: list[Study] = [
    Study(
        "fit",
        "Fit the periodic autoregressive (PAR) inflow model that an SDDP solver uses.",
        "hpcstoch.studies.fit",
        (
            *FIT_OPTIONS,
            SEED.but(help="A fit draws nothing, so this has no effect.", borrows=(), identifies=False),
            *RECORD_OPTIONS,
            REPORT_UNITS,
        ),
        "hpcstoch.report.inflow_model:inflow_story",
        argument="INPUT",
        lead="model",
    ),
    Study(
        "tree",
        "Fit a solver's PAR model, and draw the tree of noise values that it trains on.",
        "hpcstoch.studies.tree",
        (
            *FIT_OPTIONS,
            *TREE_OPTIONS,
            SEED.but(help="Another name for the tree's seed.", borrows=(), identifies=False),
            *RECORD_OPTIONS,
            REPORT_UNITS,
        ),
        "hpcstoch.report.inflow_model:inflow_story",
        argument="INPUT",
        lead="tree",
        stand_ins={"tree_seed": "seed"},
    ),
    Study(
        "simulate",
        "Fit a solver's PAR model, and draw its tree and inflow scenarios that go on from the record.",
        "hpcstoch.studies.simulate",
        (
            *FIT_OPTIONS,
            *TREE_OPTIONS,
            *SCENARIO_OPTIONS,
            SCENARIO_FRAMEWORK,
            PREDICTIVE.but(default_in_words="off; it needs a framework", scope="scenarios"),
            *(option.but(scope="scenarios") for option in PREPARATION_OPTIONS),
            SCALE_MEAN,
            SCALE_CV,
            SEED.but(help="The seed of the scenarios."),
            *RECORD_OPTIONS,
            REPORT_UNITS,
        ),
        "hpcstoch.report.inflow_model:inflow_story",
        argument="INPUT",
        lead="scenarios",
    ),
    Study(
        "regimes",
        "Find wet and dry regimes in annual flows, and how sure they are.\n\n"
        "FLOWS is one or more tables of daily, monthly or annual flows, or a study file.",
        "hpcstoch.studies.regimes.study",
        (*REGIME_OPTIONS, TRANSFORM, WATER_YEAR_START, RECORD_YEARS, SEED, *RECORD_OPTIONS, REPORT_UNITS),
        "hpcstoch.report.regime_model:regime_story",
        lead="verdict",
    ),
    Study(
        "generate",
        f"Generate synthetic monthly, weekly or daily flows, and check them against the record.\n\n{_SEQUENCES_INPUT}",
        "hpcstoch.studies.generate",
        (TIMESTEP, FROM_MONTHS, *ensemble_options(100, 100), START, *CLIMATE_OPTIONS, REPORT_UNITS),
        "hpcstoch.report.synthetic_flows:synthetic_story",
        lead="generated",
    ),
    _of_question(
        "drought",
        "Find how often a drought as bad as the record's worst comes back.",
        (*DROUGHT_OPTIONS, DROUGHT_LIFE),
        "hpcstoch.report.drought_risk:drought_story",
        1000,
    ),
    _of_question(
        "storage",
        "Find how much storage a demand needs, and what a reservoir can supply.",
        STORAGE_OPTIONS,
        "hpcstoch.report.storage:storage_story",
        DESIGN_LIFE,
    ),
    Study(
        "stress",
        f"Find how the risk of a drought, or of an empty reservoir, grows if the climate shifts.\n\n{_SEQUENCES_INPUT}",
        "hpcstoch.studies.stress.study",
        (*STRESS_OPTIONS, FROM_MONTHS, SEED, PREDICTIVE, *model_options(_FRAMEWORKS), ALLOW_CODE, REPORT_UNITS),
        "hpcstoch.report.stress:stress_story",
    ),
    Study(
        "evaluate",
        "Run your own model of a water system, a function or a Pywr model, over synthetic flows.\n\n"
        f"{_SEQUENCES_INPUT} It may also be flows that you have already: a result of `generate` or `simulate`, or a "
        "NetCDF file with a dimension of members.",
        "hpcstoch.studies.evaluate.study",
        EVALUATE_OPTIONS,
        "hpcstoch.report.evaluation:evaluation_story",
        needs=("model", "pywr"),
    ),
    Study(
        "outlook",
        "Find what the coming months may bring from today, and a reservoir's chance of falling under a level.\n\n"
        "FLOWS is one or more tables of daily, weekly or monthly flows that end today, or a study file.",
        "hpcstoch.studies.outlook.study",
        OUTLOOK_OPTIONS,
        "hpcstoch.report.outlook:outlook_story",
    ),
]

STUDIES = {row.name: row for row in _ROWS}

# For a command that runs any study. Of options with one name the first counts, so some are put in their widest forms.
OWN_OPTIONS = (
    _FRAMEWORKS,
    DROUGHT_TIMESTEP,
    *GRID_OPTIONS,
    *(option for study in STUDIES.values() for option in study.own_options),
)
EVERY_OPTION = (*OWN_OPTIONS, *RUN_OPTIONS)

EXPORT_OPTIONS = (*exports.OPTIONS[:2], SITES, *exports.OPTIONS[2:])

_STUDY_NAMES: Any = Literal  # Type checkers allow no Literal of computed values.
VALIDATE_OPTIONS = (Option("study", _STUDY_NAMES[tuple(STUDIES)], "Try this study alone."), *OWN_OPTIONS)
