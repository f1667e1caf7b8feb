"""Every seed is the SipHash of what is being drawn. The tree's are the solvers'; all others start with a tag."""

import hashlib
from typing import Literal

import numpy as np

from hpcstoch.core.arrays import Ints, Words
from hpcstoch.core.choices import EntityClass
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.siphash import siphash

# Renaming one changes the results that depend on it.
Purpose = Literal[
    "fresh",
    "strata",
    "deal",
    "pick",
    "replay",
    "pool",
    "start",
    "chain",
    "ardraw",
    "regime",
    "annual",
    "split",
    "sample",
    "copula",
    "kirsch",
    "refit",
    "days",
    "change",
    "user generator",
    "user model",
    "ranks",
    "ties",
    "river",
    "rings",
    "outlook",
    "cells",
]


@inlined
def _pair(low: int, high: int) -> np.uint64:
    """Two u32 fields as one little-endian word."""
    return (u64(low) & u64(0xFFFFFFFF)) | (u64(high) << u64(32))


@kernel
def _opening_seeds(seed: np.uint64, stage_ids: Ints, openings: Ints) -> Words:
    seeds = np.empty(openings.size, np.uint64)
    for i in range(seeds.size):
        seeds[i] = siphash((seed, _pair(openings[i], stage_ids[i])), u64(0), 0)
    return seeds


@kernel
def _stage_seed(seed: np.uint64, stage_id: int) -> np.uint64:
    return siphash((seed,), _pair(stage_id, 0), 4)


@kernel
def _window_seed(seed: np.uint64, stage_id: int) -> np.uint64:
    return siphash((u64(3) | (seed << u64(8)),), (seed >> u64(56)) | (_pair(stage_id, 0) << u64(8)), 5)


@kernel
def _tagged_seeds(tag: np.uint64, seed: np.uint64, iteration: int, items: Ints, stage_ids: Ints) -> Words:
    seeds = np.empty(items.size, np.uint64)
    for i in range(seeds.size):
        seeds[i] = siphash((tag, seed, _pair(iteration, items[i])), _pair(stage_ids[i], 0), 4)
    return seeds


def opening_seeds(tree_seed: int, stage_ids: Ints, openings: Ints) -> Words:
    """The hash of (tree seed u64, opening u32, stage id u32) for each pair."""
    return _opening_seeds(u64(tree_seed), stage_ids, openings)


def stage_seed(tree_seed: int, stage_id: int) -> np.uint64:
    """The hash of (tree seed u64, stage id u32)."""
    return u64(_stage_seed(u64(tree_seed), int(stage_id)))


def window_seed(tree_seed: int, stage_id: int) -> np.uint64:
    """Novomodelo's, for the order of a stage's windows: the hash of (the byte 3, tree seed u64, stage id u32)."""
    return u64(_window_seed(u64(tree_seed), int(stage_id)))


def tagged_seeds(
    purpose: Purpose, entity_class: EntityClass | None, seed: int, iteration: int, items: Ints, stage_ids: Ints
) -> Words:
    """The hash of (tag 8 bytes, seed u64, iteration u32, item u32, stage id u32) for each (item, stage id).

    The tag is the purpose padded to seven bytes with spaces, then the class's initial, or * for all classes. A longer
    purpose gives the first seven bytes of its SHA-256.
    """
    name = hashlib.sha256(name).digest()[:7] if len(name := purpose.encode()) > 7 else name.ljust(7)
    tag = int.from_bytes(name + (entity_class or "*")[0].encode(), "little")
    return _tagged_seeds(u64(tag), u64(seed), iteration, items, stage_ids)


def tagged_seed(
    purpose: Purpose, entity_class: EntityClass | None, seed: int, iteration: int = 0, item: int = 0, stage_id: int = 0
) -> np.uint64:
    return tagged_seeds(purpose, entity_class, seed, iteration, np.array([item]), np.array([stage_id]))[0]
