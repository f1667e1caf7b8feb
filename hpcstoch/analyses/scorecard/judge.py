"""Scoring a source against the record."""

from functools import partial

from hpcstoch.analyses.scorecard.card import Scorecard
from hpcstoch.analyses.scorecard.verdict import Purpose, Verdict
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.choices import DEFAULT_SEED
from hpcstoch.core.record import Record
from hpcstoch.generators.source import Source

SEQUENCES, _LARGE_RECORD = 200, 10**5  # A record of more values than that gets half as many sequences.


class Judge:
    """It draws with one seed of its own, so that a verdict is of the record and the model, not of a study's seed."""

    def __init__(self, map_blocks: BlockMap, record: Record, purpose: Purpose) -> None:
        self.purpose, self._map_blocks, self._card = purpose, map_blocks, Scorecard.define(record)
        self._given: list[tuple[Source, Verdict]] = []

    def verdict(self, source: Source) -> Verdict:
        """Score a source's months. Dividing them into days changes none, so that needs no new verdict."""
        for judged, verdict in self._given:
            if judged is source.undivided:
                return verdict
        count = SEQUENCES if self._card.gaps.size <= _LARGE_RECORD else SEQUENCES // 2
        verdict = Verdict(self._card.scores(cells_of(self._map_blocks, self._card, source, count)), self.purpose)
        self._given.append((source, verdict))
        return verdict


def cells_of(map_blocks: BlockMap, card: Scorecard, source: Source, count: int) -> list[Floats]:
    function, span = partial(card.on, source, DEFAULT_SEED, card.years), map_blocks.blocks(count, card.gaps.size)
    return [cells for outcome, _ in map_blocks("scorecard", function, span) for cells in outcome]
