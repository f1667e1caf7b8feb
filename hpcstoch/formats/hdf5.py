"""Creating an HDF5 file so that a full disk is an ordinary error. A file that fails to close crashes HDF5 at exit."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py

_SPARE_BYTES = 2**24


def _discard_writes(file: h5py.File) -> None:
    """The file is of no use now, so its last writes can go anywhere that they succeed."""
    descriptor, spare = file.id.get_vfd_handle(), _spare_file()
    last = os.dup(descriptor) if spare is None else spare
    # The null device refuses to have its length set, so this flush fails, though only after its writes. It also
    # clears what an earlier failed flush left in HDF5's cache, which would make closing fail.
    with Path(os.devnull).open("r+b") as null, suppress(OSError, RuntimeError):
        os.dup2(null.fileno(), descriptor)
        file.flush()
    with suppress(OSError):
        os.ftruncate(last, 0)  # If this is the file itself, that makes room for what closing writes.
    os.dup2(last, descriptor)
    os.close(last)


def _spare_file() -> int | None:
    """A nameless file with room. Some Pythons lack `memfd_create`, and the full disk may be the temporary one."""
    with suppress(AttributeError, OSError):
        return os.memfd_create("discarded")
    for folder in ("/dev/shm", os.environ.get("TMPDIR") or "/tmp"):
        with suppress(OSError), tempfile.TemporaryFile(dir=folder, buffering=0) as spare:
            # A quota shows only in a write.
            if shutil.disk_usage(folder).free > _SPARE_BYTES and spare.write(b"0"):
                return os.dup(spare.fileno())
    return None


@contextmanager
def created(path: Path) -> Iterator[h5py.File]:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    # The file has one writer and no reader yet, and many shared file systems have no locks.
    access.set_file_locking(False, True)
    # With this buffer, small datasets would be written as they are collected, where Python drops an error.
    access.set_sieve_buf_size(0)
    access.set_libver_bounds(h5py.h5f.LIBVER_EARLIEST, h5py.h5f.LIBVER_LATEST)
    try:
        file = h5py.File(h5py.h5f.create(os.fsencode(path), h5py.h5f.ACC_TRUNC, fapl=access))
        try:
            yield file
            file.flush()
        except BaseException:
            _discard_writes(file)
            # Under a limit on the size of files, closing fails too, and its error would hide the first.
            with suppress(OSError, RuntimeError):
                file.close()
            raise
        file.close()
    except (OSError, RuntimeError, ValueError) as error:
        if cause := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(cause[1]), os.strerror(int(cause[1])), str(path)) from error
        raise


def allocated_early() -> h5py.h5p.PropDCID:
    """For a dataset whose bytes lie together, at a place that is known at once, and which HDF5 leaves unwritten."""
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    creation.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return creation


def bytes_set_aside(dataset: h5py.Dataset) -> range:
    offset = dataset.id.get_offset() if dataset.size else 0
    return range(offset, offset + dataset.nbytes)
