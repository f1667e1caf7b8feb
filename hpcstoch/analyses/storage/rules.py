"""From a reservoir's options to its sizes and its rules, in the flows' units and at the study's step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcstoch.analyses.storage.operation import Rules
from hpcstoch.core.amounts import EXAMPLES, Amount, Kind, ReportUnits, needs_units
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.flow_record import days_in
from hpcstoch.core.option import Settings, listed, split_at_commas
from hpcstoch.core.spelling import setting
from hpcstoch.core.timeline import STEP_DAYS, STEP_NAMES, by_step, hm3_a_unit
from hpcstoch.core.wording import amount

OPERATING = ("dead", "release", "evaporation", "area", "initial", "restrict")
_MONTH_DAYS = days_in(np.arange(12 * 2001, 12 * 2005)).reshape(4, 12).mean(axis=0)
_MOST_EVAPORATION = 600.0  # In mm a month. No lake loses as much.
# A basin's area grows as the square of its depth, and its volume as the cube. These depths are of the full one.
_DEPTHS = np.append(np.arange(129) / 64, 2.0 + np.arange(1, 65) / 8)
_MOST_RESTRICTIONS = 12


@dataclass(frozen=True)
class Reader:
    """It reads the amounts of one study. `table_unit` is the one that the record was given in, if that is known."""

    settings: Settings
    timestep: str
    year_start: int
    table_unit: str | None
    findings: Findings

    def amount(self, name: str, item: Any, kind: Kind, whole: Any) -> Any:
        """Give a flow, or a volume in flow times steps. A percentage is of the `whole`."""
        if not (found := Amount.of(item, kind)) or found.number < 0.0:
            raise InputError(
                f"{setting(name)} has {item!r}; it must be a number that is not negative, a percentage, or a {kind} "
                f"such as {EXAMPLES[kind]}"
            )
        if found.unit == "%":
            return found.number * (whole / 100)
        if found.has_unit and not self.table_unit:
            raise needs_units(name, item)
        if not found.has_unit and self.table_unit and found.number:
            self._warn_of_no_unit(name, f"{found.number:.15g}", kind)
        return found.number * (
            found.size / hm3_a_unit(self.timestep) if found.has_unit and kind == "volume" else found.size
        )

    def _warn_of_no_unit(self, name: str, number: str, kind: Kind) -> None:
        theirs = ReportUnits.of(str(self.table_unit).replace("dam3", "ML"))
        if kind == "volume":
            self.findings.warn(
                f"{setting(name)} {number} has no unit, so it is in m3/s times {STEP_NAMES[self.timestep]}s, of "
                f"{theirs.volume.of(hm3_a_unit(self.timestep))} each; for a volume, write {number}{theirs.volume.name}"
            )
        elif self.table_unit != "m3/s":
            self.findings.warn(
                f"{setting(name)} {number} has no unit, so it is in m3/s, to which the record is converted; for "
                f"another unit, write the like of {number}{theirs.flow.name}"
            )

    def amounts(self, name: str, kind: Kind, wholes: Floats) -> Floats:
        """Give them as [place, amount], in their order."""
        found = [
            np.broadcast_to(self.amount(name, item, kind, wholes), wholes.shape) for item in listed(self.settings[name])
        ]
        return np.array(found).reshape(-1, len(wholes)).T.copy()

    def by_season(self, name: str, monthly: list[float], same_all_year: bool = False) -> Floats:
        """Spread one value, or twelve from January, over the steps of a water year."""
        if len(monthly) not in (1, 12):
            raise InputError(f"{setting(name)} has {len(monthly)} values together; give one, or 12 from January")
        if self.timestep != "annual":
            return by_step(np.resize(np.array(monthly, np.float64), 12), self.timestep, self.year_start)
        if same_all_year and len(set(monthly)) > 1:
            raise InputError(f"{setting(name)} differs by month, which needs steps of a month or less")
        return np.mean(monthly, keepdims=True)

    def rules(self, mean: float, capacity: float | None) -> Rules:
        """Give those of a reservoir of this capacity, if one is given, on a river of this mean flow."""
        given = self.settings
        dead = self.amount("dead", given["dead"] or 0, "volume", self._sized("dead", given["dead"], capacity))
        if capacity is not None and dead and dead >= capacity:
            raise InputError(f"{setting('dead', given['dead'])} leaves no live storage in the {setting('capacity')}")
        live = None if capacity is None else capacity - dead
        if (
            min(release := [self.amount("release", item, "flow", mean) for item in listed(given["release"]) or [0]])
            < 0.0
        ):
            raise InputError(f"{setting('release')} is a share of a mean flow that is below 0; give a flow")
        if (
            len(restrictions := [self._restriction(text, live) for text in listed(given["restrict"])])
            > _MOST_RESTRICTIONS
        ):
            raise InputError(
                f"{setting('restrict')} is given {len(restrictions)} times, and the limit is {_MOST_RESTRICTIONS}"
            )
        by_season = self.by_season("release", release)
        levels, cuts = np.array(restrictions).reshape(-1, 2, len(by_season)).transpose(1, 0, 2).copy()
        initial = self.share("initial", given.get("initial", "100%"), live)
        return Rules(float(dead), initial, by_season, self._evaporation(), *self._basin(dead, capacity), levels, cuts)

    def _sized(self, name: str, given: Any, capacity: float | None) -> float:
        if capacity is None and str(given).endswith("%"):
            raise InputError(f"{setting(name, given)} is a share of a reservoir, so it needs {setting('capacity')}")
        return capacity or 0.0

    def share(self, name: str, item: Any, live: float | None) -> float:
        """Give a share of the live storage, from a percentage or from a live volume with its unit."""
        found = Amount.of(item, "volume")
        if found and found.has_unit and live:
            share = self.amount(name, item, "volume", 0.0) / live
        else:
            share = found.number / 100 if found and (found.unit == "%" or not found.number) else -1.0
        if not 0.0 <= share <= 1.0:
            volume = ", or a live volume such as 300hm3 that fits in it" * bool(live)
            raise InputError(
                f"{setting(name)} has {item!r}; it must be a share of the live storage, from 0% to 100%{volume}"
            )
        return share

    def _restriction(self, text: str, live: float | None) -> tuple[Floats, Floats]:
        levels, _, cuts = (split_at_commas(part) for part in text.partition(":"))
        parsed = [Amount.of(cut, "volume") for cut in cuts]
        if len(
            shares := [cut.number / 100 for cut in parsed if cut and cut.unit == "%" and 0 <= cut.number <= 100]
        ) < len(cuts):
            raise InputError(
                f"{setting('restrict')} has {text!r}; it must be a level and a cut, such as 40%:10% for a demand "
                "that is 10 % lower while the reservoir is under 40 % full"
            )
        under = [self.share("restrict", level, live) for level in levels]
        return self.by_season("restrict", under, True), self.by_season("restrict", shares, True)

    def _evaporation(self) -> Floats:
        """Give the volume that 1 km² loses in each step. A unit after the last of twelve depths is that of all."""
        items, depths = listed(self.settings["evaporation"]) or [0], []
        if (self.settings["evaporation"] is None) != (self.settings["area"] is None):
            raise InputError(f"{setting('evaporation')} and {setting('area')} need each other")
        if self.settings["evaporation"] is not None and not self.table_unit:
            raise needs_units("evaporation")
        last = Amount.of(items[-1], "depth")
        for item in items:
            if not (found := Amount.of(item, "depth")) or found.unit == "%" or not last:
                raise InputError(f"{setting('evaporation')} has {item!r}; it must be like 120, 4.5in or 1400mm/year")
            depths.append(found.number * (found if found.has_unit else last).size)
            if abs(depths[-1]) > _MOST_EVAPORATION:
                raise InputError(
                    f"{setting('evaporation')} has {item!r}, which is {amount(depths[-1])} mm in a month; for a year's "
                    f"total, write the like of {found.number:g}{found.unit.partition('/')[0] or 'mm'}/year"
                )
        # Every month of a monthly balance has the mean length. Weeks and days have their own month's rate.
        days = _MONTH_DAYS if self.timestep in ("weekly", "daily") and len(depths) == 12 else STEP_DAYS["monthly"]
        return self.by_season("evaporation", list(np.array(depths) / days)) / 86.4

    def _basin(self, dead: float, capacity: float | None) -> tuple[Floats, Floats]:
        """Give volumes and their areas in km², from a table of those or from the area when the reservoir is full."""
        points = [str(item).rpartition(":") for item in listed(self.settings["area"])]
        areas = [Amount.of(area, "area") for *_, area in points]
        sizes = [one.number * one.size for one in areas if one and one.unit != "%" and one.number >= 0.0]
        if len(sizes) < len(points) or any(bool(colon) != (len(points) > 1) for _, colon, _ in points):
            raise InputError(
                f"{setting('area')} is {self.settings['area']!r}; it must be the area when full, such as "
                f"{EXAMPLES['area']}, or a table of storages and areas, such as 0hm3:0km2,100hm3:12km2,500hm3:30km2"
            )
        if len(points) == 1:
            if not capacity:
                raise InputError(f"{setting('area')} is that of a full reservoir, so it needs {setting('capacity')}")
            return capacity * _DEPTHS * _DEPTHS * _DEPTHS, sizes[0] * _DEPTHS * _DEPTHS
        volumes = np.array(
            [
                self.amount("area", volume, "volume", self._sized("area", volume, capacity) - dead)
                + dead * volume.endswith("%")
                for volume, *_ in points
            ],
            np.float64,
        )
        if (np.diff(volumes) <= 0.0).any() or (np.diff(sizes) < 0.0).any():
            raise InputError(f"the storages of {setting('area')} must rise, and its areas must not fall")
        if len(volumes) and capacity and (volumes[0] > 1.001 * dead or volumes[-1] < 0.999 * capacity):
            self.findings.warn(
                f"the table of {setting('area')} does not span the live storage, and is level beyond its ends"
            )
        return volumes, np.array(sizes, np.float64)
