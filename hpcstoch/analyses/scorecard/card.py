"""The model that scores sequences against the record."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hpcstoch.analyses.model import Model
from hpcstoch.analyses.scorecard.statistics import statistics_of
from hpcstoch.analyses.scorecard.table import STATISTICS, Statistic
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Flags, Floats, Ints
from hpcstoch.core.record import Record

# Every sequence's cells are held at once, so of very many sites or pairs, evenly spaced ones are scored.
_MOST_SITES, _MOST_PAIRS = 250, 500
# An error beyond this many tolerances counts as no worse, so that one wild cell cannot decide a score.
_WORST = 10.0


class Score(NamedTuple):
    """Of one statistic. Errors are those of the ensemble's median: relative ones for a flow, else differences."""

    cells: int
    inside: float  # The share of cells whose observed value lies in the central 95 % of the sequences.
    far_outside: float  # The share outside the central 99 %.
    median_error: float  # Over the cells, of its size.
    bias: float  # The same, with its sign, over the cells that are outside if there are any.
    width: float  # The median width of the central 95 %.
    crps: float  # The mean continuous ranked probability score, in tolerances. Width raises it as error does.
    observed: float  # The mean over the cells.
    generated: float  # The same, over the sequences too.


@dataclass(frozen=True)
class Scorecard(Model[list[Floats]]):
    """Each sequence is given the record's gaps. Its cells are those of `observed`, end to end."""

    gaps: Flags  # [year, season, site]
    sites: Ints
    pairs: Ints  # [2, pair], among those sites.
    level: float
    observed: dict[str, Floats]

    @classmethod
    def define(cls, record: Record) -> Self:
        flows, sites = record.by_water_year(), spaced(len(record.sites), _MOST_SITES)
        pairs = np.array(np.tril_indices(len(sites), -1))
        pairs = np.ascontiguousarray(pairs[:, spaced(pairs.shape[1], _MOST_PAIRS)])
        level = float(record.total_means().mean())
        observed = statistics_of(flows[..., sites], flows.sum(axis=2), pairs, level)
        return cls(np.isnan(flows), sites, pairs, level, observed)

    @property
    def years(self) -> int:
        return len(self.gaps)

    def run(self, traces: Traces) -> list[Floats]:
        found = []
        for by_site in traces.flows():
            flows = by_site.transpose(1, 2, 0).copy()
            flows[self.gaps] = np.nan
            own = statistics_of(flows[..., self.sites], flows.sum(axis=2), self.pairs, self.level)
            found.append(np.concatenate(list(own.values())))
        return found

    def scores(self, sequences: list[Floats]) -> dict[str, Score]:
        """Of the statistics that the record defines somewhere."""
        edges, found = np.cumsum([0, *map(len, self.observed.values())]), {}
        for (name, observed), first, end in zip(self.observed.items(), edges, edges[1:], strict=False):
            unit = self._unit(STATISTICS[name], observed)
            if (kept := ~np.isnan(observed) & (unit > 0.0)).any():
                # A constant sequence has no skew or correlation, which counts as 0.
                generated = np.nan_to_num(np.array([cells[first:end][kept] for cells in sequences]))
                errors = np.sort((generated - observed[kept]) / unit[kept], axis=0)
                found[name] = _score(errors, STATISTICS[name], observed[kept].mean(), generated.mean())
        has_seasons = self.gaps.shape[1] > 1
        return {n: found[n] for n, row in STATISTICS.items() if n in found and (has_seasons or row.scale != "monthly")}

    def _unit(self, statistic: Statistic, observed: Floats) -> Floats:
        """What an error is a share of. A value near 0 would make any error look huge, so it has a floor."""
        if statistic.relative_to is None:
            return np.ones(len(observed))
        if statistic.relative_to == "itself":
            return abs(observed)
        if statistic.relative_to == "total":
            return np.maximum(observed, 0.1 * abs(self.level))
        mean, std = (self.observed[f"{statistic.scale}/{name}"] for name in ("mean", "std"))
        # A flow that is always 0 has no size of its own, and then any flow at all is an error.
        return np.maximum(np.maximum(abs(observed), 1e-6 * abs(self.level)), np.maximum(abs(mean), 0.5 * std))


def spaced(count: int, most: int) -> Ints:
    return np.arange(min(count, most)) * count // max(min(count, most), 1)


def _score(errors: Floats, statistic: Statistic, observed: float, generated: float) -> Score:
    """From errors [sequence, cell], sorted."""
    count = len(errors)
    (low, high), (lowest, highest) = (errors[[max(k - 1, 0), count - max(k, 1)]] for k in (count // 40, count // 100))
    median, inside = 0.5 * (errors[(count - 1) // 2] + errors[count // 2]), (low <= 1e-9) & (high >= -1e-9)
    spread = (errors * (2.0 * np.arange(count)[:, None] + 1.0 - count)).sum(axis=0) / (count * count)
    crps = np.minimum((abs(errors).mean(axis=0) - spread) / statistic.tolerance, _WORST)
    figures = (
        inside.mean(),
        ((lowest > 1e-9) | (highest < -1e-9)).mean(),
        np.median(abs(median)),
        np.median(median if inside.all() else median[~inside]),
        np.median(high - low),
        crps.mean(),
        observed,
        generated,
    )
    return Score(len(inside), *map(float, figures))
