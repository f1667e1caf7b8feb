"""How large the next block is: large at first and small at the end, by guided self-scheduling on measured times.

The method is that of Polychronopoulos and Kuck (1987).
"""

from bisect import insort
from collections import deque
from collections.abc import Iterable
from operator import attrgetter

from hpcstoch.core.blocks import Span

# The seconds that a block should take. With many ranks both limits grow, so that rank 0 keeps up with their messages.
_SHORTEST, _SHORTEST_A_RANK = 0.005, 0.0005
_LONGEST, _LONGEST_A_RANK = 1.0, 0.004
_QUICK = 0.1
# A few cheap items say little about the rest, so a block is at most this many times the largest that has been timed.
_GROWTH = 4


class Schedule:
    def __init__(self, span: Span, ranks: int, done: Iterable[range] = ()) -> None:
        """Cut all of the span but the blocks that are `done`, which must be in order."""
        edges = [0, *(edge for block in done for edge in (block.start, block.stop)), span.items]
        self._gaps = deque(filter(None, map(range, edges[::2], edges[1::2])))
        self._span, self._ranks, self.left = span, ranks, sum(map(len, self._gaps))
        self._items, self._seconds, self._largest = 0, 0.0, 0
        self._stops: dict[int, int] = {}  # Of the blocks that are out, by their starts.

    @property
    def first(self) -> int:
        """The first item that is left."""
        return self._gaps[0].start

    def cut(self) -> range:
        block, rest = self._gaps[0][: (size := self._size())], self._gaps.popleft()[size:]
        if rest:
            self._gaps.appendleft(rest)
        self.left -= len(block)
        self._stops[block.start] = block.stop
        return block

    def timed(self, block: range, seconds: float) -> None:
        """Note a block that is done. If it was cut short, the rest is left, and earlier times no longer hold."""
        if rest := range(block.stop, self._stops.pop(block.start, block.stop)):
            insort(self._gaps, rest, key=attrgetter("start"))
            self.left, self._items, self._seconds, self._largest = self.left + len(rest), 0, 0.0, 0
        self._items, self._seconds = self._items + len(block), self._seconds + max(seconds, 1e-9)
        self._largest = max(self._largest, len(block))

    @property
    def allows_a_spare(self) -> bool:
        """Whether a busy rank may be sent its next block: one that is too quick to wait for, and not near the end."""
        size = self._size()
        return size * self._seconds < _QUICK * self._items and self.left >= 2 * self._ranks * size

    def _size(self) -> int:
        span, ranks = self._span, self._ranks
        # One rank has nothing to balance, and equal blocks lay its files out alike in every run.
        if ranks == 1 and span.size >= min(span.most, span.items):
            return span.size
        share = self.left if ranks == 1 else -(-self.left // (2 * ranks))
        if not self._items:
            return min(span.size, share)
        rate = self._items / self._seconds
        least = min(rate * max(_SHORTEST, _SHORTEST_A_RANK * ranks), -(-span.items // ranks))
        most = min(rate * max(_LONGEST, _LONGEST_A_RANK * ranks), max(span.size, _GROWTH * self._largest), span.most)
        return max(int(min(max(share, least), most)), 1)
