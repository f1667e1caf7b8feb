"""Several numbers that a kernel treats as one, where LLVM would not keep them in vector registers by itself.

Each lane is computed exactly as one number would be, so the bits are the same on any processor. Lanes take +, −, *, /,
<, >, ==, &, |, << and >>, with one another and with plain numbers.
"""

from typing import Any

from hpcstoch.numerics.jit import Intrinsic

Lanes = Any

filled, lane, where = map(Intrinsic, ("filled", "lane", "where"))
load, store, gather, scatter = map(Intrinsic, ("load", "store", "gather", "scatter"))
