"""Lengthening a record by the annual flows of a reconstruction, such as one from tree rings.

A reconstruction is a regression, so it varies less than the river. It is given the mean and the variance of the gauges'
total over the years that they share (MOVE.1 of Hirsch, 1982). Each of its other years then takes the months and the
sites of a gauged year with a like total (Nowak and others, 2010).
"""

import math
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.years import LEAST_YEARS
from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import InputError
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting

_LEAST_CORRELATION = 0.3


class Reconstruction(NamedTuple):
    label: str
    first: int  # Its first water year.
    flows: list[float]  # In any unit, with NaN for a gap.


class Restored(NamedTuple):
    """A reconstruction in the terms of the gauges' total."""

    flows: Floats  # [year of the reconstruction]
    shared: int  # How many years the gauges have too.
    correlation: float
    widening: float  # The factor on its coefficient of variation in those years.
    error: float  # The variance that it adds to the record's mean, in variances of the annual flows.


def lengthen(record: Record, reconstruction: Reconstruction) -> tuple[Record, Restored]:
    """Give the record with every reconstructed year that it lacks."""
    label, first, given = reconstruction.label, reconstruction.first, np.array(reconstruction.flows)
    years = np.arange(min(first, record.years[0]), max(first + len(given), record.years[-1] + 1))
    flows = np.full((len(years), record.seasons, len(record.sites)), np.nan)
    flows[record.years - years[0]], theirs = record.by_water_year(), np.full(len(years), np.nan)
    theirs[own := np.arange(len(given)) + first - years[0]] = given
    totals = flows.sum(axis=2).mean(axis=1)
    if (shared := ~np.isnan(totals + theirs)).sum() < LEAST_YEARS:
        raise InputError(
            f"{label}: shares {shared.sum()} complete years with the record, and needs {LEAST_YEARS} to be compared"
        )
    if (totals <= 0.0).any() or (theirs < 0.0).any():
        raise InputError(f"{setting('annual_from')} needs annual flows above 0, in the record's total and in {label}")
    x, y = np.sqrt(theirs[shared]), np.sqrt(totals[shared])
    correlation = float(((x - x.mean()) * (y - y.mean())).mean() / (x.std() * y.std() or np.inf))
    if correlation < _LEAST_CORRELATION:
        raise InputError(
            f"{label}: has a correlation of only {correlation:.2f} with the record's annual totals; check that it is "
            f"of this river, and that {setting('water_year_start')} matches its years"
        )
    restored = np.square(np.maximum(y.mean() + (np.sqrt(theirs) - x.mean()) * y.std() / x.std(), 0.0))
    lacking = ~np.isnan(restored) & np.isnan(flows).all(axis=(1, 2))
    _fill(flows, totals, np.where(lacking, restored, np.nan))
    share = lacking.sum() / (lacking | ~np.isnan(totals)).sum()
    error = 2.0 * share * share * (1.0 - correlation * correlation) / shared.sum()
    widening = float(y.std() / y.mean() / (x.std() / x.mean()))
    found = Restored(restored[own], int(shared.sum()), correlation, widening, float(error))
    return record.with_water_years(int(years[0]), flows), found


def _fill(flows: Floats, totals: Floats, wanted: Floats) -> None:
    """Of the gauged years nearest in total, take the one whose start follows best on the year before."""
    gauged, ends = np.flatnonzero(~np.isnan(totals)), flows[:, -1].sum(axis=1)
    before = np.append(np.nan, ends[:-1])[gauged]
    for year in np.flatnonzero(~np.isnan(wanted)):
        near = np.argsort(abs(totals[gauged] - wanted[year]), kind="stable")[: max(math.isqrt(len(gauged)), 3)]
        factors, last = wanted[year] / totals[gauged[near]], flows[year - 1, -1].sum() if year else np.nan
        best = np.nan_to_num(abs(factors * before[near] - last), nan=np.inf).argmin()
        flows[year] = factors[best] * flows[gauged[near[best]]]
