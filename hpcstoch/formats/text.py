"""The one place where users' files become bytes and text."""

import codecs
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from hpcstoch.core.choices import MAX_INPUT_BYTES
from hpcstoch.core.errors import InputError, in_bytes

Location: TypeAlias = str | PathLike[str]
_read: ContextVar[list[str] | None] = ContextVar("read", default=None)


@contextmanager
def noting_reads() -> Iterator[list[str]]:
    """Give a list that gains the full path of each file that the block reads."""
    token = _read.set(paths := list[str]())
    try:
        yield paths
    finally:
        _read.reset(token)


def read_bytes(path: Path) -> bytes:
    try:
        if (paths := _read.get()) is not None:
            paths.append(str(path.resolve()))
        if (size := path.stat().st_size) > MAX_INPUT_BYTES:
            raise InputError(f"{path}: is {in_bytes(size)}; the limit for an input file is {in_bytes(MAX_INPUT_BYTES)}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def checksum(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()


def decode(path: Path, content: bytes) -> str:
    """UTF-8, or what a byte-order mark declares. A code page cannot be known, so it is refused."""
    encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        byte = f"0x{error.object[error.start]:02x}"
        raise InputError(f"{path}, line {line}: byte {byte} is not UTF-8 text; save the file as UTF-8 text") from None
    if "\0" in text:
        raise InputError(f"{path}: holds NUL bytes, so it is not UTF-8 text; save the file as UTF-8 text")
    return text
