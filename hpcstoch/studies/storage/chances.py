"""How often a given reservoir fails and restricts its demand: the table of service, and its part of a summary."""

from collections.abc import Iterator, Mapping

import numpy as np

from hpcstoch.analyses.chances import Occurrences
from hpcstoch.analyses.service import ServiceSearch
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.studies.storage.service import occurrences

YEARLY, IN_A_LIFE = ("annual_chance", "chance_low", "chance_high"), ("life_chance", "life_low", "life_high")


def chances_of(sums: Ints, sequences: int, years: int) -> dict[str, Floats]:
    """Give, from `life_sums`, each event's chance in a year and in a design life, with their 95 % intervals."""
    found = np.empty((*sums.shape[:-1], 6))
    for index in np.ndindex(sums.shape[:-1]):
        lives = int(sums[index][3])
        found[index] = (
            *occurrences(sums[index], sequences, years).chance,
            *Occurrences(1, sequences, 0, *[lives] * 3).chance,
        )
    return dict(zip((*YEARLY, *IN_A_LIFE), np.moveaxis(found, -1, 0), strict=True))


def solutions_of(searches: Mapping[tuple[int, int], ServiceSearch], shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """Give each place's and capacity's yield, with its interval and the event whose target binds."""
    yields, lows, highs, bindings, _ = zip(*(search.solution() for search in searches.values()), strict=True)
    columns = {"yield": yields, "yield_low": lows, "yield_high": highs, "binding": bindings}
    return {name: np.reshape(values, shape) for name, values in columns.items()}


def doubts_of(searches: Mapping[tuple[int, int], ServiceSearch], places: list[str]) -> Iterator[str]:
    for (place, _), search in searches.items():
        yield from (f"at {places[place]!r}, " * (len(places) > 1) + doubt for doubt in search.doubts("yield"))
