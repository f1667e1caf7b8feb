"""A case with fewer sites, or with other stages."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.calendar import StageCycle
from hpcstoch.core.case import Case, Correlation, Group, Marginals, SuppliedModel
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.horizon import Horizon, Period, Stage
from hpcstoch.core.names import site_indices
from hpcstoch.core.spelling import setting


def with_sites(case: Case, sites: Sequence[str | int]) -> Case:
    """The case as if it had these hydros alone. They keep their order and their ids."""
    kept = np.array(site_indices(sites, case.hydros.names, case.hydros.ids))
    hydros, count = case.hydros.select(kept), len(case.hydros)

    def narrowed(group: Group) -> Group:
        if group.entity_class != "inflow":
            return group
        inside = np.flatnonzero(np.isin(group.members, kept))
        members = np.searchsorted(kept, group.members[inside])
        return replace(group, members=members, matrix=group.matrix[np.ix_(inside, inside)])

    correlation = case.correlation
    if correlation is not None:
        profiles = {
            name: tuple(group for group in map(narrowed, groups) if len(group.members))
            for name, groups in correlation.profiles.items()
        }
        correlation = replace(correlation, profiles=profiles)
    history = case.history.select(kept) if case.history else None
    if history is not None and not len(history.site):
        raise InputError(f"{setting('sites')}: the history has no observation of {some(hydros.names)}")
    return replace(
        case,
        hydros=hydros,
        history=history,
        penalty=case.penalty[kept],
        recent=tuple(record.select(kept) for record in case.recent),
        supplied=_each_array(case.supplied, lambda values: values[:, kept]),
        correlation=correlation,
        openings=case.openings and tuple(np.hstack([noise[:, kept], noise[:, count:]]) for noise in case.openings),
        external={name: pool[..., kept] if name == "inflow" else pool for name, pool in case.external.items()},
    )


def _each_array(model: SuppliedModel, change: Callable[[Floats], Floats]) -> SuppliedModel:
    return SuppliedModel(*(None if values is None else change(values) for values in vars(model).values()))


def restaged(case: Case, start: date | None, count: int | None, findings: Findings) -> Case:
    """The case cut short, lengthened or moved. A new stage takes its data from the last old stage of its season."""
    old = case.horizon
    count = count or len(old.stages)
    moved = start is not None and start != old.stages[0].start
    kept = () if moved else old.stages[:count]
    horizon = Horizon(old.cycles, kept + _new_stages(old, start if moved else None, count - len(kept)))
    horizon = horizon if moved else replace(horizon, pre_study=old.pre_study)
    if 0 < len(kept) < count and (added := horizon.stages[len(kept)].start) > kept[-1].end:
        findings.warn(f"{setting('stages')} adds whole periods from {added}, which leaves a gap after {kept[-1].end}")
    if len(kept) < count and (case.openings is not None or case.external):
        raise InputError(f"{_restaging()} cannot go beyond the stages of a supplied tree or of external scenarios")

    # Rows of old.all_stages, and -1 for a season that had no stage.
    last_of_season = {old.season(stage.period): row for row, stage in enumerate(old.all_stages)}
    origins = [last_of_season.get(old.season(stage.period), -1) for stage in horizon.stages[len(kept) :]]
    rows = np.array([*range(len(horizon.pre_study) + len(kept)), *origins], np.int64)
    study = rows[len(horizon.pre_study) :] - len(old.pre_study)
    if (study < 0).any():
        seasons = some(sorted({old.season(horizon.stages[t].period) for t in np.flatnonzero(study < 0)}), 12)
        if case.supplied.stats is not None or case.supplied.coefficients is not None:
            raise InputError(f"{_restaging()} reach season {seasons}, for which the case supplies no inflow model")
        if len(case.loads.entities) or len(case.ncs.entities):
            findings.warn(f"the case has no stage in season {seasons}; loads and sources there follow its last stage")
        study = np.where(study < 0, len(old.stages) - 1, study)

    models = [old.stages[t] for t in study]
    stages = tuple(
        stage if stage in kept[t : t + 1] else _with_blocks_of(models[t], stage)
        for t, stage in enumerate(horizon.stages)
    )
    return replace(
        case,
        horizon=replace(horizon, stages=stages),
        loads=_at_stages(case.loads, study),
        ncs=_at_stages(case.ncs, study),
        supplied=_each_array(case.supplied, lambda values: values[rows]),
        correlation=case.correlation and _rescheduled(case.correlation, stages, models),
        openings=case.openings and case.openings[:count],
        external={name: pool[:, :count] for name, pool in case.external.items()},
    )


def _restaging() -> str:
    return f"{setting('stages')} and {setting('start')}"


def _new_stages(old: Horizon, start: date | None, count: int) -> tuple[Stage, ...]:
    if not count:
        return ()
    like = old.stages[-1] if start is None else old.stages[0]
    cycle = old.cycles[like.period.cycle]
    if isinstance(cycle, StageCycle):
        raise InputError(f"{_restaging()} can add stages only to a case with season_definitions or monthly stages")
    if start is None:
        return old.whole_periods(like.period.shifted(1), count, like, like.id + 1)
    first = Period(like.period.cycle, cycle.period_at(start))
    if old.span(first)[0] != start:
        raise InputError(
            f"{setting('start')} is {start}; it must be the first day of a season, such as {old.span(first)[0]}"
        )
    return old.whole_periods(first, count, like, like.id)


def _with_blocks_of(model: Stage, stage: Stage) -> Stage:
    hours = tuple(stage.hours * (part / model.hours) for part in model.block_hours)
    return replace(stage, block_ids=model.block_ids, block_hours=hours)


def _at_stages(marginals: Marginals, stages: Ints) -> Marginals:
    factors = marginals.block_factors and tuple(marginals.block_factors[t] for t in stages)
    return replace(marginals, mean=marginals.mean[stages], std=marginals.std[stages], block_factors=factors)


def _rescheduled(correlation: Correlation, stages: Sequence[Stage], models: Sequence[Stage]) -> Correlation:
    pairs = zip(stages, models, strict=True)
    schedule = {stage.id: correlation.schedule[model.id] for stage, model in pairs if model.id in correlation.schedule}
    return replace(correlation, schedule=schedule)
