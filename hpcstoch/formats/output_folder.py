"""Putting a result in its folder all at once, so that a failed run leaves the old result whole.

Files are written to a hidden folder inside the output folder and then moved up, the manifest last. Nothing but the
old result's own files is ever removed.
"""

import errno
import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hpcstoch.errors import InputError, some

MANIFEST = "manifest.json"
_WORK = ".hpcstoch-partial"
_RESULT_ENTRIES = (MANIFEST, "results.h5", "stochastic", "scenarios", "regimes", "flows", "drought")


@contextmanager
def staged(folder: Path, overwrite: bool) -> Iterator[Path]:
    """A place to write a result, manifest included. It reaches `folder` if the block ends without an error."""
    work, is_new = folder / _WORK, not os.path.lexists(folder)
    try:
        work.mkdir(parents=True, exist_ok=True)
        lock = (work / "lock").open("w")
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the output folder: {error.strerror}") from None
    with lock:
        _take(lock.fileno(), folder)
        try:
            _undo_swap(folder, work)
            taken = [name for name in _RESULT_ENTRIES if os.path.lexists(folder / name)]
            if taken and not overwrite:
                raise InputError(f"{folder}: already holds {some(taken)}; pass --overwrite, or choose another folder")
            shutil.rmtree(work / "new", ignore_errors=True)
            (work / "new").mkdir()
            yield work / "new"
            _swap(folder, work)
        finally:
            _undo_swap(folder, work)
            shutil.rmtree(work, ignore_errors=True)
            if is_new:
                with suppress(OSError):
                    folder.rmdir()


def _take(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error means a file system with no locks, where we must go on without.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise InputError(
                f"{folder}: another hpcstoch job is writing there; wait, or choose another folder"
            ) from None


def _files(root: Path) -> list[str]:
    """The manifest comes last."""
    names = [path.relative_to(root).as_posix() for path in root.rglob("*") if not path.is_dir()]
    return sorted(names, key=lambda name: (name == MANIFEST, name))


def _listed_files(folder: Path) -> list[str]:
    """The files that the folder's manifest calls its own, so far as they lie where results do."""
    try:
        listed = [Path(name) for name in json.loads((folder / MANIFEST).read_bytes())["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [
        path.as_posix() for path in listed if path.parts and path.parts[0] in _RESULT_ENTRIES and ".." not in path.parts
    ]


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).replace(target / name)


def _swap(folder: Path, work: Path) -> None:
    new = _files(work / "new")
    old = [name for name in dict.fromkeys([MANIFEST, *_listed_files(folder), *new]) if (folder / name).is_file()]
    if old:
        # The new bytes must be on the disk before the old ones are given up.
        for name in new:
            with (work / "new" / name).open("rb") as file:
                os.fsync(file.fileno())
    for name in old:
        _move(name, folder, work / "old")
    (work / "arriving.tmp").write_text(json.dumps(new))
    (work / "arriving.tmp").replace(work / "arriving")
    for name in new:
        _move(name, work / "new", folder)
    for name in old:
        if (folder / name).parent != folder:
            with suppress(OSError):
                (folder / name).parent.rmdir()


def _undo_swap(folder: Path, work: Path) -> None:
    """If a swap was cut short, by an error now or a kill in an earlier run, put the old result back."""
    if (work / "new" / MANIFEST).exists():
        if (work / "arriving").exists():
            for name in json.loads((work / "arriving").read_text()):
                if not (work / "new" / name).exists():
                    (folder / name).unlink(missing_ok=True)
            (work / "arriving").unlink()
        for name in _files(work / "old"):
            _move(name, work / "old", folder)
    (work / "arriving").unlink(missing_ok=True)
    shutil.rmtree(work / "old", ignore_errors=True)
