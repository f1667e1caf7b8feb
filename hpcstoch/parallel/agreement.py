"""Whether the ranks of a job were all asked to do the same. Rank 0 leads, so another's wishes would go unheard."""

import os
import zlib
from array import array
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeVar

from hpcstoch.core.errors import InputError, log, some
from hpcstoch.core.spelling import setting
from hpcstoch.parallel.arrival import await_ranks
from hpcstoch.parallel.world import Communicator

Value = TypeVar("Value")


def gather_unless_equal(comm: Communicator, own: Value) -> list[Value] | None:
    """Every rank's value, or None if all have the same repr, which takes only one small message to learn."""
    from mpi4py import MPI

    text = ascii(own).encode()
    checksum = zlib.crc32(text) << 30 ^ zlib.adler32(text)
    extremes = array("q", [checksum, -checksum])
    comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)
    return None if extremes[0] == -extremes[1] else comm.allgather(own)


class GivenPath:
    """A path that equals another if they are spelled alike, or lead to the same file."""

    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self.given, self.real = os.path.normpath(path), os.path.realpath(path)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GivenPath) and (self.given == other.given or self.real == other.real)

    def __repr__(self) -> str:
        return self.given


def comparable(value: Any) -> Any:
    """Plain data, which is safe to send and to compare. Of an unknown object only the type is kept."""
    if isinstance(value, os.PathLike):
        return GivenPath(value)
    if hasattr(value, "tolist") and not isinstance(value, type):
        value = value.tolist()
    if value is None or type(value) in (bool, int, str, GivenPath):
        return value
    if isinstance(value, Real):
        return float(value) if value == value else "nan"
    if isinstance(value, Mapping):
        return {str(key): comparable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [comparable(item) for item in value]
    return str(value) if isinstance(value, str) else f"a {type(value).__name__}"


def first_difference(
    calls: list[dict[str, Any]], spell: Callable[[str], str] = str, may_be_absent: bool = False
) -> str | None:
    """How the lowest rank that differs from rank 0 does so, in words."""
    first = calls[0]
    for rank, call in enumerate(calls):
        names = [
            name
            for name in first | call
            if call.get(name) != first.get(name) and not (may_be_absent and call.get(name) is None)
        ]
        if names:
            each = (
                f"{spell(n)} is {_shown(first.get(n))} on rank 0 but {_shown(call.get(n))} on rank {rank}"
                for n in names
            )
            return some(each, 4)
    return None


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_shown, value))
    return "not given" if value is None else "given" if value is True else str(value)


def check_same_call(
    comm: "Communicator | None", function: str, source: Any, out: Any, options: Mapping[str, Any]
) -> None:
    """For a public function. Ranks other than 0 may leave anything out, and may have their own copy of the data."""
    # What is no intracommunicator is for the runner to refuse.
    if not comm or not hasattr(comm, "Is_inter") or comm.Is_inter() or comm.size == 1:
        return
    await_ranks(comm, comparable(options.get("rank_timeout")))
    # These change no value, and a program may well give them on rank 0 alone.
    asked = {name: value for name, value in options.items() if name not in ("quiet", "block_size")}
    asked |= {name: options.get(name) or None for name in ("overwrite", "resume")}
    call = comparable({"the function": function, **asked})
    paths = [_as_place(path) for path in (source if isinstance(source, list | tuple) else [source])]
    named = {"the source": paths if paths and all(paths) else None, "out": _as_place(out)}
    if not (ranks := gather_unless_equal(comm, (call, named))):
        return
    calls, places = map(list, zip(*ranks, strict=True))
    # Each rank may have its own copy of the source, or make its own temporary folder. Both at once mean a task farm.
    differing = {
        name: difference
        for name in named
        if places[0][name] and (difference := first_difference([{name: one[name]} for one in places], str, True))
    }
    difference = first_difference(calls, lambda name: setting(name) if name in asked else name, True)
    if difference or len(differing) == len(named):
        raise InputError(
            f"the ranks of comm made different calls: {difference or ', and '.join(differing.values())}. They share "
            "one study, so all must ask for the same. For a task farm, in which each rank runs a study of its own, "
            "leave comm out"
        )
    for difference in differing.values() if comm.rank == 0 else ():
        log.warning("%s, and only rank 0's is used", difference)


def _as_place(path: Any) -> GivenPath | None:
    try:
        return GivenPath(os.fsdecode(path))
    except (TypeError, ValueError, OSError):
        return None
