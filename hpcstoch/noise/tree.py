"""The opening tree, as a rule that makes any opening on demand. Nobody needs to hold all of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import get_args

import numpy as np

from hpcstoch.core.arrays import Floats, Ints, Words
from hpcstoch.core.choices import ENTITY_CLASSES, EntityClass, NoiseMethod
from hpcstoch.noise.halton import halton_points
from hpcstoch.noise.lhs import lhs_openings
from hpcstoch.noise.seeds import opening_seeds, stage_seed, tagged_seeds
from hpcstoch.noise.selective import POOL_PER_OPENING, select_openings
from hpcstoch.noise.sobol import sobol_points
from hpcstoch.noise.spatial import SpatialModel, rows_by_key
from hpcstoch.numerics.ziggurat import fill_normals


@dataclass(frozen=True)
class Tree:
    """Stages are addressed by index. Those that share noise have the same entry in `stream_ids`."""

    seed: int
    stream_ids: Ints
    openings: Ints
    methods: tuple[NoiseMethod, ...]
    widths: Mapping[EntityClass, int]
    spatial: SpatialModel
    directions: Words  # Sobol's, [entity, bit].
    residuals: Floats  # Historical, [window, stage, hydro].
    stored: Mapping[int, Floats] = field(default_factory=dict)  # Supplied or selective stages, [opening, entity].

    @property
    def entities(self) -> int:
        return sum(self.widths.values())

    @property
    def first_column(self) -> dict[EntityClass, int]:
        return {name: sum(self.widths[c] for c in ENTITY_CLASSES[:k]) for k, name in enumerate(ENTITY_CLASSES)}

    @cached_property
    def offsets(self) -> Ints:
        """[stage + 1]: where each stage starts among all openings."""
        return np.concatenate([[0], np.cumsum(self.openings)])

    @cached_property
    def uses(self) -> dict[NoiseMethod, np.ndarray]:
        """For each method, which stages have it."""
        return {method: np.array(self.methods) == method for method in get_args(NoiseMethod)}

    def locate(self, block: range) -> tuple[Ints, Ints]:
        """The stage and opening of each of these places among all openings."""
        places = np.arange(block.start, block.stop)
        stage = np.searchsorted(self.offsets, places, side="right") - 1
        return stage, places - self.offsets[stage]

    def block(self, block: range) -> Floats:
        """The block function: noise [opening, entity]."""
        return self.noise(*self.locate(block))

    def noise(self, stage: Ints, opening: Ints) -> Floats:
        """Correlated noise [pair, entity] for each (stage, opening) pair."""
        noise = np.empty((len(stage), self.entities))
        seeds = opening_seeds(self.seed, self.stream_ids[stage], opening)
        stored = np.isin(stage, list(self.stored))
        historical = self.uses["historical_residuals"][stage] & ~stored
        saa = self.uses["saa"][stage] & ~stored

        fill_normals(seeds, np.flatnonzero(saa), noise)
        for t, rows in rows_by_key(stage, np.flatnonzero(~saa & ~historical)):
            noise[rows] = self.stored[t][opening[rows]] if t in self.stored else self._design(t, opening[rows])
        if historical.any():
            noise[historical] = 0.0
            noise[historical, : self.widths["inflow"]] = self.window_residuals(seeds[historical], stage[historical])
        self.spatial.correlate(noise, np.flatnonzero(~stored & ~historical), stage, self.first_column)
        return noise

    def window_residuals(self, seeds: Words, stage: Ints) -> Floats:
        """[pair, hydro], each from the historical window that its seed picks. They have their own correlation."""
        return self.residuals[seeds % np.uint64(len(self.residuals)), stage]

    def select(self, stage: int) -> Floats:
        """The block function for a `selective` stage: its openings [opening, entity], to be `stored`."""
        rows = np.arange(POOL_PER_OPENING * self.openings[stage])
        stages = np.full(len(rows), stage)
        pool = np.empty((len(rows), self.entities))
        fill_normals(tagged_seeds("pool", None, self.seed, 0, rows, self.stream_ids[stages]), rows, pool)
        self.spatial.correlate(pool, rows, stages, self.first_column)
        return select_openings(pool, int(self.openings[stage]))

    def _design(self, stage: int, points: Ints) -> Floats:
        seed = stage_seed(self.seed, self.stream_ids[stage])
        match self.methods[stage]:
            case "lhs":
                return lhs_openings(seed, int(self.openings[stage]), points, self.entities)
            case "qmc_sobol":
                return sobol_points(seed, self.directions, int(self.openings[stage]), points)
            case "qmc_halton":
                return halton_points(seed, points, self.entities)
            case method:
                raise ValueError(f"the openings of a {method} stage must be stored first")
