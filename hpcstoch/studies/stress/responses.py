"""What is kept of each climate's droughts or storage. Each response gives the columns of its rows of the surface."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from hpcstoch.analyses.analysis import Analysis, Sequences
from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.droughts.frequency import ENDLESS, Exceedances, count_reached, monte_carlo_limits, steps_reached
from hpcstoch.analyses.storage.definition import Lives, Storage, at_reliabilities
from hpcstoch.analyses.supply import summed, supply_measures
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.blocks import BlockMap

Columns = dict[str, np.ndarray]
Point = tuple[float, float, float]  # The factors on the mean, the variation and the dry spells.


class Response(ABC):
    analysis: Analysis[Any]

    @abstractmethod
    def reduce(self, sequences: Sequences) -> Any:
        """On any rank."""

    @abstractmethod
    def rows(self, blocks: Sequence[Any], unchanged: Sequence[Any]) -> Columns:
        """From one climate's blocks, and the unchanged one's. They have a `place`, and a `risk` that may double."""

    def withhold(self, found: Mapping[Point, Columns]) -> None:  # noqa: B027, most have nothing to withhold
        """Take away any figures that would mislead, now that those of every climate are known."""


@dataclass(frozen=True)
class DroughtResponse(Response):
    analysis: Droughts
    severities: list[Floats]  # Of each place, ascending.
    years: int  # In each climate.
    seed: int

    def reduce(self, sequences: Sequences) -> list[tuple[Exceedances, Floats, Ints]]:
        found = []
        for (events, *_), severities in zip(self.analysis.reduce(sequences), self.severities, strict=True):
            counts = np.zeros((len(sequences.numbers), len(severities)))
            count_reached(events.severity, events.sequence - sequences.numbers.start, severities, counts)
            found.append((Exceedances.of(events.severity, severities), counts, steps_reached(events, severities)))
        return found

    def rows(self, blocks: Sequence[Any], unchanged: Sequence[Any]) -> Columns:
        places = []
        for place, (own, severities) in enumerate(zip(zip(*blocks, strict=True), self.severities, strict=True)):
            exceedances, counts, steps = zip(*own, strict=True)
            periods = reduce(Exceedances.merged, exceedances).return_periods(self.years, severities)
            low, high = monte_carlo_limits(np.concatenate(counts), periods, self.seed, BlockMap())
            places.append(
                (
                    np.full(len(periods), place),
                    periods,
                    severities,
                    low,
                    high,
                    self.analysis.share_of_time(np.sum(steps, axis=0), self.years),
                )
            )
        names = ("place", "return_period_years", "severity", "low", "high", "time_in_drought")
        columns = dict(zip(names, map(np.concatenate, zip(*places, strict=True)), strict=True))
        return columns | {"risk": np.nan_to_num(1.0 / columns["return_period_years"])}

    def withhold(self, found: Mapping[Point, Columns]) -> None:
        """Droughts that run together count as one, so a drier climate can have fewer. Its risk is then NaN.

        Of two climates in the wrong order, the one that is further from the unchanged climate loses its figures.
        """
        means, cvs, spells = np.array(list(found)).T
        periods, times = (
            np.array([own[key] for own in found.values()]) for key in ("return_period_years", "time_in_drought")
        )
        merged = times > ENDLESS
        for k in range(len(found)):
            wetter = (cvs == cvs[k]) & (means >= means[k]) & (spells <= spells[k])
            riskier = wetter[:, None] & (periods < periods[k]) & (times <= times[k])
            if means[k] < 1.0 or spells[k] > 1.0:
                merged[k] |= riskier.any(axis=0)
            else:
                merged |= riskier
        for columns, own in zip(found.values(), merged, strict=True):
            for key in ("return_period_years", "low", "high", "risk"):
                columns[key] = np.where(own, np.nan, columns[key])


@dataclass(frozen=True)
class StorageResponse(Response):
    """With no capacity given, the reservoir is the one that is reliable enough in the unchanged climate."""

    analysis: Storage
    reliability: float

    def reduce(self, sequences: Sequences) -> Lives:
        return self.analysis.reduce(sequences)

    def rows(self, blocks: Sequence[Any], unchanged: Sequence[Any]) -> Columns:
        storage, chances = self.analysis, np.array([0.5, self.reliability])
        required, before = (np.concatenate([lives.required for lives in own]) for own in (blocks, unchanged))
        median, reliable = np.moveaxis(at_reliabilities(required, chances)[:, None], -1, 0)
        given = bool(storage.capacities.size)
        capacities = storage.capacities[..., None] if given else at_reliabilities(before, chances)[:, None, :, 1]
        # Each is [place, capacity, yield].
        columns = {
            "place": np.arange(len(median))[:, None, None],
            "yield": storage.yields[:, None],
            "storage": reliable,
            "median_storage": median,
            "capacity": capacities,
            "risk": (required[:, :, None] > capacities).mean(axis=0),
        }
        columns |= supply_measures(summed(np.concatenate([lives.supply for lives in blocks]))) if given else {}
        return {
            name: values.ravel() for name, values in zip(columns, np.broadcast_arrays(*columns.values()), strict=True)
        }
