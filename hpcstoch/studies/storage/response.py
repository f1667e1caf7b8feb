"""Storage in each climate of a stress test: what a yield needs, and the chance that a reservoir runs dry."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hpcstoch.analyses.storage.definition import DesignLives, Storage, design_curves
from hpcstoch.analyses.supply import summed, supply_measures
from hpcstoch.core.arrays import Floats
from hpcstoch.core.wording import percent
from hpcstoch.engine.question import Columns, Response
from hpcstoch.engine.wording import Summary
from hpcstoch.generators.source import Source
from hpcstoch.studies.storage.wording import DESIGN, storage_words, yield_words


class StorageResponse(Response):
    """With no capacity given, the reservoir is the one that is reliable enough in the unchanged climate."""

    model: Storage

    def __init__(self, storage: Storage, units: str, limits: Callable[[str, Source, Floats], Floats]) -> None:
        self.model, self._limits, self._yields = storage, limits, storage.yields.shape[1]
        self.units = dict.fromkeys(("storage", "median_storage", "capacity", "sampling_low", "sampling_high"), units)

    def rows(self, name: str, blocks: Sequence[Any], unchanged: Sequence[Any]) -> tuple[Columns, Any]:
        storage, lives, given = self.model, DesignLives.joined(blocks), bool(self.model.capacities.size)
        curves, usual = design_curves(lives), design_curves(DesignLives.joined(unchanged))
        capacities = storage.capacities[..., None] if given else usual[:, None, : self._yields, DESIGN]
        # Each is [place, capacity, yield].
        columns = {
            "place": np.arange(len(curves))[:, None, None],
            "yield": storage.yields[:, None],
            "storage": curves[:, None, : self._yields, DESIGN],
            "median_storage": curves[:, None, : self._yields, 0],
            "capacity": capacities,
            "risk": (lives.required[:, :, None] > capacities).mean(axis=0),
        } | (supply_measures(summed(lives.supply)) if given else {})
        return dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True)), curves

    def limits(self, name: str, source: Source, kept: Any) -> Sequence[np.ndarray]:
        limits = self._limits(name, source, kept)[:, :, None, : self._yields, DESIGN]
        return list(limits.repeat(max(self.model.capacities.shape[1], 1), axis=2).reshape(2, -1))

    @staticmethod
    def in_words(settings: Summary, row: Summary, number: int, where: str) -> tuple[str, str]:
        supplied = yield_words(settings, row["place"], number % len(settings["yields"][0]))
        return (
            f"a reservoir of {storage_words(row['capacity'], settings)} that supplies {supplied}{where}",
            f"has a chance of {percent(row['risk'])} of running dry within {settings['years']} years",
        )
