"""The scorecard of weeks or days. A flow may be NaN, for a gap."""

import math
from dataclasses import dataclass

import numpy as np

from hpcstoch.analyses.scorecard.card import Scorecard, spaced
from hpcstoch.analyses.traces import Traces
from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.core.timeline import Steps, Timeline
from hpcstoch.numerics.elementary import log
from hpcstoch.numerics.jit import kernel

EXCEEDED = np.array([1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99])  # In percent of the time.
LAGS = np.array([1, 2, 3, 5, 7, 10, 14, 21, 30])
_MOST_SITES = 30
_LOG_OFFSET = 1e-3  # Of the mean flow, so that a dry day has a logarithm.


@kernel
def _logs(flows: Floats, offset: float) -> Floats:
    found = np.empty(flows.size)
    for t in range(flows.size):
        found[t] = log((0.0 if flows[t] < 0.0 else flows[t]) + offset)
    return found


@kernel
def _autocorrelations(values: Floats, lags: Ints) -> Floats:
    total = count = 0.0
    for value in values:
        if not math.isnan(value):
            total, count = total + value, count + 1.0
    mean, found = total / count, np.empty(lags.size)
    for k, lag in enumerate(lags):
        products = later = earlier = 0.0
        for t in range(lag, values.size):
            a, b = values[t] - mean, values[t - lag] - mean
            if not math.isnan(a + b):
                products, later, earlier = products + a * b, later + a * a, earlier + b * b
        found[k] = products / math.sqrt(later * earlier) if later > 1e-12 * count else math.nan
    return found


@kernel
def _dry_spells(flows: Floats) -> tuple[float, float]:
    """The share of the steps with no flow, and the mean length of their spells."""
    known = dry = spells = 0.0
    for t in range(flows.size):
        known += not math.isnan(flows[t])
        dry += flows[t] <= 0.0
        spells += flows[t] <= 0.0 and not (t > 0 and flows[t - 1] <= 0.0)
    return dry / known, dry / spells


@kernel
def _annual_extremes(flows: Floats, edges: Ints, window: int) -> tuple[float, float]:
    """Over the years with no gap, the mean of the highest flow, and of the lowest mean of `window` steps."""
    highs = lows = years = 0.0
    for year in range(edges.size - 1):
        own = flows[edges[year] : edges[year + 1]]
        if not math.isnan(own.sum()):
            least = math.inf
            for t in range(own.size - window + 1):
                total = 0.0
                for k in range(window):
                    total += own[t + k]
                least = min(least, total)
            highs, lows, years = highs + own.max(), lows + least / window, years + 1.0
    return highs / years, lows / years


def flow_exceeded(flows: Floats, percents: np.ndarray) -> Floats:
    """The flow-duration curve, straight between the ranked flows."""
    ordered = np.sort(flows[~np.isnan(flows)])
    places = (len(ordered) - 1) * (1.0 - percents / 100)
    below = places.astype(np.int64)
    return ordered[below] + (places - below) * (ordered.take(below + 1, mode="clip") - ordered[below])


def scored_sites(count: int) -> Ints:
    return spaced(count, _MOST_SITES)


def step_statistics(flows: Floats, timeline: Timeline, offsets: Floats) -> dict[str, Floats]:
    """Of flows [site, step]. Each is [site] or, flattened, [site, point]."""
    daily, sites = timeline.step == "daily", []
    turns = np.searchsorted(timeline.edges, Timeline("monthly", timeline.first_month, timeline.years).edges[1:-1])
    for own, offset in zip(np.ascontiguousarray(flows), offsets, strict=True):
        logs = _logs(own, offset)
        changes, correlations = abs(logs[turns] - logs[turns - 1]), _autocorrelations(logs, LAGS)
        found = {
            "flow_duration": flow_exceeded(own, EXCEEDED),
            "lag_1": correlations[0],
            "autocorrelation": correlations,
        }
        found["month_turn"] = np.nansum(changes) / max(int((~np.isnan(changes)).sum()), 1)
        found["dry_share"], found["dry_spell"] = _dry_spells(own)
        found["annual_maximum"], found["annual_minimum"] = _annual_extremes(own, timeline.year_edges, 7 if daily else 1)
        sites.append(found)
    return {f"{timeline.step}/{name}": np.array([one[name] for one in sites]).ravel() for name in sites[0]}


@dataclass(frozen=True)
class StepScorecard(Scorecard):
    """`gaps` are [site, step], at the sites that are scored. Sequences must have the record's timeline."""

    timeline: Timeline
    offsets: Floats

    @classmethod
    def of(cls, observed: Steps) -> "StepScorecard":
        sites = scored_sites(observed.flows.shape[1])
        flows, timeline = observed.flows.T[sites], observed.timeline
        offsets = np.maximum(_LOG_OFFSET * np.nanmean(abs(flows), axis=1), 1e-300)
        statistics = step_statistics(flows, timeline, offsets)
        return cls(np.isnan(flows), sites, np.empty((2, 0), np.int64), 0.0, statistics, timeline, offsets)

    @property
    def years(self) -> int:
        return self.timeline.years

    def run(self, traces: Traces) -> list[Floats]:
        each = (np.where(self.gaps, np.nan, trace.flows.T[self.sites]) for trace in traces)
        return [np.concatenate(list(step_statistics(own, self.timeline, self.offsets).values())) for own in each]

    def ranges(self, sequences: list[Floats]) -> dict[str, Floats]:
        """Each statistic [site, point, (the record's, and the sequences' 2.5 %, median and 97.5 %)]."""
        count, edges = len(sequences), np.cumsum([len(cells) for cells in self.observed.values()])[:-1]
        ordered = np.sort(np.nan_to_num(np.array(sequences)), axis=0)[[count // 40, count // 2, -1 - count // 40]]
        return {
            name: np.vstack([observed, generated]).T.reshape(len(self.sites), -1, 4)
            for (name, observed), generated in zip(self.observed.items(), np.split(ordered, edges, axis=1), strict=True)
        }
