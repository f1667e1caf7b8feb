"""What tells the compilations of one kernel apart: the types of its arguments, as Numba sees them."""

from typing import Any

import numpy as np

_LAYOUT_AND_ACCESS = 0x0001 | 0x0002 | 0x0100 | 0x0400  # NumPy's flags: C order, Fortran order, aligned, writeable.
_ARRAY = np.ndarray
_NUMBERS = {bool: "bool", int: "int64", float: "float64"}


def quick_signature(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """For each call. Arguments that agree in this agree in `of_value`, unless that is None."""
    found: list[Any] = []
    for one in arguments:
        if (kind := type(one)) is _ARRAY:
            found += one.dtype, one.ndim, one.flags.num & _LAYOUT_AND_ACCESS
        else:
            found.append((kind, quick_signature(one)) if isinstance(one, tuple) else kind)
    return tuple(found)


def of_value(value: Any) -> object:
    """As `of_type` describes the value's type. Any value that is not plain is None, which no type is."""
    if isinstance(value, tuple):
        return _tuple(type(value), list(map(of_value, value)))
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        return value.dtype.name
    if type(value) is np.ndarray and value.dtype.kind in "biuf" and value.dtype.isnative:
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        return value.dtype.name, value.ndim, layout, value.flags.aligned, value.flags.writeable
    return _NUMBERS.get(type(value))


def of_type(kind: Any) -> object:
    """Of one of Numba's types, or of a tuple of them."""
    from numba import types

    if isinstance(kind, tuple | types.BaseTuple):
        return _tuple(getattr(kind, "instance_class", tuple), list(map(of_type, kind)))
    if type(kind) is types.Array:
        return str(kind.dtype), kind.ndim, kind.layout, kind.aligned, kind.mutable
    return str(kind)


def _tuple(kind: type, items: list[object]) -> object:
    """Numba's own name for a named tuple leaves out its module and its fields."""
    return kind.__module__, kind.__qualname__, getattr(kind, "_fields", ()), items
