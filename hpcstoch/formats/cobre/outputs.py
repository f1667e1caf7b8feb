"""The names and shapes of the files that we write for the solver. Those that a case may hold are read by them too."""

from collections.abc import Callable
from typing import Any

from hpcstoch.core.case import Correlation, Entities, Group
from hpcstoch.core.choices import EntityClass
from hpcstoch.core.horizon import Horizon

ID_COLUMNS: dict[EntityClass, str] = {"inflow": "hydro_id", "load": "bus_id", "ncs": "ncs_id"}
ANNUAL_COLUMNS = ("annual_coefficient", "annual_mean_m3s", "annual_std_m3s")
# Up to Cobre 0.9, then in 0.18.
VALUE_COLUMNS: dict[EntityClass, tuple[str, str]] = {
    "inflow": ("value_m3s", "value_m3s"),
    "load": ("value_mw", "value_mw"),
    "ncs": ("value", "availability_factor"),
}


def value_column(entity_class: EntityClass, is_new: bool) -> str:
    return VALUE_COLUMNS[entity_class][is_new]


def external_file(entity_class: EntityClass) -> str:
    return f"scenarios/external_{entity_class}_scenarios.parquet"


def tree_stage_ids(horizon: Horizon, is_new: bool) -> list[int]:
    """What Cobre reads in a tree's stage_id: up to 0.9 the stage's index, and in 0.18 its id."""
    return [stage.id if is_new else t for t, stage in enumerate(horizon.stages)]


def correlation_document(correlation: Correlation, entities: Callable[[EntityClass], Entities]) -> dict[str, Any]:
    def described(group: Group) -> dict[str, Any]:
        ids = entities(group.entity_class).ids
        members = [{"type": group.entity_class, "id": ids[member]} for member in group.members]
        return {"name": group.name, "entities": members, "matrix": group.matrix.tolist()}

    return {
        "method": "spectral",
        "profiles": {
            name: {"correlation_groups": [described(group) for group in groups]}
            for name, groups in correlation.profiles.items()
        },
        "schedule": [{"stage_id": stage, "profile_name": name} for stage, name in sorted(correlation.schedule.items())],
    }
