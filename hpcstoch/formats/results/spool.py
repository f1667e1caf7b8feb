"""Reading back records that the ranks have written to a scratch file, in parts and in any order."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcstoch.core.arrays import Ints


class Spooled(NamedTuple):
    path: Path
    dtype: np.dtype
    offsets: Ints  # [part], in bytes.
    edges: Ints  # The number of each part's first record, and then of all.

    def read(self, wanted: range) -> np.ndarray:
        """Give those of these records that there are."""
        parts, wanted, size = (
            [np.empty(0, self.dtype)],
            range(self.edges[-1])[wanted.start : wanted.stop],
            self.dtype.itemsize,
        )
        with self.path.open("rb") as file:
            for k in range(self.edges.searchsorted(wanted.start, "right") - 1, self.edges.searchsorted(wanted.stop)):
                first, end = max(wanted.start, self.edges[k]), min(wanted.stop, self.edges[k + 1])
                file.seek(self.offsets[k] + (first - self.edges[k]) * size)
                parts.append(np.frombuffer(file.read((end - first) * size), self.dtype, end - first))
        return np.concatenate(parts)
