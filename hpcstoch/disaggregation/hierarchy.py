"""How a table's columns make up sites, and the sites a basin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.errors import InputError, some
from hpcstoch.core.record import Record

GivenShares = Mapping[str, Sequence[str] | Mapping[str, Sequence[float]]]


@dataclass(frozen=True)
class Split:
    """A flow and its parts. `shares` [month of the water year, part] are the user's own."""

    whole: str
    parts: tuple[str, ...]
    fixed: bool
    shares: Floats | None = None


@dataclass(frozen=True)
class Hierarchy:
    sites: tuple[str, ...]  # What the annual and temporal models are of.
    splits: tuple[Split, ...]  # Each comes after the split that makes its whole.
    leaves: tuple[str, ...]  # What is generated.
    records: Mapping[str, Floats]  # [season, year], for every name.
    complete: Flags  # [year]: whether every column has all its seasons.

    def flows(self, names: Sequence[str], gaps: bool = False) -> Floats:
        """The record [season, name, year], of the complete years alone unless `gaps`.

        NumPy sums in the order of memory, so the last bits of every fit depend on how these are stacked.
        """
        return np.where(self.complete | gaps, np.stack([self.records[name] for name in names], axis=1), np.nan)

    def with_leaves(self, record: Record) -> "Hierarchy":
        """The same sums, of another record of the leaves."""
        records = dict(zip(record.sites, record.by_water_year().transpose(2, 1, 0), strict=True))
        for split in reversed(self.splits):
            records[split.whole] = np.sum([records[part] for part in split.parts], axis=0)
        return replace(self, records=records, complete=record.complete)

    def floored(self, names: Sequence[str]) -> Flags:
        """[name]: whether its record has no negative flow."""
        return np.array([not (self.records[name] < 0.0).any() for name in names])


def build_hierarchy(record: Record, groups: Mapping[str, Sequence[str]], shares: GivenShares) -> Hierarchy:
    """A group, or a list in `shares`, is a sum of columns or other sums. A table in `shares` divides a column."""
    columns = dict(zip(record.sites, record.by_water_year().transpose(2, 1, 0), strict=True))
    splits = {name: Split(name, tuple(parts), False) for name, parts in groups.items()}
    records, leaves = dict(columns), {name: [name] for name in columns}
    for name, parts in shares.items():
        if isinstance(parts, Mapping) and record.seasons == 1:
            raise InputError(f"shares.{name} are by month, and the record has a row for each year")
        if name in splits:
            raise InputError(f"{name!r} is in both groups and shares; it must be in one")
        splits[name] = Split(
            name,
            tuple(parts),
            True,
            _given_shares(name, parts, record.year_start) if isinstance(parts, Mapping) else None,
        )
    for name, split in splits.items():
        if (name in columns) != (split.shares is not None):
            kind = (
                "is a column, so it cannot also be a sum"
                if name in columns
                else "has monthly shares, so it must be a column"
            )
            raise InputError(f"{name!r} {kind}; the columns are {some(columns, 10)}")
        if split.shares is not None:
            if taken := [part for part in split.parts if part in records or part in splits]:
                raise InputError(f"shares.{name} has the part {taken[0]!r}, whose name is taken")
            records |= {part: columns[name] * split.shares[:, k, None] for k, part in enumerate(split.parts)}
            leaves[name] = list(split.parts)

    every_part = [part for split in splits.values() for part in split.parts]
    for part in every_part:
        if part not in records and part not in splits:
            raise InputError(f"the hierarchy has the part {part!r}; it must be a sum or a column ({some(columns, 10)})")
        if every_part.count(part) > 1:
            raise InputError(f"the hierarchy has the part {part!r} twice; a flow can be part of one sum")
    ordered: list[Split] = []
    place = {name: k for k, name in enumerate(columns)}

    def gather(name: str) -> None:
        if name in splits:
            ordered.append(splits[name])
        if name not in records:
            for part in splits[name].parts:
                gather(part)
            records[name] = np.sum([records[part] for part in splits[name].parts], axis=0)
            place[name] = min(place[part] for part in splits[name].parts)

    sites = [name for name in {**columns, **splits} if name not in every_part]
    for site in sites:
        gather(site)
    if looped := [name for name in splits if name not in records]:
        raise InputError(f"the hierarchy has {some(map(repr, looped))} as part of itself")
    generated = tuple(leaf for names in leaves.values() for leaf in names)
    return Hierarchy(tuple(sorted(sites, key=place.__getitem__)), tuple(ordered), generated, records, record.complete)


def _given_shares(name: str, parts: Mapping[str, Sequence[float]], year_start: int) -> Floats:
    table = np.array(list(parts.values())).T
    if (wrong := abs(table.sum(axis=1) - 1.0) > 1e-6).any():
        month = int(wrong.argmax())
        raise InputError(f"shares.{name} sum to {table[month].sum():g} in month {month + 1}; they must sum to 1")
    return np.roll(table, -year_start, axis=0)
