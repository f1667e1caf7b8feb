"""Small dense linear algebra with sums in a fixed order, in place of BLAS and LAPACK."""

import math

import numpy as np

from hpcstoch.core.arrays import Floats, Ints
from hpcstoch.numerics.bits import u64
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.lanes import filled, load, store

Four = tuple[float, float, float, float]

# Our systems are of correlations, so their entries are near 1 and an absolute limit on the pivot will do.
_SMALLEST_PIVOT = 1e-12
_PANEL, _TILE_ROWS = 8, 48


@inlined
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for j in range(target.size):
        target[j] += scale * source[j]


@inlined
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(a.size):
        total += a[j] * b[j]
    return total


@kernel
def solve_in_place(system: Floats) -> bool:
    """Gaussian elimination with partial pivoting on [A | B], which leaves A⁻¹B where B was. False if A is singular."""
    size, width = system.shape
    for k in range(size):
        pivot = k
        for i in range(k + 1, size):
            if abs(system[i, k]) > abs(system[pivot, k]):
                pivot = i
        if not abs(system[pivot, k]) > _SMALLEST_PIVOT:
            return False
        for j in range(k, width):
            system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        for i in range(k + 1, size):
            if system[i, k] != 0.0:
                add_scaled(system[i, k:], -system[i, k] / system[k, k], system[k, k:])
    for j in range(size, width):
        for i in range(size - 1, -1, -1):
            for k in range(i + 1, size):
                system[i, j] -= system[i, k] * system[k, j]
            system[i, j] /= system[i, i]
    return True


@kernel
def cholesky_in_place(matrix: Floats) -> bool:
    """Replace a symmetric matrix by its lower Cholesky factor. False if it is not positive definite."""
    for i in range(matrix.shape[0]):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j], matrix[j, i] = rest / matrix[j, j], 0.0
            elif rest > 0.0:
                matrix[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def invert_lower(lower: Floats) -> Floats:
    inverse = np.zeros(lower.shape)
    for i in range(lower.shape[0]):
        inverse[i, i] = 1.0 / lower[i, i]
        for k in range(i):
            add_scaled(inverse[i, : k + 1], -lower[i, k] * inverse[i, i], inverse[k, : k + 1])
    return inverse


@kernel
def transposed(matrix: Floats) -> Floats:
    """A copy, since a view would have another layout and so compile every kernel again."""
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = matrix[i, j]
    return result


@kernel
def product(a: Floats, b: Floats) -> Floats:
    """Multiply four rows at a time where that is possible. Each sum has its terms in order either way."""
    result, rows, terms = np.zeros((a.shape[0], b.shape[1])), a.shape[0] & -4, a.shape[1] & -4
    for i in range(0, rows, 4):
        multiply_tile(a[i : i + 4], b[:terms], result[i : i + 4])
    for i in range(a.shape[0]):
        for k in range(terms if i < rows else 0, a.shape[1]):
            for j in range(b.shape[1]):
                result[i, j] += a[i, k] * b[k, j]
    return result


@kernel
def gram(rows: Floats) -> Floats:
    """rows·rowsᵀ, exactly symmetric."""
    return product(rows, transposed(rows))


@kernel
def invert_definite(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, or NaN if it is not one."""
    lower = matrix.copy()
    if not cholesky_in_place(lower):
        lower[:] = math.nan
    return gram(transposed(invert_lower(lower)))


@inlined
def _four(matrix: Floats, i: int, k: int) -> Four:
    return matrix[i, k], matrix[i, k + 1], matrix[i, k + 2], matrix[i, k + 3]


@inlined
def _add_products(total: float, x: Four, f: Four) -> float:
    return total + x[0] * f[0] + x[1] * f[1] + x[2] * f[2] + x[3] * f[3]


@kernel
def multiply_tile(tile: Floats, factor: Floats, out: Floats) -> None:
    """out = tile [4, n] · factor [n, ·], for n a multiple of four. Vectors run across j, so sums keep their order."""
    out[:] = 0.0
    for k in range(0, factor.shape[0], 4):
        a, b, c, d = _four(tile, 0, k), _four(tile, 1, k), _four(tile, 2, k), _four(tile, 3, k)
        for j in range(factor.shape[1]):
            f = factor[k, j], factor[k + 1, j], factor[k + 2, j], factor[k + 3, j]
            out[0, j] = _add_products(out[0, j], a, f)
            out[1, j] = _add_products(out[1, j], b, f)
            out[2, j] = _add_products(out[2, j], c, f)
            out[3, j] = _add_products(out[3, j], d, f)


def padded(factor: Floats) -> Floats:
    """A square matrix with zeros added up to a multiple of four, as `multiply_rows` needs it."""
    return np.ascontiguousarray(np.pad(factor, (0, -len(factor) % 4)))


@kernel
def multiply_rows(values: Floats, rows: Ints, columns: Ints, factor: Floats) -> None:
    """Replace values[row, columns] by its product with a `padded` factor, for each of `rows`."""
    size = len(factor)
    if size < _PANEL:
        wider = np.zeros((_PANEL, _PANEL))
        for k in range(size):
            add_scaled(wider[k, :size], 1.0, factor[k])
        factor, size = wider, _PANEL
    # A tile has groups of six rows, which lie side by side.
    count, result = columns.size, np.empty((_TILE_ROWS, size))
    tile, panels = np.zeros(_TILE_ROWS * count), _panels_of(factor, count)
    for first in range(0, rows.size, _TILE_ROWS):
        height = min(_TILE_ROWS, rows.size - first)
        for i in range(height):
            row, start = values[rows[first + i]], (i - i % 6) * count + i % 6
            for j in range(count):
                tile[u64(start + 6 * j)] = row[u64(columns[j])]
        for j in range(0, count, _PANEL):
            panel = min(j, size - _PANEL)
            for i in range(0, height, 6):
                _multiply_six_rows(tile, i * count, count, panels, j * count, result, i * size + panel)
        for i in range(height):
            row = values[rows[first + i]]
            for j in range(count):
                row[u64(columns[j])] = result[i, j]


@inlined
def _panels_of(factor: Floats, count: int) -> Floats:
    """Its columns in panels, one after another, so that a panel is read in order and stays in the first cache."""
    size = len(factor)
    panels = np.empty((count + _PANEL) * count + 8)
    panels = panels[-np.int64(panels.ctypes.data) % 64 // 8 :]  # So that no vector spans two lines of the cache.
    for j in range(0, count, _PANEL):
        for k in range(count):
            store(panels, j * count + k * _PANEL, load(factor, k * size + min(j, size - _PANEL), _PANEL))
    return panels


@inlined
def _multiply_six_rows(tile: Floats, at: int, count: int, panels: Floats, j: int, result: Floats, place: int) -> None:
    """By the panel that starts at j. So many sums just fit the registers."""
    a = b = c = d = e = f = filled(0.0, _PANEL)
    size = result.shape[1]
    for _ in range(count):
        panel = load(panels, j, _PANEL)
        a, b, c = a + tile[u64(at)] * panel, b + tile[u64(at + 1)] * panel, c + tile[u64(at + 2)] * panel
        d, e, f = d + tile[u64(at + 3)] * panel, e + tile[u64(at + 4)] * panel, f + tile[u64(at + 5)] * panel
        at, j = at + 6, j + _PANEL
    for k, sums in enumerate((a, b, c, d, e, f)):
        store(result, place + k * size, sums)
