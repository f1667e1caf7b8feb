"""Covariances, and what can be done with singular ones. Parts that add up, or more parts than years, make them so."""

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.eigen import symmetric_eigen
from hpcstoch.numerics.linalg import gram, product, transposed

# Relative to the largest variance, an eigenvalue under this is rounding error.
ROUNDING = 1e-11


def times(*matrices: Floats) -> Floats:
    result = np.ascontiguousarray(matrices[0])
    for matrix in matrices[1:]:
        result = product(result, np.ascontiguousarray(matrix))
    return result


def symmetric_root(matrix: Floats, least: float, inverse: bool = False) -> Floats:
    """The symmetric root of the matrix, or of its pseudo-inverse, leaving out eigenvalues up to `least`.

    Any root would do, but the others jump with the eigenvectors' signs, so a rounded input would change every sequence.
    """
    values, vectors = symmetric_eigen(0.5 * (matrix + transposed(np.ascontiguousarray(matrix))))
    kept, sizes = values > least, np.zeros(len(values))
    sizes[kept] = 1.0 / np.sqrt(values[kept]) if inverse else np.sqrt(values[kept])
    return times(vectors.T, sizes[:, None] * vectors)


def pseudo_inverse(matrix: Floats, least: float) -> Floats:
    return gram(transposed(symmetric_root(matrix, least, inverse=True)))
