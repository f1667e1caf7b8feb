"""What the sections draw from a result: the record, the sites to show, and a bounded part of an ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hpcstoch.core.amounts import Unit, flow_unit
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.calendar import MONTHS
from hpcstoch.core.errors import InputError
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.names import site_indices
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.formats.results.coordinates import Coordinates
from hpcstoch.formats.results.dataset import Dataset
from hpcstoch.formats.results.output_folder import RECORD_FILE
from hpcstoch.formats.results.result import Result, coordinates_of, document_of
from hpcstoch.report.drawing import Measure

MOST_TABLE_ROWS = 500
_USUAL_SITES, _MOST_SITES = 6, 40
_MOST_MEMBERS, _MOST_VALUES = 1000, 2**22


def shown_sites(
    wanted: Sequence[str | int] | None, sites: Sequence[str], sizes: Floats, ids: Sequence[int] = ()
) -> list[int]:
    """The sites that get panels of their own: those asked for, or all of a few, or else the largest."""
    if wanted is None:
        return list(range(len(sizes))) if len(sizes) <= _USUAL_SITES + 2 else np.argsort(-sizes)[:_USUAL_SITES].tolist()
    if len(chosen := site_indices([wanted] if isinstance(wanted, str) else wanted, sites, ids)) > _MOST_SITES:
        raise InputError(f"{setting('sites')} names {len(chosen)} sites; a report has room for {_MOST_SITES}")
    return chosen


@dataclass(frozen=True)
class Observed:
    """record.json: flows by their dates and season ids, which for a Cobre case are all that is kept of its cycle."""

    sites: list[str]
    dates: np.ndarray  # datetime64 [row]
    seasons: Ints  # [row]; a table's January is 0.
    flows: Floats  # [row, site]


@dataclass(frozen=True)
class Evidence:
    result: Result
    wanted: Sequence[str | int] | None
    _checked: dict[str, Dataset] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return self.result.manifest["settings"]

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary

    @property
    def sites(self) -> list[str]:
        return self.settings["sites"]

    @property
    def coordinates(self) -> Coordinates:
        return coordinates_of(self.result)

    def has(self, name: str) -> bool:
        return name in self.result

    def read(self, name: str) -> np.ndarray:
        return self.result.read(name)

    def dataset(self, name: str) -> Dataset:
        """Give a dataset of which a part is to be read. A digest is of the whole, so that is checked first."""
        if name not in self._checked:
            (dataset := self.result[name]).check()
            self._checked[name] = dataset
        return self._checked[name]

    def document(self, name: str) -> Any:
        return document_of(self.result, name)

    def flow_unit(self, dataset: str | None = None) -> Unit:
        """Give the unit in which a dataset's flows are told, or else the record's."""
        manifest = self.result.manifest
        return flow_unit((manifest["datasets"][dataset] if dataset else manifest["input"]).get("units") == "m3/s")

    def flow_label(self, dataset: str | None = None, what: str = "flow") -> str:
        return Measure.of(what, self.flow_unit(dataset))

    @cached_property
    def record(self) -> Record | None:
        """Of a study of sequences, in its water years. None if its model was saved without one."""
        if self.observed is None:
            return None
        if self.settings.get("annual_record"):
            years = self.observed.dates.astype("datetime64[Y]").astype(np.int64) + 1970
            return FlowRecord(tuple(self.observed.sites), 12 * years, self.observed.flows, None, "", {}).annual()
        first = MONTHS.period_at(self.observed.dates[0].item())
        return Record(
            tuple(self.observed.sites), MONTHS, first, self.observed.flows, self.settings["water_year_start"] - 1
        )

    @cached_property
    def observed(self) -> Observed | None:
        """None for a case with no history."""
        if RECORD_FILE not in self.result.manifest["files"]:
            return None
        record = self.document(RECORD_FILE)
        dates = np.array(record["dates"], "datetime64[D]")
        seasons = np.array(record.get("season_ids", dates.astype("datetime64[M]").astype(np.int64) % len(MONTHS)))
        return Observed(record["sites"], dates, seasons, np.array(record["flows"], np.float64))

    def shown(self, sizes: Floats) -> list[int]:
        ids = self.read("/par/hydro_ids").tolist() if self.has("/par/hydro_ids") else ()
        return shown_sites(self.wanted, self.sites, sizes, ids)

    def about(self, shown: Sequence[int]) -> str:
        """The end of a caption."""
        if len(shown) == len(self.sites):
            return ""
        which = f"the {len(shown)} largest" if self.wanted is None else "only those chosen"
        return f" Of {len(self.sites)} sites, {which} are drawn. Use “hpcstoch report --sites” to draw others."

    def members(self, name: str, steps: int, sites: Sequence[int]) -> Floats:
        """The first members of an ensemble [member, step, site], over its first `steps`."""
        dataset = self.dataset(name)
        steps = min(steps, dataset.shape[1])
        count = min(_MOST_MEMBERS, max(_MOST_VALUES // (steps * len(sites)), 1))
        return dataset[:count, :steps, list(sites)]
