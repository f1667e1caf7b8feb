"""Writing Thrift's compact protocol, in which parquet describes its pages and its row groups."""

from collections.abc import Mapping, Sequence

# The code of a value's type, and its bytes.
Value = tuple[int, bytes]

FALSE: Value = 2, b""
STRUCT = 12


def varint(number: int) -> bytes:
    found = bytearray()
    while number > 127:
        found.append(number & 127 | 128)
        number >>= 7
    found.append(number)
    return bytes(found)


def i8(number: int) -> Value:
    return 3, bytes([number])


def i32(number: int) -> Value:
    return 5, varint(2 * number if number >= 0 else -2 * number - 1)


def i64(number: int) -> Value:
    """The number must not be negative."""
    return 6, varint(2 * number)


def binary(content: bytes) -> Value:
    return 8, varint(len(content)) + content


def list_of(items: Sequence[Value]) -> Value:
    kind = items[0][0] if items else STRUCT
    head = bytes([len(items) << 4 | kind]) if len(items) < 15 else bytes([0xF0 | kind]) + varint(len(items))
    return 9, b"".join([head, *(content for _, content in items)])


def struct(fields: Mapping[int, Value | None]) -> Value:
    """By their numbers, which must rise in steps of at most 15. None leaves a field out."""
    parts, last = [], 0
    for number, value in fields.items():
        if value is not None:
            parts += [bytes([number - last << 4 | value[0]]), value[1]]
            last = number
    return STRUCT, b"".join([*parts, b"\0"])
