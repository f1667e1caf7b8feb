"""The files that every rank writes are also the checkpoint."""

import errno
import fcntl
import os
import sys

import numpy as np
import pytest

import hpcstoch
from hpcstoch.formats.row_groups import bytes_of
from hpcstoch.formats.shared_file import Digested, Extent, write_at
from hpcstoch.numerics.digest import digest_sums
from tests.support.cases import DELAWARE
from tests.support.commands import run

pytestmark = pytest.mark.quick_cases(1)

STUDY = {"scenarios": 300, "block_size": 20_000}
TABLE = "external_inflow_scenarios.parquet"


@pytest.fixture
def written(monkeypatch):
    """The bytes of each write to a shared file."""
    counts, sound = [], os.writev
    monkeypatch.setattr(os, "writev", lambda *arguments: counts.append(sound(*arguments)) or counts[-1])
    return counts


def test_each_byte_is_written_once_and_a_resume_adds_only_the_rest(stopped, written):
    out = stopped(scenarios=4000)
    assert sum(path.stat().st_size for path in out.rglob("*.blocks")) < sum(written) / 20
    before, result = sum(written), hpcstoch.simulate(DELAWARE, out, resume=True, scenarios=4000)
    shared = [*out.glob("scenarios/*"), out / "stochastic/noise_openings.parquet", out / "results.h5"]
    assert sum(written) == sum(path.stat().st_size for path in shared)
    assert sum(written) - before < before / 20
    assert hpcstoch.compare(out, result).differences == ()


@pytest.mark.parametrize("damage", ["flip", "zeros", "truncate", "remove"])
@pytest.mark.parametrize(
    ("study", "options", "pattern"),
    [
        ("simulate", STUDY, "results.h5"),
        ("simulate", STUDY, TABLE),
        ("drought", {"sequences": 20, "block_size": 9000, "refits": 0}, "spool-*"),
        ("drought", {"sequences": 20, "block_size": 9000, "refits": 0}, "events.parquet"),
    ],
)
def test_damage_is_found_and_only_that_step_is_done_again(stopped, fresh, study, options, pattern, damage):
    out, function = stopped(study, **options), getattr(hpcstoch, study)
    (path,) = out.rglob(pattern)
    content, middle = bytearray(path.read_bytes()), path.stat().st_size // 2
    content[middle : middle + 1] = [content[middle] ^ 1] if damage == "flip" else bytes(1)
    if damage == "zeros":
        content[middle : middle + 4096] = bytes(4096)
    path.unlink() if damage == "remove" else path.write_bytes(content[:middle] if damage == "truncate" else content)
    resumed = function(DELAWARE, out, resume=True, **options)
    assert any("damaged" in text for text in resumed.warnings)
    assert min(resumed.manifest["blocks"].values()) > 0
    assert hpcstoch.compare(out, function(DELAWARE, fresh(), **options).path).differences == ()


@pytest.mark.parametrize("digested", [True, False])
def test_an_extent_finds_a_flip_in_any_buffer_and_a_short_file(tmp_path, digested):
    values, path = np.arange(9000.0), tmp_path / "file"
    buffers = [b"head", bytes_of(values), bytes_of(values.copy()), b"end"]
    known = [Digested(bytes_of(values), 7, digest_sums(values, 7))] * digested
    extent, content = Extent.of("file", 3, buffers, known), b"".join([b"...", *buffers])
    assert extent.digested == ((1, 7),) * digested

    def holds(content):
        path.write_bytes(content)
        return extent.is_in(tmp_path)

    assert holds(content) and not holds(content[:-1]) and not holds(content[:5000])
    for place in (3, 7, 72_006, 72_007, 144_006, len(content) - 1):
        assert not holds(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])


TRY_TO_LOCK = """
import fcntl, sys
with open(sys.argv[1], "r+b") as file:
    for byte in (9, 10, 14, 15):
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, byte)
        except OSError:
            print(byte)
"""


def test_a_write_holds_a_lock_on_its_own_bytes_alone(tmp_path, monkeypatch):
    path, locked, sound = tmp_path / "file", set(), os.writev
    path.touch()

    def three_bytes(descriptor, buffers):
        locked.add(run(sys.executable, "-S", "-c", TRY_TO_LOCK, path).stdout)
        return sound(descriptor, [b"".join(buffers)[:3]])

    monkeypatch.setattr(os, "writev", three_bytes)
    write_at(path, 10, [b"ab", b"", b"cde"])
    assert (locked, path.read_bytes()) == ({"10\n14\n"}, bytes(10) + b"abcde")


@pytest.mark.parametrize(("number", "synchronous"), [(errno.ENOLCK, True), (errno.ENOSYS, False)])
def test_without_locks(tmp_path, monkeypatch, number, synchronous):
    path, flags, sound = tmp_path / "file", [], os.writev
    path.touch()

    def refuse(*arguments):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(
        os, "writev", lambda *given: flags.append(fcntl.fcntl(given[0], fcntl.F_GETFL)) or sound(*given)
    )
    write_at(path, 1, [b"ab"])
    assert (path.read_bytes(), bool(flags[0] & os.O_DSYNC)) == (b"\0ab", synchronous)
