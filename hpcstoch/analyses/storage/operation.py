"""A real reservoir, step by step: with dead storage, evaporation, a required release and restrictions.

Volumes are in flow times steps. The storage at a step's start decides the restriction and the area. Inflow is added;
evaporation, the release and then the demand are taken from the live storage; and what is over the capacity spills.
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.jit import inlined, kernel

_MOST_DOUBLINGS = 40


class Rules(NamedTuple):
    """All of a reservoir but its capacity and its demand. The shares are of the live storage."""

    dead: float
    initial: float  # A share.
    release: Floats  # [season]
    evaporation: Floats  # [season]: the volume that a unit of area loses in a step.
    volumes: Floats  # [point], rising, and with the dead storage. The area is straight between these, and level beyond.
    areas: Floats  # [point]
    levels: Floats  # [restriction, season]: shares.
    cuts: Floats  # [restriction, season]: shares of the demand.


class Balance(NamedTuple):
    """What happened in each step."""

    storage: Floats  # The live storage at its end.
    lacking: Floats  # Of the release and the restricted demand.
    restricted: Ints  # A bit for each restriction that was in force.


@inlined
def _area(rules: Rules, volume: float, point: int) -> tuple[float, int]:
    """The search starts at the last step's point, which is near."""
    volumes, areas = rules.volumes, rules.areas
    while point > 0 and volume < volumes[point]:
        point -= 1
    while point < volumes.size - 2 and volume > volumes[point + 1]:
        point += 1
    share = min(max((volume - volumes[point]) / (volumes[point + 1] - volumes[point]), 0.0), 1.0)
    return areas[point] + share * (areas[point + 1] - areas[point]), point


@inlined
def _wanted(rules: Rules, demand: float, season: int, storage: float, live: float) -> tuple[float, int]:
    """Give the release with the restricted demand, and the restrictions' bits. Of several, the deepest cut holds."""
    cut, bits = 0.0, 0
    for k in range(rules.levels.shape[0]):
        if storage < rules.levels[k, season] * live:
            cut, bits = max(cut, rules.cuts[k, season]), bits | (1 << k)
    return demand * (1.0 - cut) + rules.release[season], bits


@kernel
def operate(flows: Floats, demand: Floats, seasons: Ints, capacity: float, rules: Rules) -> Balance:
    """Meet the demand [season] while there is water, and store the rest."""
    found = Balance(np.empty(flows.size), np.zeros(flows.size), np.empty(flows.size, np.int64))
    live, point, evaporates = capacity - rules.dead, 0, rules.volumes.size > 0
    drawn, storage = (1.0 - rules.initial) * live, rules.initial * live
    for t in range(flows.size):
        wanted, found.restricted[t] = _wanted(rules, demand[seasons[t]], seasons[t], storage, live)
        lost = 0.0
        if evaporates:
            area, point = _area(rules, rules.dead + storage, point)
            lost = area * rules.evaporation[seasons[t]]
        drawn = max(drawn + (wanted + lost - flows[t]), 0.0)
        if drawn > live:
            # Neither evaporation nor a negative inflow can take more than there is.
            found.lacking[t], drawn = min(drawn - live, wanted), live
        found.storage[t] = storage = live - drawn
    return found


@kernel
def _fails(flows: Floats, size: float, pattern: Floats, seasons: Ints, capacity: float, rules: Rules) -> bool:
    """Say whether `operate` would lack any water for this multiple of a pattern, and stop as soon as that is known."""
    live, point, evaporates = capacity - rules.dead, 0, rules.volumes.size > 0
    drawn, storage = (1.0 - rules.initial) * live, rules.initial * live
    for t in range(flows.size):
        wanted, lost = _wanted(rules, size * pattern[seasons[t]], seasons[t], storage, live)[0], 0.0
        if evaporates:
            area, point = _area(rules, rules.dead + storage, point)
            lost = area * rules.evaporation[seasons[t]]
        drawn = max(drawn + (wanted + lost - flows[t]), 0.0)
        if drawn > live:
            if wanted > 0.0:
                return True
            drawn = live
        storage = live - drawn
    return False


@kernel
def least_capacity(flows: Floats, demand: Floats, seasons: Ints, rules: Rules, guess: float, precision: float) -> float:
    """Give the least that never fails, with its dead storage, by halving a range. It is infinite if none will do."""
    if not _fails(flows, 1.0, demand, seasons, rules.dead, rules):
        return rules.dead
    low, high = 0.0, guess
    while _fails(flows, 1.0, demand, seasons, rules.dead + high, rules):
        low, high = high, 2.0 * high
        if high > guess * (1 << _MOST_DOUBLINGS):
            return math.inf
    while high - low > precision * max(high, guess):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _fails(flows, 1.0, demand, seasons, rules.dead + middle, rules) else (low, middle)
    return rules.dead + high


@kernel
def greatest_yield(
    flows: Floats, pattern: Floats, seasons: Ints, capacity: float, rules: Rules, guess: float, precision: float
) -> float:
    """Give the greatest multiple of the pattern that never fails, or 0 if none does, by halving a range."""
    low, high = 0.0, guess
    while not _fails(flows, high, pattern, seasons, capacity, rules):
        low, high = high, 2.0 * high
        if high > guess * (1 << _MOST_DOUBLINGS):
            return math.inf
    while high - low > precision * max(high, guess):
        middle = 0.5 * (low + high)
        low, high = (low, middle) if _fails(flows, middle, pattern, seasons, capacity, rules) else (middle, high)
    return low


@kernel
def event_counts(operation: Balance, seasons: Ints, restrictions: int) -> Ints:
    """Count, for a failure and then for each restriction, its water years and its spells of those [event, 2]."""
    counts, now, before = np.zeros((1 + restrictions, 2), np.int64), 0, 0
    for t in range(seasons.size):
        now |= (operation.restricted[t] << 1) | (operation.lacking[t] > 0.0)
        if t + 1 == seasons.size or seasons[t + 1] == 0:
            for k in range(1 + restrictions if now else 0):
                counts[k, 0] += (now >> k) & 1
                counts[k, 1] += ((now & ~before) >> k) & 1
            now, before = 0, now
    return counts
