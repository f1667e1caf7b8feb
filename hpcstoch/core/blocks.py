"""Work as a list of blocks and a pure function of a block. A model's fit is written so, and never knows of ranks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

Block = TypeVar("Block")
Outcome = TypeVar("Outcome")
State = TypeVar("State")
UNSAVED_SECONDS = 2.0  # A block of a user's code ends early after this long, so that a kill loses no more.


def ranges(count: int, size: int) -> list[range]:
    """0..count in blocks of `size`, which is taken as 1 if it is less."""
    size = max(size, 1)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


class Partition(NamedTuple):
    """What decides how work is cut into blocks. Eight megabytes hide the cost of a message, and can be shared out."""

    ranks: int = 1
    values: int = 2**20


@dataclass(frozen=True)
class Span(Sequence[range]):
    """Items that may be cut into blocks anywhere. A runner cuts them by their measured cost.

    Its first blocks have `size` items, and so have all if they are simply gone through. No block has over `most`.
    """

    items: int
    size: int = 1
    most: int = 1

    def __len__(self) -> int:
        return -(-self.items // self.size)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(firsts := range(0, self.items, self.size)[index], range):
            return [self[first // self.size] for first in firsts]
        return range(firsts, min(firsts + self.size, self.items))


class CutShort(NamedTuple):
    """What a block of a Span may give if its items prove slow, or one fails: the outcome of those that are done."""

    done: int
    outcome: Any
    error: Exception | None = None  # It is raised once that outcome is saved.


class BlockMap:
    """Maps a function over blocks, in this process. A study passes its runner instead, which deals them to ranks.

    So the function and the blocks must pickle. `label` names the step in the progress and the timings.
    """

    partition = Partition()

    def __call__(self, label: str, function: Callable[[Block], Outcome], blocks: Sequence[Block]) -> list[Outcome]:
        return list(map(function, blocks))

    def relay(
        self,
        label: str,
        function: Callable[[tuple[State, Block]], tuple[State, Outcome]],
        states: Sequence[State],
        legs: Sequence[Block],
    ) -> list[list[Outcome]]:
        """For long serial work, side by side: each state is carried through the legs. Returns results [state][leg]."""
        outcomes: list[list[Outcome]] = [[] for _ in states]
        for state, own in zip(states, outcomes, strict=True):
            for leg in legs:
                state, outcome = function((state, leg))
                own.append(outcome)
        return outcomes

    def blocks(self, count: int, values_each: int) -> Span:
        """Give `count` items in blocks that are small enough to hold, and many enough for every rank to have some."""
        most = max(self.partition.values // max(values_each, 1), 1)
        return Span(count, max(min(most, -(-count // self.partition.ranks)), 1), most)
