"""The release rules of DeWit (1995) and Rangarajan (1998).

Neither releases water that is not there. A negative inflow, such as evaporation, takes only what is in store, and the
rest of it is returned as `unmet`. So in every month: storage before + inflow + unmet = releases + storage after.
"""

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.hydro_system import DRAW, TABLE, DiversionRule, SeasonalRule
from hpcstoch.numerics.jit import inlined, kernel


@inlined
def _interpolated(x: float, points: Floats, values: Floats, row: int) -> float:
    """Level beyond the table's ends."""
    if x <= points[0]:
        return values[row, 0]
    for k in range(1, points.size):
        if x < points[k]:
            return values[row, k - 1] + (values[row, k] - values[row, k - 1]) * (x - points[k - 1]) / (
                points[k] - points[k - 1]
            )
    return values[row, points.size - 1]


@kernel
def route_seasonal(
    inflow: Floats, rule: SeasonalRule, stored: float, first_month: int
) -> tuple[Floats, Floats, Floats]:
    """The release, the storage at the month's end, and the unmet loss [month]. `first_month` is 0 for January."""
    release, storage, unmet = np.empty(inflow.size), np.empty(inflow.size), np.empty(inflow.size)
    kinds, points, table, dry, wet = (
        rule.kinds,
        rule.table_storage,
        rule.table_release,
        rule.minimum_dry,
        rule.minimum_wet,
    )
    m = first_month
    for t in range(inflow.size):
        flow, ceiling = inflow[t], rule.capacity
        if flow >= rule.max_release:
            wanted = rule.max_release
        elif kinds[m] == DRAW:
            wanted = flow * (1.0 + rule.draw_rate * (stored - rule.floor))
        elif kinds[m] == TABLE:
            wanted, ceiling = _interpolated(stored, points, table, m), rule.target
        else:
            wanted, ceiling = flow * (1.0 - rule.fill_rate * (rule.target - stored)), rule.target
        wanted, available = max(wanted, wet[m] if stored > rule.wet_above else dry[m]), max(stored + flow, 0.0)
        unmet[t] = available - (stored + flow)
        stored = min(max(available - wanted, 0.0), ceiling)
        release[t], storage[t], m = available - stored, stored, (m + 1 if m < 11 else 0)
    return release, storage, unmet


@kernel
def route_diversion(
    inflow: Floats, rule: DiversionRule, stored: float, first_month: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """The diverted flow, the river's flow, the storage at the month's end, and the unmet loss [month]."""
    diverted, river, storage, unmet = (
        np.empty(inflow.size),
        np.empty(inflow.size),
        np.empty(inflow.size),
        np.empty(inflow.size),
    )
    minimum, limit, m = rule.minimum_river, rule.max_diversion, first_month
    for t in range(inflow.size):
        available = max(stored + inflow[t], 0.0)
        unmet[t] = available - (stored + inflow[t])
        spare = max(available - minimum[m], 0.0)
        diverted[t] = min(spare, limit[m])
        stored = min(spare - diverted[t], rule.capacity)
        river[t], storage[t], m = available - diverted[t] - stored, stored, (m + 1 if m < 11 else 0)
    return diverted, river, storage, unmet
