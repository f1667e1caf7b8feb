"""Monthly flows through a hydro system, to energy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.droughts.reservoirs import route_diversion, route_seasonal
from hpcstoch.core.arrays import Floats
from hpcstoch.core.hydro_system import DiversionRule, HydroSystem, SeasonalRule
from hpcstoch.numerics.jit import kernel

_THOUSAND_HOURS = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 1000.0


@dataclass(frozen=True)
class Operation:
    """Every array is [month]."""

    flows: dict[str, Floats]  # Of the sites and of every outflow.
    storage: dict[str, Floats]
    unmet: dict[str, Floats]
    energy: Floats  # GWh.
    deficit: Floats  # GWh.


@kernel
def _add_power(megawatts: Floats, factor: float, flow: Floats) -> None:
    """A station passes a negative flow on, but does not pump it."""
    for t in range(flow.size):
        megawatts[t] += factor * max(flow[t], 0.0)


@kernel
def _energy_and_deficit(megawatts: Floats, demand: Floats, first_month: int) -> tuple[Floats, Floats]:
    """In GWh. `demand` is by calendar month, and `first_month` is 0 for January."""
    energy, deficit = np.empty(megawatts.size), np.empty(megawatts.size)
    for place in range(12):
        month = (first_month + place) % 12
        for t in range(place, megawatts.size, 12):
            energy[t] = megawatts[t] * _THOUSAND_HOURS[month]
            deficit[t] = max(demand[month] - energy[t], 0.0)
    return energy, deficit


def operate(system: HydroSystem, sites: Mapping[str, Floats], first_month: int) -> Operation:
    """From each site's flows [month], over whole years that start in `first_month` (1 to 12)."""
    flows, storage, unmet = dict(sites), {}, {}
    megawatts = np.zeros(len(next(iter(sites.values()))))
    for node in system.nodes:
        inflow = flows[node.inflows[0]]
        for name in node.inflows[1:]:
            inflow = inflow + flows[name]
        outflows = [inflow]
        if isinstance(node.rule, SeasonalRule):
            *outflows, storage[node.name], unmet[node.name] = route_seasonal(
                inflow, node.rule, node.initial_storage, first_month - 1
            )
        elif isinstance(node.rule, DiversionRule):
            *outflows, storage[node.name], unmet[node.name] = route_diversion(
                inflow, node.rule, node.initial_storage, first_month - 1
            )
        else:
            _add_power(megawatts, node.megawatts_per_flow, inflow)
        flows.update(zip(node.outflows, outflows, strict=True))
    return Operation(flows, storage, unmet, *_energy_and_deficit(megawatts, system.demand, first_month - 1))
