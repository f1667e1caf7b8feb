"""`fit`: a PAR(p) or PAR(p)-A inflow model."""

from collections import Counter
from datetime import timedelta
from typing import Unpack

import numpy as np

from hpcstoch.choices import ENTITY_CLASSES
from hpcstoch.formats.cobre.correlation import correlation_document
from hpcstoch.formats.cobre.inflow_model import ANNUAL_COLUMNS
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.formats.result import Result
from hpcstoch.formats.streams import Sheet
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.par.model import InflowModel
from hpcstoch.par.report import fitting_report
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.context import Context, Study
from hpcstoch.studies.estimation import estimate
from hpcstoch.studies.options import FitOptions
from hpcstoch.studies.records import Location, Source


def fit(source: Source, out: Location, *, comm: "Communicator | None" = None, **options: Unpack[FitOptions]) -> Result:
    """Fit an inflow model to a Cobre case or a flow table, and write it to the folder `out`.

    The options are the flags of `hpcstoch fit`. With a communicator, every rank must make the call, and each gets
    the result or the error. Without one, this process does all the work and needs no MPI.
    """
    return Study("fit", FitOptions, Needs(), write_fit).run(source, out, comm, options)


def write_fit(context: Context, writer: ResultWriter) -> InflowModel:
    case, model = context.case, estimate(context)
    _write_datasets(context, model, writer)
    _write_tables(context, model, writer)
    _write_correlation(context, model, writer)
    report = fitting_report(case, model)
    writer.document("stochastic/fitting_report.json", report, always=True)

    seasons = [season for hydro in report["hydros"].values() for season in hydro["seasons"]]
    context.summary.update(
        estimation_path=report["estimation_path"],
        hydros=len(case.hydros),
        stages=len(case.horizon.stages),
        orders={str(order): count for order, count in sorted(Counter(season["order"] for season in seasons).items())},
        classes=dict(Counter(season["class"] for season in seasons if "class" in season)),
        reduced_seasons=sum(bool(season.get("reductions")) for season in seasons),
    )
    if case.history is not None and case.table is None:
        series, cycle = model.history[0], case.horizon.cycles[0]
        periods = range(series.first, series.first + len(series.values))
        dates, season_ids = (
            [str(cycle.span(p)[0]) for p in periods],
            [cycle.season_ids[p % len(cycle)] for p in periods],
        )
        writer.record(case.hydros.names, dates, series.values, season_ids=season_ids)
    if case.history is not None:
        (start, end), values = case.history.span, model.history[0].values
        last = end - timedelta(1)
        context.summary["history"] = {"from": str(start), "to": str(last), "gaps": int(np.isnan(values).sum())}
    return model


def _write_datasets(context: Context, model: InflowModel, writer: ResultWriter) -> None:
    case, horizon, units = context.case, model.horizon, context.case.flow_units
    stages, by_stage = model.stages, ("stage", "hydro")
    writer.array("/par/hydro_ids", np.array(case.hydros.ids, np.int64), ["hydro"])
    writer.labels("/par/hydro_names", case.hydros.names, "hydro")
    writer.array("/par/stage_ids", [stage.id for stage in horizon.all_stages], ["stage"])
    writer.array("/par/season_ids", [horizon.season(stage.period) for stage in horizon.all_stages], ["stage"])
    writer.labels("/par/start_dates", [stage.start.isoformat() for stage in horizon.all_stages], "stage")
    writer.array("/par/mean", stages.mean, by_stage, units)
    writer.array("/par/std", stages.std, by_stage, units)
    writer.array("/par/order", stages.order, by_stage)
    writer.array("/par/coefficients", stages.coefficients, [*by_stage, "lag"])
    writer.array("/par/residual_std_ratio", stages.ratio, by_stage)
    if model.has_annual:
        for k, (name, unit) in enumerate((("coefficient", "1"), ("mean", units), ("std", units))):
            writer.array(f"/par/annual_{name}", stages.annual[..., k], by_stage, unit)


def _write_tables(context: Context, model: InflowModel, writer: ResultWriter) -> None:
    """Cobre's files, with its row order: by hydro id, then stage, then lag."""
    stages, ids = model.stages, np.array(context.case.hydros.ids, np.int64)
    stage_ids, by_id = np.array([stage.id for stage in model.horizon.all_stages]), np.argsort(ids)

    def rows(present: np.ndarray) -> tuple[tuple[np.ndarray, ...], dict[str, np.ndarray]]:
        hydro, stage, *lag = np.nonzero(np.swapaxes(present, 0, 1)[by_id])
        return (stage, by_id[hydro], *lag), {"hydro_id": ids[by_id[hydro]], "stage_id": stage_ids[stage]}

    at, keys = rows(np.ones(stages.mean.shape, bool))
    writer.table(
        "stochastic/inflow_seasonal_stats.parquet", keys | {"mean_m3s": stages.mean[at], "std_m3s": stages.std[at]}
    )
    at, keys = rows(np.arange(stages.coefficients.shape[-1]) < stages.order[..., None])
    values = {"lag": at[2] + 1, "coefficient": stages.coefficients[at], "residual_std_ratio": stages.ratio[at[:2]]}
    writer.table("stochastic/inflow_ar_coefficients.parquet", keys | values)
    at, keys = rows((stages.annual[..., 2] > 0.0) | (model.has_annual and model.path.fits_coefficients))
    if context.case.layout != "table" and not stages.annual[at][:, 2].all():
        context.findings.warn(
            "inflow_annual_component.parquet has rows with annual_std_m3s 0, for constant hydros. Cobre exports such "
            "rows but does not read them, so remove them before you copy the file into a case"
        )
    values = dict(zip(ANNUAL_COLUMNS, stages.annual[at].T, strict=True))
    writer.table("stochastic/inflow_annual_component.parquet", keys | values)


def _write_correlation(context: Context, model: InflowModel, writer: ResultWriter) -> None:
    """With no correlation there is no file, which to Cobre also means independent noise."""
    case, correlation = context.case, model.correlation
    if correlation is None:
        return
    writer.document(
        "stochastic/correlation.json", correlation_document(correlation, case.entities), dense=len(case.hydros) > 30
    )
    names = list(correlation.profiles)
    writer.labels("/par/correlation/profiles", names, "profile")
    profiles = [correlation.profile_of(stage.id) for stage in model.horizon.all_stages]
    writer.array("/par/correlation/stage_profile", [-1 if p is None else names.index(p) for p in profiles], ["stage"])
    for entity_class in ENTITY_CLASSES:
        if size := len(case.entities(entity_class)):
            axes = {"profile": len(names), "entity": size, "other_entity": size}
            stream = writer.stream(Sheet(f"/par/correlation/{entity_class}", axes, "1"))
            for groups in correlation.profiles.values():
                matrix = np.eye(size)
                for group in groups:
                    if group.entity_class == entity_class:
                        matrix[np.ix_(group.members, group.members)] = group.matrix
                stream.append(matrix[None], {})
