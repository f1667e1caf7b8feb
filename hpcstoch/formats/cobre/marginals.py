"""Stochastic loads and non-controllable sources, with their block factors."""

from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.case import Entities, Marginals
from hpcstoch.core.choices import EntityClass
from hpcstoch.core.errors import some
from hpcstoch.core.horizon import Horizon
from hpcstoch.formats.cobre.documents import LoadFactors, NcsFactors, StageFactors
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.outputs import ID_COLUMNS
from hpcstoch.formats.cobre.tables import CaseTable, Key


class ClassFiles(NamedTuple):
    stats: str
    mean: str
    std: str
    factors: str


FILES: dict[EntityClass, ClassFiles] = {
    "load": ClassFiles("scenarios/load_seasonal_stats.parquet", "mean_mw", "std_mw", "scenarios/load_factors.json"),
    "ncs": ClassFiles(
        "scenarios/non_controllable_stats.parquet", "mean", "std", "scenarios/non_controllable_factors.json"
    ),
}


def marginals_table(folder: CaseFolder, entity_class: EntityClass) -> CaseTable:
    name, mean, std, _ = FILES[entity_class]
    table = folder.table(
        name, {ID_COLUMNS[entity_class]: "integer", "stage_id": "integer", mean: "number", std: "number"}
    )
    table.check(std, table[std] >= 0.0, "0 or more", folder.findings)
    if entity_class == "ncs":
        table.check(mean, (table[mean] >= 0.0) & (table[mean] <= 1.0), "from 0 to 1", folder.findings)
    return table


def read_marginals(
    table: CaseTable,
    entity_class: EntityClass,
    entities: Entities,
    scale: Floats,
    keys: tuple[Key, Key],
    horizon: Horizon,
    every: bool,
) -> Marginals:
    """Unless `every`, a bus is stochastic if its deviation is ever above 0, and a source if it has rows at all."""
    grid = table.grid(keys, FILES[entity_class].mean, FILES[entity_class].std)
    mean, std = np.moveaxis(grid, -1, 0)
    stochastic = (std > 0.0 if entity_class == "load" else ~np.isnan(std)).any(axis=0) | every
    study = slice(len(horizon.pre_study), None)
    table.require(np.isnan(std[study]) & stochastic, [keys[0]._replace(ids=keys[0].ids[study]), keys[1]])
    kept = np.flatnonzero(stochastic)
    return Marginals(entities.select(kept), mean[study, kept], std[study, kept], scale[kept])


def _factor_entries(folder: CaseFolder, entity_class: EntityClass) -> list[tuple[int, StageFactors]]:
    name = FILES[entity_class].factors
    if entity_class == "load":
        return [(entry.bus_id, entry) for entry in folder.document(name, LoadFactors).load_factors]
    return [(entry.ncs_id, entry) for entry in folder.document(name, NcsFactors).non_controllable_factors]


def read_block_factors(
    folder: CaseFolder, entity_class: EntityClass, known: Key, stochastic: Entities, horizon: Horizon
) -> tuple[Floats, ...]:
    """[block, stochastic entity] for each stage, 1 where the file is silent."""
    stages = {stage.id: stage for stage in horizon.stages}
    factors = {stage.id: np.ones((len(stage.block_ids), len(stochastic))) for stage in horizon.stages}
    name, seen = FILES[entity_class].factors, set()
    for entity, entry in _factor_entries(folder, entity_class):
        named = f"{known.column} {entity}, stage_id {entry.stage_id}"
        if entity not in known.ids:
            folder.error(name, f"{named}: the {known.column} must be {known.origin} ({some(sorted(known.ids))})")
        elif entry.stage_id not in stages:
            folder.error(name, f"{named}: the stage_id must be a study stage in stages.json ({some(stages)})")
        else:
            blocks = stages[entry.stage_id].block_ids
            for block in entry.block_factors:
                if block.block_id not in blocks or (entity, entry.stage_id, block.block_id) in seen:
                    folder.error(
                        name, f"{named}: block_id is {block.block_id}; give each of {some(blocks)} at most once"
                    )
                elif entity in stochastic.ids:
                    factors[entry.stage_id][blocks.index(block.block_id), stochastic.ids.index(entity)] = block.factor
                seen.add((entity, entry.stage_id, block.block_id))
    return tuple(factors.values())
