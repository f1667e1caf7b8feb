"""Any source's flows, made predictive: each sequence is of another river that could have given the record.

The wrapped source keeps its mean, its seasons and its dependence between sites. The variation and the persistence of
the years become those that the record and other rivers leave possible.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from hpcstoch.annual.years import LEAST_YEARS
from hpcstoch.core.arrays import Floats, Words
from hpcstoch.core.blocks import BlockMap, Span, ranges
from hpcstoch.generators.source import Batch, Continuation, ContinuedInYears, Draw, Source, Wrapper
from hpcstoch.noise.seeds import tagged_seed, tagged_seeds
from hpcstoch.numerics.jit import kernel
from hpcstoch.predictive.order import Order, keep_order
from hpcstoch.predictive.scores import Ranks, normal_scores
from hpcstoch.predictive.seasons import Seasons, rescale, year_sums
from hpcstoch.predictive.years import Rivers, annual_flows

# The wrapped source's sample. Every study has the parameters of so many sequences, if they are uncertain.
_SEQUENCES, _SAMPLE_VALUES, _LEAST_YEARS, _MOST_YEARS = 200, 2**22, 25, 100
_POOL_VALUES, _LEAST_POOL = 2**18, 1000
_BATCH_VALUES, _SITES_A_BLOCK = 2**17, 16
_ENOUGH_SEASONS = 2 / 3  # Of a year with gaps, for it to count.
_MOST_LAG_1 = 0.95


@dataclass(frozen=True)
class Predictive(Wrapper):
    ranks: Ranks
    pool: Floats  # [year, site]: normal scores of the wrapped source's years.
    lag_1: Floats  # [site]: of those.
    rivers: Rivers
    seasons: Seasons
    order: Order

    @classmethod
    def of(cls, map_blocks: BlockMap, base: Source) -> "Predictive":
        """Calibrate it on the years that the source was fitted to. It has a seed of its own, as a scorecard has."""
        record, framework = base.origin.record, base.origin.framework
        flows = record.by_water_year() if framework and framework.uses_gaps else record.complete_flows()
        sites, each = len(record.sites), record.flows.shape[1] * record.seasons
        years = min(max(_SAMPLE_VALUES // (_SEQUENCES * each), _LEAST_YEARS), _MOST_YEARS)
        blocks = map_blocks("predictive", partial(_annual, base, years), map_blocks.blocks(_SEQUENCES, years * each))
        sample, additive = np.concatenate(blocks).reshape(-1, sites), record.additive_shares()
        scores = normal_scores(ranks := Ranks.of(sample), sample, tagged_seed("ties", None, 0))
        z = scores.reshape(_SEQUENCES, years, sites)
        lag_1 = ((z[:, 1:] * z[:, :-1]).mean(axis=(0, 1)) / (z * z).mean(axis=(0, 1))).clip(-_MOST_LAG_1, _MOST_LAG_1)
        pool = z.transpose(1, 0, 2).reshape(-1, sites)[: max(_POOL_VALUES // sites, _LEAST_POOL)]
        of_sites = partial(_rivers, _years_with_gaps(flows), additive, sample.mean(axis=0), base.origin.errors)
        found = map_blocks("predictive", of_sites, Span(sites, _SITES_A_BLOCK, _SITES_A_BLOCK))
        rivers, seasons = Rivers.joined([one for block in found for one in block]), Seasons.of(flows, additive)
        pool = pool / np.sqrt((pool * pool).mean(axis=0))
        return cls(base, ranks, pool, lag_1, rivers, seasons, Order.of(pool, np.nanmean(flows, axis=0)))

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows, zeros = self.base.draw(seed, sequences, years)
        return Draw(self._changed(seed, sequences, flows), zeros)

    def by_site(self, seed: int, sequences: range, years: int) -> Iterator[Batch]:
        for batch in ranges(len(sequences), _BATCH_VALUES // (years * self.seasons.usual.size)):
            flows, zeros = self.draw(seed, sequences[batch.start : batch.stop], years)
            yield np.ascontiguousarray(flows.transpose(0, 3, 1, 2)), zeros

    def continuation(self, past: Floats, start: int) -> Continuation:
        usual = np.nanmean(self.origin.record.by_water_year(), axis=0)
        passed = np.where(np.isnan(passed := past[len(past) - start :]), usual[:start], passed)
        # One more year is drawn, since a year's last seasons lead on to the next one's.
        return ContinuedInYears(self.base.continuation(past, start), passed, len(usual), partial(self._eased, start), 1)

    def refitted(self, seed: int, totals_only: bool) -> Source:
        return self.of(BlockMap(), self.base.refitted(seed, False))

    @property
    def uncertain(self) -> bool:
        """One sequence has too little of the predictive distribution to stand for another fit."""
        return False

    def _changed(self, seed: int, sequences: range, flows: Floats) -> Floats:
        flows, numbers = np.require(flows, np.float64, ["C", "W"]), np.arange(sequences.start, sequences.stop)
        ties = tagged_seeds("ties", None, seed, 0, numbers, 0 * numbers)
        seeds = tagged_seeds("river", None, seed, 0, numbers, 0 * numbers)
        _change(flows, ties, seeds, self.ranks, self.pool, self.lag_1, self.rivers, self.seasons, self.order)
        return flows

    def _eased(self, start: int, seed: int, sequences: range, flows: Floats) -> Floats:
        """The next few seasons follow from the last ones, so the change comes in over a year."""
        years, seasons = flows.shape[1:3]
        weights = ((np.arange(years * seasons) + 1 - start) / seasons).clip(0.0, 1.0).reshape(years, seasons, 1)
        return (1.0 - weights) * flows + weights * self._changed(seed, sequences, flows.copy())


def _annual(source: Source, years: int, block: range) -> Floats:
    batches = source.by_site(int(tagged_seed("ranks", None, 0)), block, years)
    return np.array([flows.mean(axis=2).T for batch, _ in batches for flows in batch], order="C")


def _rivers(annual: Floats, additive: Floats, means: Floats, errors: Floats, sites: range) -> list[Rivers]:
    return [
        Rivers.of_site(annual[:, site].copy(), *(float(one[site]) for one in (additive, means, errors)))
        for site in sites
    ]


def _years_with_gaps(flows: Floats) -> Floats:
    """Give the annual flows [year, site]. A missing season is as many deviations from its mean as the year's others."""
    seen, means, deviations = ~np.isnan(flows), np.nanmean(flows, axis=0), np.nanstd(flows, axis=0)
    spread, counts = (seen * deviations).sum(axis=1), seen.sum(axis=1)
    departures = np.nansum(flows - means, axis=1) / np.where(spread > 0.0, spread, np.inf)
    guesses = (means + departures[:, None] * deviations).clip(np.nanmin(flows, axis=0), np.nanmax(flows, axis=0))
    enough = np.minimum(np.sort(counts, axis=0)[-LEAST_YEARS], _ENOUGH_SEASONS * flows.shape[1])
    return np.where(counts >= enough, np.where(seen, flows, guesses).mean(axis=1), np.nan)


@kernel
def _change(
    flows: Floats,
    ties: Words,
    seeds: Words,
    ranks: Ranks,
    pool: Floats,
    lag_1: Floats,
    rivers: Rivers,
    seasons: Seasons,
    order: Order,
) -> None:
    """Change flows [sequence, year, season, site] in place."""
    _, years, _, sites = flows.shape
    changed = np.empty(flows.shape[1:])
    for k in range(len(flows)):
        sums = year_sums(flows[k], seasons)
        annual = annual_flows(rivers, pool, lag_1, normal_scores(ranks, sums[3], ties[k]), seeds[k])
        for site in range(sites):
            for year in range(years if rivers.unit[site] == 0.0 else 0):
                annual[year, site] = sums[3, year, site]
        rescale(flows[k], sums, annual, seasons, changed)
        keep_order(order, flows[k].reshape(-1, sites), changed.reshape(-1, sites))
        own, new = flows[k].reshape(-1), changed.reshape(-1)
        for i in range(len(own)):
            own[i] = new[i]
