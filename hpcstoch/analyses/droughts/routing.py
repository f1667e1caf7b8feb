"""Monthly flows through a hydro system, to energy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.droughts.reservoirs import route_diversion, route_seasonal
from hpcstoch.core.arrays import Floats
from hpcstoch.core.hydro_system import DiversionRule, HydroSystem, SeasonalRule
from hpcstoch.numerics.jit import kernel

_HOURS = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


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
    energy = megawatts.reshape(-1, 12) * (np.roll(_HOURS, 1 - first_month) / 1000.0)
    deficit = np.maximum(np.roll(system.demand, 1 - first_month) - energy, 0.0)
    return Operation(flows, storage, unmet, energy.ravel(), deficit.ravel())
