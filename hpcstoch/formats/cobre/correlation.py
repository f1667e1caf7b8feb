"""Reading correlation.json."""

from collections.abc import Callable, Mapping

import numpy as np

from hpcstoch.core.case import Correlation, Entities, Group
from hpcstoch.core.choices import EntityClass
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.horizon import Horizon
from hpcstoch.formats.cobre.documents import CorrelationFile, CorrelationGroup
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.tables import Key

FILE = "scenarios/correlation.json"
_TOLERANCE = 1e-10


def read_correlation(
    folder: CaseFolder,
    document: CorrelationFile,
    known: Mapping[EntityClass, Key],
    stochastic: Mapping[EntityClass, Entities],
    horizon: Horizon,
) -> Correlation:
    profiles = {}
    for name, profile in sorted(document.profiles.items()):
        groups: list[Group] = []
        listed: set[tuple[str, int]] = set()
        for i, group in enumerate(profile.correlation_groups):
            where = f"{folder.root / FILE}: profiles.{name}.correlation_groups[{i}]"
            with folder.findings.collecting():
                _check_members(where, group, known, listed)
                _check_matrix(where, group)
                groups += _group(where, group, stochastic, folder.findings.warn)
        profiles[name] = tuple(groups)

    schedule: dict[int, str] = {}
    stage_ids = [stage.id for stage in horizon.stages]
    for i, entry in enumerate(document.schedule):
        if entry.profile_name not in profiles:
            folder.error(
                FILE, f"schedule[{i}].profile_name is {entry.profile_name!r}; it must be one of {some(profiles)}"
            )
        elif entry.stage_id >= stage_ids[0] and entry.stage_id not in stage_ids:
            folder.error(FILE, f"schedule[{i}].stage_id is {entry.stage_id}; it must be one of {some(stage_ids)}")
        elif schedule.setdefault(entry.stage_id, entry.profile_name) != entry.profile_name:
            folder.error(FILE, f"schedule[{i}] gives stage {entry.stage_id} a second profile; each stage has one")
    correlation = Correlation(profiles, schedule)
    if bare := [stage for stage in stage_ids if correlation.profile_of(stage) is None]:
        folder.error(FILE, f"stage {some(bare)} has no profile; schedule one, or name a profile 'default'")
    return correlation


def _check_members(
    where: str, group: CorrelationGroup, known: Mapping[EntityClass, Key], listed: set[tuple[str, int]]
) -> None:
    types = sorted({member.type for member in group.entities})
    if len(types) > 1:
        raise InputError(f"{where} mixes the types {' and '.join(types)}; all entities of a group must be of one type")
    key = known[types[0]]
    if unknown := sorted({member.id for member in group.entities} - set(key.ids)):
        raise InputError(f"{where} has the id {some(unknown)}; it must be {key.origin} ({some(sorted(key.ids))})")
    for member in group.entities:
        if (member.type, member.id) in listed:
            raise InputError(f"{where} lists {member.type} {member.id} again; a profile may list an entity once")
        listed.add((member.type, member.id))


def _check_matrix(where: str, group: CorrelationGroup) -> None:
    size = len(group.entities)
    if len(group.matrix) != size or any(len(row) != size for row in group.matrix):
        lengths = some(len(row) for row in group.matrix)
        raise InputError(
            f"{where}.matrix has rows of {lengths} values; it must be {size} by {size}, as its entities are"
        )
    matrix = np.array(group.matrix)
    for wrong, rule in (
        (np.diag(abs(matrix.diagonal() - 1.0) > _TOLERANCE), "the diagonal must be 1"),
        (abs(matrix - matrix.T) > _TOLERANCE, "the matrix must be symmetric"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            raise InputError(f"{where}.matrix[{i}][{j}] is {matrix[i, j]}; {rule}")


def _group(
    where: str, group: CorrelationGroup, stochastic: Mapping[EntityClass, Entities], warn: Callable[[str], None]
) -> list[Group]:
    entity_class = group.entities[0].type
    index = {entity: i for i, entity in enumerate(stochastic[entity_class].ids)}
    kept = [k for k, member in enumerate(group.entities) if member.id in index]
    if fixed := [member.id for member in group.entities if member.id not in index]:
        warn(f"{where}: {entity_class} {some(fixed)} has no noise, so it is left out of the group")
    matrix = np.array(group.matrix)[np.ix_(kept, kept)]
    members = np.array([index[group.entities[k].id] for k in kept], np.int64)
    return [Group(group.name, entity_class, members, 0.5 * (matrix + matrix.T))] if kept else []
