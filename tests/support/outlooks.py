"""Hindcasts of one river from every month of the year."""

import numpy as np

from hpcstoch.forecast.hindcast import hindcast, hindcast_years
from hpcstoch.forecast.history import History

LEADS = (3, 6, 12)


def hindcasts(flows, months=range(12)):
    """Give [lead, (skill, share under the central 90 %, share over it)] for the volumes, with NaN for a dry river."""
    each = []
    for month in months:
        history = History(flows[: len(flows) - month, None])
        scores = hindcast(history, max(LEADS), month, range(1, hindcast_years(history) + 1))[
            :, 0, np.subtract(LEADS, 1), 0
        ]
        own, usual, under, over = np.nanmean(scores, axis=0).T
        each.append([1 - own / np.where(usual > 0, usual, np.nan), under, over])
    return np.mean(each, axis=0).T
