"""Run on two ranks, this prints rank 0's processor seconds for each block that it deals, and for each byte it gets."""

import time

import numpy as np

from hpcstoch.parallel.channel import Channel, Tag
from hpcstoch.parallel.world import world


def exchange(channel: Channel, values: int, count: int) -> float:
    """Only the calls are timed, and each when its message is there, so no waiting counts."""
    spent, payload = 0.0, np.ones(values)
    for _ in range(count):
        started = time.perf_counter()
        if channel.rank == 0:
            channel.send(1, Tag.BLOCK, range(9))
            spent += time.perf_counter() - started
        message = None
        while message is None:
            started = time.perf_counter()
            message = channel.poll(1 - channel.rank)
        channel.release_sent()
        spent += time.perf_counter() - started
        if channel.rank == 1:
            channel.send(0, Tag.RESULT, payload)
    return spent / count


if __name__ == "__main__":
    link = Channel(world())
    small, large = exchange(link, 1, 5000), exchange(link, 2**20, 200)
    link.close(None)
    if link.rank == 0:
        print(small, (large - small) / 2**23)
