"""Cached kernels run without Numba. Machine code checks no types, so each call must reach the code for its own."""

import sys
from collections import namedtuple
from itertools import combinations

import numba
import numpy as np
import pytest

from hpcstoch.numerics.signature import of_type, of_value, quick_signature
from tests.support.commands import run

KERNELS = """
import pickle, signal, sys
from typing import NamedTuple
import numpy as np
from hpcstoch.numerics.jit import kernel

class Pair(NamedTuple):
    values: np.ndarray
    count: int

@kernel
def corner(matrix): return matrix[0, 1]
@kernel
def made(count):
    if count < 0:
        raise ArithmeticError("a negative count")
    values = np.empty(count)
    for i in range(count):
        values[i] = i
    return Pair(values, count)
@kernel
def slow(count):
    values = np.zeros(1)
    for i in range(count):
        values[0] = 0.5 * values[0] + 1.0
    return values

def main():
    matrix = np.arange(12.0).reshape(3, 4)
    kinds = matrix, matrix.T, matrix[:, ::2], matrix.astype(np.float32), matrix.astype(np.int64)
    print(*map(corner, kinds), pickle.loads(pickle.dumps(made))(2), slow(1))
    try:
        made(-1)
    except ArithmeticError as error:
        print(error, "numba" in sys.modules)
"""
ANSWERS = "1.0 4.0 2.0 1.0 1 Pair(values=array([0., 1.]), count=2) [1.]\na negative count"
LATER = """
kept = kernels.made(1000).values
import numba
assert kernels.corner(np.eye(2, dtype=np.int32)) == 0 and kernels.made(count=3).count == 3
assert numba.njit(lambda count: kernels.made(count).values)(4)[3] == 3 and kept[999] == 999
"""
INTERRUPTED = """
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.01)
try:
    kernels.slow(10**8)
    signal.pause()
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """By a new process, with the kernels compiled already."""
    home = tmp_path_factory.mktemp("kernels")
    (home / "kernels.py").write_text(KERNELS)

    def printed(before="", after=""):
        code = f"import signal, numpy as np\n{before}\nimport kernels; kernels.main()\n{after}"
        done = run(sys.executable, "-c", code, cwd=home, NUMBA_CACHE_DIR=str(home / "cache"))
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    assert printed() == f"{ANSWERS} True"
    return printed


def test_cached_kernels_answer_and_raise_without_numba(printed):
    assert printed() == f"{ANSWERS} False"


def test_numba_may_be_imported_before_or_after(printed):
    assert printed(before="import numba") == f"{ANSWERS} True"
    assert printed(after=LATER) == f"{ANSWERS} False"


def test_a_signal_during_a_kernel_is_raised_after_it(printed):
    assert printed(after=INTERRUPTED) == f"{ANSWERS} False\ninterrupted"


def test_code_that_cannot_be_linked_is_left_to_numba(printed):
    no_helpers = "from hpcstoch.numerics import machine_code; machine_code._helpers = dict"
    assert printed(before=no_helpers) == f"{ANSWERS} True"


def test_signatures_tell_apart_all_that_numba_does():
    matrix, fixed = np.zeros((3, 4)), np.zeros((3, 4))
    fixed.flags.writeable = False
    arrays = [matrix, fixed, matrix.T, matrix[:, ::2], matrix[:1], matrix[0], matrix[:, 0], matrix[:0], np.zeros(())]
    arrays += [matrix.astype(kind) for kind in ("f4", "i8", "u8", "u1", "?")]
    numbers = [1, 1.0, True, np.float64(1), np.float32(1), np.int64(1), np.uint64(1), np.True_]
    tuples = [(), (1, 1), (1, 1.0), ((1,), 1), ((1, 1),), (matrix, 1), (fixed, 1), namedtuple("Pair", "a b")(1, 1)]
    values = [*arrays, *numbers, *tuples]
    assert [of_value(value) for value in values] == [of_type(numba.typeof(value)) for value in values]
    for one, other in combinations(values, 2):
        if numba.typeof(one) != numba.typeof(other):
            assert of_value(one) != of_value(other) and quick_signature((one,)) != quick_signature((other,))


@pytest.mark.parametrize("value", [[1.0], "text", None, 1j, np.zeros(2, ">f8"), np.zeros(2, "f8,i8"), np.ma.zeros(2)])
def test_other_values_have_no_signature(value):
    assert of_value(value) is None
