"""Stochastic hydrology on MPI clusters, with the same bits on any number of ranks.

The names in `__all__` are the whole public API. Each is imported on first use, so importing the package is instant.
"""

# Each study is a function too, and is made from its row of the table.
_HOMES = {
    "annual.regime_model": ("RegimeModel",),
    "core.errors": ("InputError", "RankError"),
    "core.flow_record": ("FlowRecord",),
    "core.version": ("__version__",),
    "engine.flow_model": ("FlowModel", "load_model"),
    "evaluation.trace": ("Trace",),
    "examples": ("example_path",),
    "formats.results.compare": ("Comparison", "compare"),
    "formats.results.dataset": ("Dataset",),
    "formats.results.result": ("Result", "open_result"),
    "par.stage_lp": ("StageLP",),
    "report.page": ("write_report",),
    "studies.evaluate.replay": ("Replay", "replay"),
    "studies.export": ("export",),
    "studies.fit_model": ("fit_model",),
    "studies.functions": ("run",),
    "studies.read_record": ("read_record",),
    "studies.regimes.stored": ("regime_model", "to_arviz"),
    "studies.repro": ("repro",),
    "studies.solver": ("StochasticLayer",),
    "studies.validate": ("Validation", "validate"),
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"hpcstoch.{module}"), name)
    if name == "__all__":
        return __dir__()
    if not name.startswith("_") and name in import_module("hpcstoch.studies.table").STUDIES:
        return import_module("hpcstoch.studies.functions").function_of(name)
    raise AttributeError(f"module 'hpcstoch' has no attribute {name!r}")


def __dir__() -> list[str]:
    from importlib import import_module

    studies = import_module("hpcstoch.studies.table").STUDIES
    return sorted([*studies, *(name for names in _HOMES.values() for name in names)])
