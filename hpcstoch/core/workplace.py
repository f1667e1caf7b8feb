"""Where a user's code is run."""

from pathlib import Path
from typing import NamedTuple

from hpcstoch.core.arrays import Ints


class Workplace(NamedTuple):
    # The first row that is being run, and how many. Another process watches these, to tell which run crashed or hangs.
    mark: Ints
    folder: Path | None = None  # For scratch folders. It is cleared away even after a crash.
