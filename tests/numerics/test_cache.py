import os
import random
import shutil
import sys
from pathlib import Path

import pytest

import hpcstoch
from hpcstoch.numerics.cache_file import read_entry, write_entry
from tests.support.commands import mpiexec, run

COUNTING = """
from numba.core import event
from hpcstoch.numerics.elementary import exp
with event.install_recorder("numba:compile") as compiled:
    exp(1.0)
print("compiled" if compiled.buffer else "loaded")
"""
# Kernels whose code would fit each other's calls, and give other answers.
KERNELS = """
from collections import namedtuple
import numpy as np
from hpcstoch.numerics.jit import kernel

Pair, Reversed = namedtuple("Pair", "a b"), namedtuple("Pair", "b a")
Reversed.__qualname__ = "Reversed"  # So that it pickles. Numba still calls both Pair.

@kernel
def double(x): return 2 * x
@kernel
def triple(x): return 3 * x
@kernel
def sixfold(x): return double(triple(x))
@kernel
def first(pair): return pair.a
@kernel
def filled(n):
    values = np.empty(n)
    values[0] = double(1.0)
    return values

def main():
    print(double(1.0), double(1), triple(1.0), filled(1), sixfold(1.0), first(Pair(1, 2)), first(Reversed(1, 2)))
    print(sum(sum(one.dispatcher.stats.cache_misses.values()) for one in (double, triple, sixfold, first, filled)))
"""
ANSWERS, SIGNATURES = "2.0 2 3.0 [2.] 6.0 1 2", 7
NO_LOCKS = "import fcntl; fcntl.flock = lambda *arguments: None"
OTHER_NUMBA = "from hpcstoch.numerics import machine_code; machine_code._TESTED = ()"


def compiled(home, before=""):
    """How many signatures a new process had to compile."""
    (home / "kernels.py").write_text(KERNELS)
    code = f"{before}\nimport kernels; kernels.main()"
    done = run(sys.executable, "-c", code, cwd=home, NUMBA_CACHE_DIR=str(home / "cache"))
    assert (done.returncode, done.stderr, done.stdout.splitlines()[0]) == (0, "", ANSWERS)
    return int(done.stdout.splitlines()[1])


def files(home, kernel=""):
    return sorted(path for path in home.rglob("*.nbc") if kernel in path.name)


def swap(one, other):
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])


def flipped(content, bit):
    changed = bytearray(content)
    changed[bit // 8] ^= 1 << bit % 8
    return bytes(changed)


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-1],
    "a bit flipped": lambda content: flipped(content, 8 * 600),
    "garbage": lambda content: random.Random(0).randbytes(len(content)),
}


def test_damaged_and_swapped_files_are_compiled_again_and_replaced(tmp_path):
    assert compiled(tmp_path) == SIGNATURES
    swap(*files(tmp_path, "double"))
    swap(*files(tmp_path, "triple"), *files(tmp_path, "sixfold"))
    for path, damage in zip([*files(tmp_path, "first"), *files(tmp_path, "filled")], DAMAGE.values(), strict=False):
        path.write_bytes(damage(path.read_bytes()))
    assert compiled(tmp_path) == SIGNATURES
    assert compiled(tmp_path) == 0
    # These two are compiled against callees that are loaded.
    for path in (*files(tmp_path, "sixfold"), *files(tmp_path, "filled")):
        path.write_bytes(b"")
    assert compiled(tmp_path) == 2


@pytest.mark.slow
@pytest.mark.parametrize("before", ["", OTHER_NUMBA], ids=["quick", "usual"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_each_kind_of_damage_to_every_file(tmp_path, damage, before):
    compiled(tmp_path, before)
    for path in files(tmp_path):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiled(tmp_path, before) for _ in range(2)] == [SIGNATURES, 0]


def test_no_flipped_bit_and_no_shorter_length_passes_the_check(tmp_path):
    write_entry(tmp_path, "kernel", b"key", b"machine code")
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    assert read_entry(tmp_path, "kernel", b"key") == b"machine code"
    for content in (*(flipped(whole, bit) for bit in range(8 * len(whole))), *(whole[:n] for n in range(len(whole)))):
        path.write_bytes(content)
        assert read_entry(tmp_path, "kernel", b"key") is None


@pytest.mark.slow
def test_a_cache_that_is_deleted_or_cannot_be_written_during_a_run(tmp_path):
    folder = tmp_path / "kernels"
    write_entry(folder, "kernel", b"key", b"code")
    assert read_entry(folder, "kernel", b"key") == b"code"
    shutil.rmtree(folder)
    folder.touch()
    write_entry(folder, "kernel", b"key", b"code")
    assert read_entry(folder, "kernel", b"key") is None


@pytest.mark.slow
def test_ranks_without_locks_leave_a_sound_cache(tmp_path):
    """Each starts with another signature, which a cache that numbers its files would give the same number."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    code = f"{NO_LOCKS}\nimport sys, kernels; kernels.double(eval(sys.argv[1])); kernels.main()"
    each = [word for value in ("1", "1.0", "1", "1.0") for word in (":", "-n", 1, sys.executable, "-c", code, value)]
    done = run(mpiexec(), *each[1:], cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert done.returncode == 0, done.stderr
    assert (compiled(tmp_path), len(files(tmp_path))) == (0, SIGNATURES)


@pytest.mark.slow
def test_one_rank_compiles_into_a_cold_cache_and_the_others_load_it(tmp_path):
    done = run(mpiexec(), "-n", 3, sys.executable, "-c", COUNTING, NUMBA_CACHE_DIR=str(tmp_path))
    assert (done.stdout.count("compiled"), done.stdout.count("loaded")) == (1, 2), done.stderr


@pytest.mark.slow
def test_a_home_folder_that_cannot_be_written(tmp_path):
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    assert run(sys.executable, "-c", COUNTING, TMPDIR=str(tmp_path), **nowhere).stdout == "compiled\n"
    assert list(tmp_path.rglob("*.nbc"))


def test_the_cache_follows_a_constant_that_a_kernel_bakes_in_and_not_the_command_line(tmp_path):
    shutil.copytree(Path(hpcstoch.__file__).parent, tmp_path / "hpcstoch", ignore=shutil.ignore_patterns("examples"))

    def folder_after_editing(name):
        with (tmp_path / "hpcstoch" / name).open("a") as file:
            file.write("TABLE, FILL, DRAW = 2, 1, 0\n")
        code = "from hpcstoch.numerics.cache_folder import cache_folder; print(cache_folder())"
        return run(sys.executable, "-c", code, cwd=tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stdout

    names = ("cli/main.py", "cli/flags.py", "core/hydro_system.py", "core/choices.py")
    first, same, *others = map(folder_after_editing, names)
    assert first == same and len({first, *others}) == 3
