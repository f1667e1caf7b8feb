"""The one place where users' files become bytes and text."""

import codecs
import hashlib
from pathlib import Path

from hpcstoch.errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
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
