"""Stochastic hydrology on MPI clusters, with the same bits on any number of ranks.

The names in `__all__` are the whole public API. Each is imported on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hpcstoch.errors import InputError, RankError
from hpcstoch.version import __version__

if TYPE_CHECKING:
    from hpcstoch.annual.regime_model import RegimeModel
    from hpcstoch.examples import example_path
    from hpcstoch.flow_record import FlowRecord
    from hpcstoch.formats.dataset import Dataset
    from hpcstoch.formats.result import Result, open_result
    from hpcstoch.par.stage_lp import StageLP
    from hpcstoch.report.page import write_report
    from hpcstoch.studies.compare import Comparison, compare
    from hpcstoch.studies.drought import drought
    from hpcstoch.studies.fit import fit
    from hpcstoch.studies.flow_model import FlowModel, fit_model, load_model
    from hpcstoch.studies.generate import generate
    from hpcstoch.studies.records import read_record
    from hpcstoch.studies.regime_results import regime_model, to_arviz
    from hpcstoch.studies.regimes import regimes
    from hpcstoch.studies.repro import repro
    from hpcstoch.studies.run import run
    from hpcstoch.studies.simulate import simulate
    from hpcstoch.studies.solver import StochasticLayer
    from hpcstoch.studies.tree import tree
    from hpcstoch.studies.validate import Validation, validate

__all__ = [
    "Comparison",
    "Dataset",
    "FlowModel",
    "FlowRecord",
    "InputError",
    "RankError",
    "RegimeModel",
    "Result",
    "StageLP",
    "StochasticLayer",
    "Validation",
    "__version__",
    "compare",
    "drought",
    "example_path",
    "fit",
    "fit_model",
    "generate",
    "load_model",
    "open_result",
    "read_record",
    "regime_model",
    "regimes",
    "repro",
    "run",
    "simulate",
    "to_arviz",
    "tree",
    "validate",
    "write_report",
]

_HOMES = {
    "annual.regime_model": ("RegimeModel",),
    "studies.regimes": ("regimes",),
    "studies.regime_results": ("regime_model", "to_arviz"),
    "examples": ("example_path",),
    "flow_record": ("FlowRecord",),
    "studies.records": ("read_record",),
    "formats.dataset": ("Dataset",),
    "report.page": ("write_report",),
    "studies.flow_model": ("FlowModel", "fit_model", "load_model"),
    "formats.result": ("Result", "open_result"),
    "par.stage_lp": ("StageLP",),
    "studies.compare": ("Comparison", "compare"),
    "studies.drought": ("drought",),
    "studies.fit": ("fit",),
    "studies.generate": ("generate",),
    "studies.run": ("run",),
    "studies.repro": ("repro",),
    "studies.simulate": ("simulate",),
    "studies.solver": ("StochasticLayer",),
    "studies.tree": ("tree",),
    "studies.validate": ("Validation", "validate"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hpcstoch.{module}"), name)
    raise AttributeError(f"module 'hpcstoch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
