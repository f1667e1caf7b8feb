import sys

from hpcstoch.core.blocks import ranges
from tests.support.commands import mpiexec, run

UNEVEN_BLOCKS = """
import time
from mpi4py import MPI
from hpcstoch.parallel.runner import run_on

def work(block):
    time.sleep(0.002 * (block * 7 % 5))
    return block, MPI.COMM_WORLD.rank

def study(runner):
    return [runner("work", work, range(count)) for count in [*range(14), 100]]

for outcomes in run_on(MPI.COMM_WORLD, study):
    assert [block for block, _ in outcomes] == list(range(len(outcomes)))
    assert len({rank for _, rank in outcomes}) == min(len(outcomes), 4)

def leg(block):
    (chain, total), step = block
    time.sleep(0.001 * ((chain + 3 * step) % 4))
    return (chain, 2 * total + step), (total, MPI.COMM_WORLD.rank)

def relays(runner):
    return [runner.relay("relay", leg, [(k, k) for k in range(count)], range(5)) for count in range(1, 15)]

for chains in run_on(MPI.COMM_WORLD, relays):
    assert [[total for total, _ in legs] for legs in chains] == [
        [k, 2 * k, 4 * k + 1, 8 * k + 4, 16 * k + 11] for k in range(len(chains))
    ]
    assert len({rank for legs in chains for _, rank in legs}) == min(len(chains), 4)
print(len(outcomes))
"""


def test_any_number_of_blocks_comes_back_in_order_and_every_rank_works():
    done = run(mpiexec(), "-n", 4, sys.executable, "-c", UNEVEN_BLOCKS, seconds=60)
    assert (done.returncode, done.stdout.count("100")) == (0, 4), done.stderr


def test_ranges():
    assert ranges(5, 2) == [range(2), range(2, 4), range(4, 5)]
    assert ranges(2, 0) == [range(1), range(1, 2)]
