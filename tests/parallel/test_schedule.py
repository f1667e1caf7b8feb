"""Blocks follow their measured cost, and where they end changes nothing."""

import sys
from collections import namedtuple

import numpy as np
import pytest

from hpcstoch.core.blocks import Span
from hpcstoch.parallel.journal import Journal
from hpcstoch.parallel.runner import Runner
from hpcstoch.parallel.schedule import Schedule
from tests.support.commands import mpiexec, run

Outside = namedtuple("Outside", "low high")


def cuts(span, ranks, seconds_an_item, done=()):
    schedule, blocks = Schedule(span, ranks, done), []
    while schedule.left:
        blocks.append(schedule.cut())
        if len(blocks) >= ranks:
            schedule.timed(blocks[-ranks], seconds_an_item * len(blocks[-ranks]))
    return blocks


def test_a_thousand_sequences_give_64_ranks_several_blocks_that_shrink():
    sizes = list(map(len, cuts(Span(1000, 16, 1000), 64, 0.05)))
    assert len(sizes) > 3 * 64
    assert sizes == sorted(sizes, reverse=True)
    assert (sizes[0], sizes[-1]) == (8, 1)


def test_cheap_items_get_larger_blocks_and_so_do_more_ranks():
    largest = {
        (ranks, cost): max(map(len, cuts(Span(10**6, 1, 10**6), ranks, cost)))
        for ranks, cost in ((8, 0.1), (8, 0.001), (1024, 0.1))
    }
    assert largest[8, 0.001] == pytest.approx(100 * largest[8, 0.1], rel=0.15)
    assert largest[1024, 0.1] > 3 * largest[8, 0.1]


@pytest.mark.parametrize("seed", range(20))
def test_the_blocks_are_what_is_left_in_order_and_none_is_too_large(seed):
    random = np.random.default_rng(seed)
    edges = np.sort(random.choice(500, 6, replace=False)).tolist()
    done, most = list(map(range, edges[::2], edges[1::2])), int(random.integers(3, 60))
    blocks = cuts(Span(500, 3, most), int(random.integers(1, 9)), 10 ** random.uniform(-6, 0), done)
    assert [k for block in blocks for k in block] == [k for k in range(500) if not any(k in one for one in done)]
    assert 1 <= min(map(len, blocks)) <= max(map(len, blocks)) <= most


def test_another_packages_named_tuple_is_resumed(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, Outside.__module__, sys.modules[__name__])
    for computed in (3, 0):
        (runner := Runner()).journal = Journal(tmp_path, "key")
        assert runner("work", lambda k: Outside(k, 2 * k), range(3)) == [(0, 0), (1, 2), (2, 4)]
        assert (runner.computed, runner.journal.damaged) == (computed, 0)


# Rank 0's first block ends only when the other ranks have done nearly all the rest.
HELD = """
import pathlib, sys, time
from mpi4py import MPI
from hpcstoch.parallel.runner import run_on

def work(block):
    folder, deadline = pathlib.Path(sys.argv[1]), time.monotonic() + 40
    while not MPI.COMM_WORLD.rank and len(list(folder.iterdir())) < 55:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    (folder / str(block)).touch()
    return MPI.COMM_WORLD.rank

assert set(run_on(MPI.COMM_WORLD, lambda runner: runner("work", work, range(60)))) == {0, 1, 2}
"""


def test_a_slow_block_on_rank_0_holds_no_other_rank(tmp_path):
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", HELD, tmp_path, seconds=90)
    assert done.returncode == 0, done.stderr


def test_the_last_blocks_of_many_ranks_do_not_dwindle_to_nothing():
    assert len(cuts(Span(10**8, 10**4, 10**7), 1024, 1e-6)) < 5 * 1024
