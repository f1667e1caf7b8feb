"""A model turns a block of traces into figures. It runs on any source, and on the record."""

from abc import ABC, abstractmethod
from typing import Generic

from hpcstoch.analyses.traces import Generated, Traces
from hpcstoch.core.blocks import Outcome
from hpcstoch.generators.source import Source


class Model(ABC, Generic[Outcome]):
    """It is sent to every rank, so it must pickle."""

    @abstractmethod
    def run(self, traces: Traces) -> Outcome:
        """Give arrays and numbers, alone or in lists, dictionaries and named tuples.

        Nothing may depend on where a block ends, so keep floats by sequence, and sum only whole numbers.
        """

    @property
    def batch(self) -> int:
        """How many sequences it must be given together. A block never parts them."""
        return 1

    @property
    def is_users(self) -> bool:
        """Whether it runs a user's code, whose cost may change from one sequence to the next."""
        return False

    @property
    def annual_only(self) -> bool:
        """Whether it asks for `annual_totals` alone, which some sources make far more quickly."""
        return False

    def on(self, source: Source, seed: int, years: int, numbers: range) -> tuple[Outcome, int]:
        """Run on these sequences of a source, and also give how many of their flows were set to 0."""
        traces = Generated(source, seed, numbers, years)
        return self.run(traces), traces.set_to_zero
