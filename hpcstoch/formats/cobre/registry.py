"""The hydros, buses and non-controllable sources that a case lists under system/, in the solver's order."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hpcstoch.core.case import Entities
from hpcstoch.core.choices import EntityClass
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.names import site_indices
from hpcstoch.formats.cobre import documents
from hpcstoch.formats.cobre.folder import CaseFolder
from hpcstoch.formats.cobre.outputs import ID_COLUMNS
from hpcstoch.formats.cobre.tables import Key

_REGISTRIES: dict[EntityClass, str] = {
    "inflow": "system/hydros.json",
    "load": "system/buses.json",
    "ncs": "system/non_controllable_sources.json",
}


class Registry:
    """Each file is read when it is first needed. `sites` are the hydros that the study keeps, if not all."""

    def __init__(self, folder: CaseFolder, sites: Sequence[str | int] | None) -> None:
        self.folder, self.sites = folder, sites

    @cached_property
    def hydros(self) -> list[documents.Hydro]:
        return self._in_order("inflow", self.folder.document(_REGISTRIES["inflow"], documents.Hydros).hydros)

    @cached_property
    def buses(self) -> list[documents.Entity]:
        name = _REGISTRIES["load"]
        return (
            self._in_order("load", self.folder.document(name, documents.Buses).buses) if self.folder.has(name) else []
        )

    @cached_property
    def plants(self) -> list[documents.NonControllable]:
        name = _REGISTRIES["ncs"]
        listed = (
            self.folder.document(name, documents.NonControllables).non_controllable_sources
            if self.folder.has(name)
            else []
        )
        return self._in_order("ncs", listed)

    def _in_order(self, entity_class: EntityClass, listed: list) -> list:
        """Cobre's order: by id, and from 0.18 first by the date of entry into service."""
        if repeated := [i for i, count in Counter(entity.id for entity in listed).items() if count > 1]:
            where = self.folder.root / _REGISTRIES[entity_class]
            raise InputError(f"{where}: the id {some(repeated)} is repeated; each entry needs its own")
        return sorted(listed, key=lambda entity: (entity.operational_start_date, entity.id))

    def entities(self, entity_class: EntityClass) -> Entities:
        listed: Sequence[documents.Entity]
        listed = self.hydros if entity_class == "inflow" else self.buses if entity_class == "load" else self.plants
        return Entities(tuple(e.id for e in listed), tuple(e.name or str(e.id) for e in listed))

    def key(self, entity_class: EntityClass) -> Key:
        origin = f"an id in {_REGISTRIES[entity_class]}"
        optional = self.left_out if entity_class == "inflow" else ()
        return Key(ID_COLUMNS[entity_class], self.entities(entity_class).ids, origin, optional)

    @cached_property
    def left_out(self) -> tuple[int, ...]:
        """The ids of the hydros that the study does not keep."""
        hydros = self.entities("inflow")
        if self.sites is None:
            return ()
        return tuple(np.delete(hydros.ids, site_indices(self.sites, hydros.names, hydros.ids)).tolist())
