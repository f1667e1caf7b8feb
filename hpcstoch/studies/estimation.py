"""Building a case's inflow model across ranks: fit, layer the user's files, check, and estimate the correlation."""

from dataclasses import replace
from functools import partial

import numpy as np

from hpcstoch.arrays import Flags, Floats
from hpcstoch.case import Correlation, Group
from hpcstoch.horizon import Horizon
from hpcstoch.par import invariants
from hpcstoch.par.autocorrelation import residuals
from hpcstoch.par.closure import closure_block
from hpcstoch.par.correlation import MIN_SHARED_DATES, correlation_block
from hpcstoch.par.fit import fit_block
from hpcstoch.par.model import (
    CycleFit,
    EstimationPath,
    InflowModel,
    cycle_rows,
    fitted_seasons,
    lag_reach,
    layer_supplied,
    season_rows,
)
from hpcstoch.par.parameters import Parameters
from hpcstoch.record import Series
from hpcstoch.studies.context import Context


def estimate(context: Context) -> InflowModel:
    case, findings = context.case, context.findings
    path, horizon, history = EstimationPath.of(case), case.horizon, _history(context)
    invariants.warn_of_unused_files(case, path, findings)
    reach, fits = lag_reach(case, path), {}
    if path.fits_history:
        pre_study = sorted(horizon.pre_study + horizon.lag_stages(reach), key=lambda stage: stage.id)
        horizon = replace(horizon, pre_study=tuple(pre_study))
        for cycle in _cycles_used(horizon):
            fits[cycle] = _fit_cycle(context, path, history[cycle], _reached(horizon, cycle, reach))
        invariants.check_fits(case, path, horizon, fits, findings)

    supplied = case.supplied.coefficients if path.takes_coefficients else None
    lags = case.estimation.max_order * path.fits_coefficients if supplied is None else supplied.shape[-1]
    seasons = fitted_seasons(horizon, fits, len(case.hydros), lags)
    stages = layer_supplied(case, path, horizon, seasons)
    # Only a pre-study stage, or a season that external scenarios fill, can still have no statistics.
    known = ~np.isnan(stages.mean).any(axis=1) | (np.arange(len(stages.mean)) >= len(horizon.pre_study))
    horizon = replace(horizon, pre_study=tuple(s for s, keep in zip(horizon.pre_study, known, strict=False) if keep))
    stages = stages.take(np.flatnonzero(known))
    stages = replace(stages, mean=np.nan_to_num(stages.mean), std=np.nan_to_num(stages.std))

    variance, radius = _close(context, horizon, seasons)
    rows = season_rows(horizon, [stage.period for stage in horizon.all_stages])
    stages = replace(stages, ratio=invariants.residual_ratios(case, horizon, stages, variance[rows], radius, findings))
    fitted_annual = path.fits_coefficients and case.estimation.order_selection == "pacf_annual"
    has_annual = fitted_annual or (path.takes_annual and case.supplied.annual is not None)
    errors = {cycle: _residuals(fit, seasons.take(cycle_rows(horizon, cycle))) for cycle, fit in fits.items()}
    model = InflowModel(path, horizon, stages, seasons, has_annual, history, fits, errors, radius, case.correlation)
    invariants.check_model(case, model, findings)
    invariants.check_bias(case, model, findings)
    if case.correlation is None and fits:
        model = replace(model, correlation=_correlation(context, horizon, fits, errors))
    return model


def _cycles_used(horizon: Horizon) -> list[int]:
    return sorted({stage.period.cycle for stage in horizon.all_stages})


def _history(context: Context) -> tuple[Series, ...]:
    case, series = context.case, []
    if case.history is None:
        return ()
    for index, cycle in enumerate(case.horizon.cycles):
        means, partial_periods = case.history.by_period(cycle)
        series.append(means)
        if partial_periods and index in _cycles_used(case.horizon):
            context.findings.warn(
                f"the history covers only part of {partial_periods} hydro-periods, which count as gaps"
                + (" (an end_date is the day after the last)" if case.layout == "cobre-0.18" else "")
            )
    return tuple(series)


def _reached(horizon: Horizon, cycle: int, reach: int) -> Flags:
    reached = np.zeros(len(horizon.cycles[cycle]), bool)
    for stages, depth in ((horizon.pre_study, 0), (horizon.stages, reach)):
        positions = np.unique([stage.period.number % len(reached) for stage in stages if stage.period.cycle == cycle])
        reached[(positions.astype(np.int64)[:, None] - np.arange(depth + 1)) % len(reached)] = True
    return reached


def _fit_cycle(context: Context, path: EstimationPath, history: Series, reached: Flags) -> CycleFit:
    case, seasons = context.case, len(reached)
    periods = np.arange(history.first - history.first % seasons, history.first + len(history.values))
    values = np.where(reached[periods % seasons, None], history.at(periods), np.nan).T
    estimation = (
        case.estimation if path.fits_coefficients else replace(case.estimation, order_selection="pacf", max_order=0)
    )
    # Rounding to 1 m³/s, as Cobre does, would flatten a small stream or a table in other units.
    function = partial(fit_block, seasons=seasons, estimation=estimation, rounded=case.layout != "table")
    blocks = [values[block.start : block.stop] for block in context.blocks(len(values), len(periods))]
    fits = context.runner.gather("fitting", function, blocks)
    return CycleFit(int(periods[0]), reached, [fit for block in fits for fit in block])


def _close(context: Context, horizon: Horizon, seasons: Parameters) -> tuple[Floats, Floats]:
    """The implied r² [season, hydro] and the spectral radius [hydro]."""
    variance, radius = np.ones(seasons.mean.shape), np.zeros(seasons.mean.shape[1])
    for cycle in _cycles_used(horizon):
        rows = cycle_rows(horizon, cycle)
        phi = seasons.take(rows).effective_coefficients()
        if phi.size:
            blocks = [phi[block.start : block.stop] for block in context.blocks(len(phi), phi[0].size ** 2)]
            closed = [hydro for block in context.runner.gather("checking", closure_block, blocks) for hydro in block]
            variance[rows] = np.stack([implied for implied, _ in closed], axis=1)
            radius = np.maximum(radius, [size for _, size in closed])
    return variance, radius


def _residuals(fit: CycleFit, seasons: Parameters) -> Floats:
    """[period, hydro]. They leave out the annual term, as Cobre's do."""
    return np.stack(
        [
            residuals(one.z, seasons.coefficients[:, h].copy(), seasons.order[:, h].copy())
            for h, one in enumerate(fit.hydros)
        ],
        axis=1,
    )


def _correlation(
    context: Context, horizon: Horizon, fits: dict[int, CycleFit], errors: dict[int, Floats]
) -> Correlation:
    blocks, names = {"default": errors[min(fits)]}, {}
    for cycle, fit in fits.items():
        for position in np.flatnonzero(fit.reached):
            season = horizon.cycles[cycle].season_ids[position]
            names[season] = f"season_{season:02}"
            blocks[names[season]] = errors[cycle][position :: len(fit.reached)]
    estimates = context.runner.gather("correlation", correlation_block, list(blocks.values()))

    members = np.arange(len(context.case.hydros))
    profiles = {
        name: (Group("default", "inflow", members, matrix),)
        for name, (matrix, shared) in sorted(zip(blocks, estimates, strict=True), key=lambda pair: pair[0])
        if name == "default" or shared >= MIN_SHARED_DATES
    }
    if (shared := estimates[0][1]) < MIN_SHARED_DATES and len(members) > 1:
        context.findings.warn(f"some sites share only {shared} dates, so their correlation is little more than a guess")
    wanted = {stage.id: names[horizon.season(stage.period)] for stage in horizon.all_stages}
    return Correlation(profiles, {stage_id: name for stage_id, name in wanted.items() if name in profiles})
