"""`fit_model`: one framework, fitted and kept in memory."""

from typing import Any

from hpcstoch.analyses.scorecard.verdict import FLOWS
from hpcstoch.core.errors import InputError, counted
from hpcstoch.core.option import SEED, Settings
from hpcstoch.core.spelling import setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.ensemble import load_ensemble
from hpcstoch.engine.flow_model import FlowModel, Provenance
from hpcstoch.engine.inputs import AnyInput, Input, is_model, label_of
from hpcstoch.engine.keywords import takes_options
from hpcstoch.engine.options import ALLOW_CODE, DRAWS, HIERARCHY_OPTIONS, PREDICTIVE, model_options
from hpcstoch.engine.request import open_request
from hpcstoch.engine.run import Run
from hpcstoch.engine.shifts import shifts_in
from hpcstoch.engine.sources import fitted_sources
from hpcstoch.parallel.agreement import check_same_call
from hpcstoch.parallel.runner import Runner, run_on
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.table import STUDIES

_OPTIONS = (SEED, DRAWS, PREDICTIVE.but(default_in_words="off"), *model_options(), ALLOW_CODE)


@takes_options(_OPTIONS)
def fit_model(source: AnyInput, *, comm: "Communicator | None" = None, **options: Any) -> FlowModel:
    """Fit and score one of `generate`'s frameworks, as that does. `source` and `comm` are as for `fit`."""

    def lead(runner: Runner) -> FlowModel:
        given = checked(options, _OPTIONS)
        size = {"sequences": given.pop("draws", DRAWS.default), "years": 1}
        request = open_request(source, given | size, STUDIES["generate"], STUDIES)
        request.warn_of_unused_keys((run := Run("generate", runner)).findings, "fit_model", _OPTIONS)
        with request.spelling():
            return _fit(request.source, request.options, run)

    check_same_call(comm, "fit_model", source, None, options)
    return run_on(comm, lead)


def _fit(source: Input, options: Settings, run: Run) -> FlowModel:
    if is_model(source):
        raise InputError(f"{label_of(source)}: is fitted already; load_model opens a saved model")
    ensemble = load_ensemble(source, options, run.findings)
    if len(ensemble.frameworks) > 1:
        choices = ", ".join(ensemble.frameworks)
        raise InputError(f"a model has one framework; choose among {choices} with {setting('framework')}")
    ((name, fitted),), table = fitted_sources(run, ensemble, FLOWS, ensemble.sequences).items(), ensemble.table
    framework = fitted.origin.framework
    assert table is not None and framework is not None
    shifts_in(table, ensemble.record.year_start + 1, options, run.findings)
    if (prepared := fitted.origin.prepared) and prepared.estimates:
        count = sum(one.size for one in prepared.estimates)
        run.findings.detail(f"{table.label}: the fit uses estimates of {counted(count, 'missing flow')}")
    if choice := run.summary.get("choice"):
        run.findings.tell(f"chosen     {choice['why']}")
    hierarchy = {option.name: options[option.name] for option in HIERARCHY_OPTIONS if option.name in options}
    return FlowModel(
        framework=name,
        sites=ensemble.record.sites,
        water_year_start=ensemble.record.year_start + 1,
        units=table.units,
        record=table.description,
        warnings=tuple(run.findings.warnings),
        _generator=fitted.origin.base,
        _seed=ensemble.seed,
        _provenance=Provenance(table, hierarchy, framework, ensemble.preparation),
        predictive=bool(ensemble.predictive),
    )
