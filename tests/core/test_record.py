import numpy as np
import pytest

from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.calendar import MONTHS, WeeklyCycle
from hpcstoch.core.record import Record
from hpcstoch.parallel.runner import Runner


@pytest.mark.parametrize(("cycle", "start"), [(MONTHS, 0), (MONTHS, 9), (WeeklyCycle(tuple(range(52))), 39)])
def test_water_years_of_any_cycle(cycle, start):
    """Each flow is its period's number, from the third season of 2000 to the second of 2004."""
    seasons = len(cycle)
    periods = np.arange(2000 * seasons + 2, 2004 * seasons + 2)
    record = Record(("a",), cycle, int(periods[0]), periods[:, None].astype(float), start)
    assert (record.years.tolist(), record.complete.tolist()) == ([*range(2000, 2005)], [False, True, True, True, False])
    first = (2000 * seasons + start) if start else 2001 * seasons
    assert record.by_water_year()[1, :, 0].tolist() == list(range(first, first + seasons))
    assert record.season_positions.tolist() == [period % seasons for period in range(first, first + seasons)]
    np.testing.assert_array_equal(record.annual().at(np.array([2000, 2001]))[:, 0], [np.nan, first + (seasons - 1) / 2])


def test_a_fit_gets_the_same_from_a_plain_map_as_from_the_runner():
    def leg(block):
        return 2 * block[0] + block[1], block[0]

    for map_blocks in (BlockMap(), Runner()):
        assert map_blocks("sums", sum, map_blocks.blocks(5, 2**19)) == [1, 5, 4]
        assert map_blocks.relay("relay", leg, [0, 1], [1, 2, 3]) == [[0, 1, 4], [1, 3, 8]]
