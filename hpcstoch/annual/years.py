"""Annual flows by water year."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.arrays import Floats, Ints
from hpcstoch.record import Series


@dataclass(frozen=True)
class AnnualRecord:
    """flows [year, site] for consecutive years. A water year is named for the calendar year in which it ends."""

    sites: tuple[str, ...]
    years: Ints
    flows: Floats


def is_constant(flows: Floats) -> bool:
    """To within rounding, and gaps aside."""
    return bool(np.nanmax(flows) - np.nanmin(flows) <= 1e-12 * np.nanmax(abs(flows)))


def water_year_months(monthly: Series, first_month: int) -> tuple[Ints, Floats]:
    """Every water year that the record touches, and its flows [year, month, site]."""
    lead = (13 - first_month) % 12
    years = np.arange((monthly.first + lead) // 12, (monthly.first + len(monthly.values) - 1 + lead) // 12 + 1)
    return years, monthly.at(12 * years[:, None] - lead + np.arange(12))


def water_years(sites: tuple[str, ...], monthly: Series, first_month: int) -> tuple[AnnualRecord, Ints, int]:
    """Each year's mean of its 12 months, with a gap where one is missing.

    Also returns the partial years that were dropped from the ends, and how many gaps hide some observed months.
    """
    years, months = water_year_months(monthly, first_month)
    flows = sum(months[:, month] for month in range(12)) / np.full((len(years), len(sites)), 12.0)
    whole = np.flatnonzero(~np.isnan(flows).all(axis=1))
    kept = (years >= years[whole[0]]) & (years <= years[whole[-1]]) if len(whole) else np.zeros(len(years), bool)
    partial = np.isnan(flows) & ~np.isnan(months).all(axis=1)
    return AnnualRecord(sites, years[kept], flows[kept]), years[~kept & partial.any(axis=1)], int(partial[kept].sum())


def moments(flows: Floats) -> tuple[Floats, Floats]:
    """The mean and the deviation (divisor n − 1) [site] of flows [year, site], which may have gaps."""
    return np.nanmean(flows, axis=0), np.nanstd(flows, axis=0, ddof=1)


def sample_skew(flows: Floats) -> Floats:
    """[site], with the usual correction for bias."""
    mean, std = moments(flows)
    z, count = (flows - mean) / std, (~np.isnan(flows)).sum(axis=0)
    return np.nansum(z * z * z, axis=0) * count / ((count - 1) * (count - 2))


def sample_autocorrelation(flows: Floats, lags: int) -> Floats:
    """[lag 0..lags, site]: lagged products over the sum of squares, as in the thesis's (4.12).

    The products are scaled up for the pairs that gaps take away. It is NaN where gaps leave none.
    """

    def lagged(x: Floats) -> Floats:
        return np.array([(x[lag:] * x[: max(len(x) - lag, 0)]).sum(axis=0) for lag in range(lags + 1)])

    products, pairs = lagged(np.nan_to_num(flows - moments(flows)[0])), lagged(1.0 - np.isnan(flows))
    unbroken = (pairs[0] - np.arange(lags + 1)[:, None]).clip(0.0)
    return products / products[0] * np.divide(unbroken, pairs, out=np.where(unbroken > 0, np.nan, 0.0), where=pairs > 0)
