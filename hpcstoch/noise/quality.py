"""How well a tree's openings stand for the noise, in the totals of inflow that a policy depends on."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.noise.matching import add_openings
from hpcstoch.noise.spatial import rows_by_key
from hpcstoch.noise.tree import Tree
from hpcstoch.numerics.linalg import product, transposed


def totals_of(tree: Tree, stage: Ints, noise: Floats) -> Floats:
    """Give the totals [opening, total] of openings [opening, entity], in units of their model's deviation."""
    totals = np.empty((len(noise), tree.totals.shape[1]))
    for t, rows in rows_by_key(stage, np.arange(len(stage))):
        totals[rows] = product(noise[rows[0] : rows[-1] + 1], transposed(tree.totals[t]))
    return totals


@dataclass
class Quality:
    """The errors [stage, total] of the totals, gathered from the openings in order. They are NaN where none varies."""

    tree: Tree

    def __post_init__(self) -> None:
        self._mean, self._squares = (np.zeros(self.tree.totals.shape[:2]) for _ in range(2))
        self._added = 0

    def add(self, totals: Floats) -> None:
        stage, opening = self.tree.locate(range(self._added, self._added + len(totals)))
        for t, rows in rows_by_key(stage, np.arange(len(stage))):
            add_openings(totals[rows], int(opening[rows[0]]), self._mean[t], self._squares[t])
        self._added += len(totals)

    @property
    def mean_error(self) -> Floats:
        """In units of the model's deviation."""
        return np.where(self.tree.totals.any(axis=2), self._mean, np.nan)

    @property
    def deviation_error(self) -> Floats:
        """As a share of the model's deviation."""
        return np.where(self.tree.totals.any(axis=2), np.sqrt(self._squares / self.tree.openings[:, None]) - 1, np.nan)
