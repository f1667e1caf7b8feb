"""Samples that the user supplies: an opening tree, and external scenarios."""

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.case import Entities
from hpcstoch.core.choices import EntityClass
from hpcstoch.core.errors import Findings, InputError, some
from hpcstoch.core.horizon import Horizon
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.outputs import ID_COLUMNS, VALUE_COLUMNS, external_file, tree_stage_ids
from hpcstoch.formats.cobre.tables import CaseTable, Key, Kind

OPENINGS = "scenarios/noise_openings.parquet"


def openings_table(folder: CaseFolder) -> CaseTable:
    return folder.table(
        OPENINGS, {"stage_id": "integer", "opening_index": "integer", "entity_index": "integer", "value": "number"}
    )


def read_openings(
    table: CaseTable, horizon: Horizon, is_new: bool, entities: int, findings: Findings
) -> tuple[Floats, ...]:
    """[opening, entity] for each stage."""
    counts = np.array([stage.openings for stage in horizon.stages])
    # Even 0.18 exports indices.
    by_id = is_new and np.unique(table["stage_id"]).tolist() != tree_stage_ids(horizon, False)
    keys = [
        Key("stage_id", tree_stage_ids(horizon, by_id), f"the {'id' if by_id else 'index'} of a study stage"),
        Key("opening_index", range(counts.max()), "below the stage's number of openings"),
        Key("entity_index", range(entities), "the index of a hydro, stochastic bus or stochastic source"),
    ]
    if int(counts.max()) * entities > 2 * len(table["value"]) + 10**6:
        raise InputError(
            f"{table.path}: has {len(table['value'])} rows, too few for a stage of {counts.max()} openings"
        )
    grid, (row_stage,) = table.grid(keys, "value")[..., 0], table.indices(keys[0])
    if (wrong := table["opening_index"] >= counts[row_stage]).any():
        allowed = f"below the stage's number of openings, {counts[row_stage[wrong.argmax()]]}"
        raise InputError(table.complaint("opening_index", wrong, allowed))
    for t, stage in enumerate(horizon.stages):
        if stage.method == "historical_residuals":  # Such a stage has no more openings than the history has windows.
            counts[t] = table["opening_index"][row_stage == t].max(initial=0) + 1
    if short := [stage.id for stage, count in zip(horizon.stages, counts, strict=True) if count < stage.openings]:
        findings.warn(f"{table.path}: stage {some(short)} has fewer openings than stages.json declares")
    table.require(np.isnan(grid) & (np.arange(grid.shape[1]) < counts[:, None])[..., None], keys)
    return tuple(grid[t, :count] for t, count in enumerate(counts))


def external_table(folder: CaseFolder, entity_class: EntityClass) -> CaseTable:
    name, (old, new) = external_file(entity_class), VALUE_COLUMNS[entity_class]
    if not folder.has(name):
        raise InputError(f"{folder.root / name}: is missing, and the external scheme for {entity_class} needs it")
    keys: dict[str, Kind] = {"stage_id": "integer", "scenario_id": "integer", ID_COLUMNS[entity_class]: "integer"}
    table = folder.table(name, keys, {old: "number", new: "number"})
    if old not in table.columns and new not in table.columns:
        raise InputError(f"{table.path}: needs the column {' or '.join(map(repr, dict.fromkeys((old, new))))}")
    return table


def scenario_counts(table: CaseTable, horizon: Horizon) -> Ints:
    """How many external scenarios each stage has."""
    ids, counts = [stage.id for stage in horizon.stages], np.zeros(len(horizon.stages), np.int64)
    (stage,) = table.indices(Key("stage_id", ids, "a study stage in stages.json"))
    np.maximum.at(counts, stage, table["scenario_id"] + 1)
    return counts


def read_external(
    table: CaseTable,
    entity_class: EntityClass,
    known: Key,
    stochastic: Entities,
    horizon: Horizon,
    paths: Ints | None,
    findings: Findings,
) -> Floats:
    """[scenario, stage, stochastic entity], or one scenario for each of a graph's paths [path, stage].

    With no paths, a stage that has fewer scenarios than others goes through its own again, as in Cobre.
    """
    if known.optional:
        table = table.without(np.isin(table[known.column], known.optional))
    scenarios = max(len(np.unique(table["scenario_id"])), 1)
    keys = [
        Key("scenario_id", range(scenarios), "counted from 0 with no hole"),
        Key("stage_id", [stage.id for stage in horizon.stages], "a study stage in stages.json"),
        known,
    ]
    grid = table.grid(keys, next(name for name in VALUE_COLUMNS[entity_class] if name in table.columns))[..., 0]
    if fixed := sorted(set(np.unique(table[known.column]).tolist()) - set(stochastic.ids)):
        findings.warn(f"{table.path}: {known.column} {some(fixed)} has no noise in this case, so its rows are not used")
    grid = grid[..., [known.ids.index(entity) for entity in stochastic.ids]]
    counts, stage_ids = np.maximum(scenario_counts(table, horizon), 1), np.array(keys[1].ids)
    held = np.arange(scenarios)[:, None] < counts
    table.require(np.isnan(grid) & held[..., None], [*keys[:2], known._replace(ids=stochastic.ids)])
    if paths is not None:
        if (wrong := (paths < 0) | (paths >= counts)).any():
            path, t = np.argwhere(wrong)[0]
            raise InputError(
                f"{table.path}: has no scenario_id {paths[path, t]} at stage {stage_ids[t]}, which a node in "
                "stages.json names"
            )
    elif held.all() or not grid.size:
        return np.ascontiguousarray(grid)
    else:
        if (alone := counts == 1).any():
            shared = some(stage_ids[alone])
            findings.warn(f"{table.path}: stage {shared} has scenario 0 alone, so every scenario takes its values")
        if (fewer := (counts < scenarios) & ~alone).any():
            findings.warn(
                f"{table.path}: stage {some(stage_ids[fewer])} has fewer than {scenarios} scenarios; they repeat"
            )
        paths = np.arange(scenarios)[:, None] % counts
    return np.ascontiguousarray(grid[paths, np.arange(len(counts))])
