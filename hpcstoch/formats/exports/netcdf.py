"""A NetCDF-4 file. It borrows CF's attributes, but does not claim to follow those conventions.

They forbid a coordinate of names, and that is what lets xarray select a site by its name.
"""

from pathlib import Path

import numpy as np

from hpcstoch.core.errors import Findings
from hpcstoch.core.option import Settings
from hpcstoch.formats.dimensions import add_dimension, describe, in_days
from hpcstoch.formats.exports.traces import StoredTraces
from hpcstoch.formats.hdf5 import created

_DISCHARGE = {"units": "m3 s-1", "standard_name": "water_volume_transport_in_river_channel"}


def write(traces: StoredTraces, path: Path, settings: Settings, findings: Findings) -> None:
    if len(early := traces.starts[1:][traces.starts[1:] <= traces.starts[:-1]]):
        findings.warn(
            f"the stage that starts on {early[0]} starts no later than the one before it, so the time axis is not in "
            "order, and cannot be sliced by dates"
        )
    with created(path) as file:
        describe(file, {"title": f"Synthetic {traces.name}s", "source": traces.source})
        axes = {"scenario": np.array(traces.members), "time": traces.starts, "site": np.array(traces.sites, object)}
        scenario, time, site = (add_dimension(file, name, len(labels), labels) for name, labels in axes.items())
        describe(
            scenario, {"standard_name": "realization", "long_name": f"number of the {traces.member}", "units": "1"}
        )
        describe(time, {"standard_name": "time", "long_name": "first day", "axis": "T", "bounds": "time_bounds"})
        describe(site, {"long_name": "name of the site"})
        bounds = file.create_dataset("time_bounds", data=in_days(np.column_stack([traces.starts, traces.ends])))
        flows = file.create_dataset(traces.name, tuple(map(len, axes.values())), np.float64)
        describe(flows, {"long_name": f"synthetic {traces.name}", "cell_methods": "time: mean"})
        describe(flows, _DISCHARGE if traces.units == "m3/s" else {"comment": "In the units of the flow table."})
        for variable, scales in (
            (bounds, (time, add_dimension(file, "bound", 2, None))),
            (flows, (scenario, time, site)),
        ):
            for dimension, scale in zip(variable.dims, scales, strict=True):
                dimension.attach_scale(scale)
        if traces.probabilities is not None:
            probabilities = file.create_dataset("probability", data=traces.probabilities)
            describe(probabilities, {"long_name": f"probability of the {traces.member}", "units": "1"})
            probabilities.dims[0].attach_scale(scenario)
        for places, values in traces.pieces():
            flows[places] = values
