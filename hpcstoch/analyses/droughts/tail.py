"""Return periods for the sampling interval, which every refit must have, however few its droughts."""

import numpy as np

from hpcstoch.analyses.droughts.definition import Droughts
from hpcstoch.analyses.traces import Generated
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.elementary import exp

# Beyond the 20th worst of a refit's droughts, the tail is exponential, with the mean excess of the worst 100.
_COUNTED, _FITTED = 20, 100


def tail_periods(events: Floats, years: int, severities: Floats) -> Floats:
    """The return periods of any severities, however rare, from the severities [event] of `years` years."""
    ordered = np.sort(events)
    reached = len(ordered) - np.searchsorted(ordered, severities)
    periods = np.divide(years, reached, out=np.full(len(severities), np.inf), where=reached > 0)
    if len(ordered) < 4:
        return periods
    counted, fitted = min(_COUNTED, len(ordered) // 2), min(_FITTED, len(ordered) - 1)
    if (excess := float(ordered[-fitted:].mean() - ordered[-fitted - 1])) > 0.0:
        for k in np.flatnonzero(reached < counted):
            periods[k] = years / counted * exp(min(float(severities[k] - ordered[-counted]) / excess, 600.0))
    return periods


def periods_by_duration(droughts: Droughts, severities: list[Floats], longest: Ints, traces: Generated) -> list[Floats]:
    """For each place, with its own severities: [duration, severity]. The last duration is any."""
    years, found = len(traces.numbers) * traces.years, []
    for (events, *_), own in zip(droughts.run(traces), severities, strict=True):
        short = (events.severity[events.duration <= most] for most in longest)
        found.append(np.array([tail_periods(some, years, own) for some in (*short, events.severity)]))
    return found
