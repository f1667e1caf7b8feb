"""Storage in each climate of a stress test: what a yield needs, and the chance that a reservoir runs dry."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hpcstoch.analyses.storage.definition import DesignLives, Storage, design_curves, life_sums
from hpcstoch.analyses.supply import summed, supply_measures
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.wording import chance_words, percent
from hpcstoch.engine.driver import Driver
from hpcstoch.engine.question import Columns, Response
from hpcstoch.engine.wording import Summary
from hpcstoch.generators.source import Source
from hpcstoch.studies.storage.chances import chances_of
from hpcstoch.studies.storage.wording import DESIGN, storage_words, yield_words

if TYPE_CHECKING:
    from hpcstoch.studies.storage.study import StorageQuestion


class StorageResponse(Response):
    """With no capacity given, the reservoir is the one that is reliable enough in the unchanged climate."""

    model: Storage

    def __init__(self, question: "StorageQuestion") -> None:
        self.model, self._question, self._yields = question.storage, question, question.storage.yields.shape[1]
        volumes = ("storage", "median_storage", "capacity", "sampling_low", "sampling_high")
        self.units = dict.fromkeys(volumes, question.settings["storage_units"]) | {"service_yield": FLOW}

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
        }
        if given:
            chances = chances_of(life_sums(lives.counts), len(lives.counts), self._question.ensemble.years)
            columns |= supply_measures(summed(lives.supply)) | (
                {} if storage.is_lossless else {"risk": chances["life_chance"][..., 0]}
            )
            columns |= {"risk_low": chances["life_low"][..., 0], "risk_high": chances["life_high"][..., 0]}
            columns |= {
                f"annual_chance_{event}": chances["annual_chance"][..., k] for k, event in enumerate(storage.events)
            }
        return dict(zip(columns, map(np.ravel, np.broadcast_arrays(*columns.values())), strict=True)), curves

    def limits(self, name: str, source: Source, kept: Any) -> Sequence[np.ndarray]:
        limits = self._question.limits(name, source, kept)[0][:, :, None, : self._yields, DESIGN]
        return list(limits.repeat(max(self.model.capacities.shape[1], 1), axis=2).reshape(2, -1))

    def searched(self, driver: Driver, name: str, source: Source) -> Columns:
        solutions = self._question.solutions(driver, name, source)
        return {"service_yield": solutions["yield"].repeat(self._yields).ravel()} if solutions else {}

    @staticmethod
    def in_words(settings: Summary, row: Summary, number: int, where: str) -> tuple[str, str]:
        supplied = yield_words(settings, row["place"], number % len(settings["yields"][0]))
        ends = (chance_words(row.get(end)) for end in ("risk_low", "risk_high"))
        interval = " (95 % interval: {} to {})".format(*ends) * ("risk_low" in row)
        return (
            f"a reservoir of {storage_words(row['capacity'], settings)} that supplies {supplied}{where}",
            f"has a chance of {percent(row['risk'])}{interval} of running dry within {settings['years']} years",
        )
