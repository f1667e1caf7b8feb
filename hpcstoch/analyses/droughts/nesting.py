"""Whether some sites lie downstream of others, so that their sum counts the same water more than once."""

import numpy as np

from hpcstoch.core.record import Record
from hpcstoch.par.correlation import pairwise_correlation

_MOST_SITES, _LEAST_PERIODS = 300, 60
# A gauge downstream follows the one above closely, and mostly has more water, though not very much more.
_LEAST_CORRELATION, _MOSTLY, _LEAST_RATIO = 0.95, 0.8, 0.4
# Inflows that are fixed shares of one series are parts of a whole, and not the same water.
_PROPORTIONAL = 0.9999
_LEAST_DOUBLED = 0.25


def nested_pairs(record: Record) -> list[tuple[str, str]]:
    """(upstream, downstream), largest first; or none, unless they make up a good part of the sum."""
    means = np.nanmean(record.flows, axis=0)
    sites = np.argsort(-means, kind="stable")[:_MOST_SITES]
    flows = record.flows[:, sites] / max(float(abs(means).max()), 1e-300)
    correlation, pairs, doubled = pairwise_correlation(np.ascontiguousarray(flows))[0], [], 0.0
    for upper in range(len(sites)):
        alike = (correlation[upper, :upper] > _LEAST_CORRELATION) & (correlation[upper, :upper] < _PROPORTIONAL)
        for lower in np.flatnonzero(alike & (means[sites[upper]] >= _LEAST_RATIO * means[sites[:upper]]))[::-1]:
            gain = flows[:, lower] - flows[:, upper]
            if (shared := (~np.isnan(gain)).sum()) >= _LEAST_PERIODS and (gain >= 0.0).sum() >= _MOSTLY * shared:
                pairs.append((record.sites[sites[upper]], record.sites[sites[lower]]))
                doubled += means[sites[upper]]
                break
    return pairs if doubled >= _LEAST_DOUBLED * means.sum() else []
