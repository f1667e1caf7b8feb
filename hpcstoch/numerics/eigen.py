"""Eigenvalue problems without LAPACK, whose last bits change with the processor.

The symmetric solver is Householder reduction and the implicit QR step with Wilkinson's shift, as in Golub and
Van Loan, Matrix Computations, section 8.3.
"""

import math

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.numerics.elementary import exp, log
from hpcstoch.numerics.jit import inlined, kernel
from hpcstoch.numerics.linalg import add_scaled, dot

_EPSILON = 2.0**-53


@inlined
def _combine_rows(weights: Floats, matrix: Floats, first: int, out: Floats) -> None:
    """out = weights · matrix, where the weights before `first` are 0."""
    out[:] = 0.0
    for i in range(first, weights.size):
        add_scaled(out, weights[i], matrix[i])


@kernel
def _tridiagonalise(a: Floats, basis: Floats) -> None:
    """Reflect a into T, and the rows of an identity `basis` into B, so that a was Bᵀ·T·B."""
    n = a.shape[0]
    v, w = np.zeros(n), np.zeros(n)
    for k in range(n - 2):
        for i in range(n):
            v[i] = a[k, i] if i > k else 0.0
        if dot(v[k + 2 :], v[k + 2 :]) < 1e-200:
            continue
        v[k + 1] += math.copysign(math.sqrt(dot(v, v)), v[k + 1])
        beta = 2.0 / dot(v, v)
        _combine_rows(v, basis, k + 1, w)
        for i in range(k + 1, n):
            add_scaled(basis[i], -beta * v[i], w)
        _combine_rows(v, a, k + 1, w)
        add_scaled(w, -0.5 * beta * dot(w, v), v)
        for i in range(k, n):
            for j in range(n):
                a[i, j] -= beta * (v[i] * w[j] + w[i] * v[j])


@kernel
def _qr_step(diagonal: Floats, off: Floats, basis: Floats, low: int, high: int) -> None:
    """Chase one bulge down the unreduced part low..high of a tridiagonal matrix."""
    half, last = 0.5 * (diagonal[high - 1] - diagonal[high]), off[high - 1]
    shift = diagonal[high] - last * last / (half + math.copysign(math.sqrt(half * half + last * last), half))
    x, bulge = diagonal[low] - shift, off[low]
    for k in range(low, high):
        length = math.sqrt(x * x + bulge * bulge)
        c, s = (x / length, bulge / length) if length > 0.0 else (1.0, 0.0)
        if k > low:
            off[k - 1] = length
        turned = s * (diagonal[k + 1] - diagonal[k]) + 2.0 * c * off[k]
        diagonal[k] += s * turned
        diagonal[k + 1] -= s * turned
        off[k] = c * turned - off[k]
        x, bulge = off[k], s * off[k + 1]
        off[k + 1] *= c
        upper, lower = basis[k], basis[k + 1]
        for j in range(upper.size):
            upper[j], lower[j] = c * upper[j] + s * lower[j], c * lower[j] - s * upper[j]


@kernel
def symmetric_eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues [n], in no order, and the eigenvectors as rows [n, n]."""
    n = matrix.shape[0]
    a, basis, diagonal, off = matrix.copy(), np.zeros((n, n)), np.zeros(n), np.zeros(n)
    for i in range(n):
        basis[i, i] = 1.0
    _tridiagonalise(a, basis)
    scale = 0.0
    for i in range(n):
        diagonal[i], off[i] = a[i, i], (a[i, i + 1] if i + 1 < n else 0.0)
        scale = max(scale, abs(diagonal[i]) + abs(off[i]))
    high, steps = n - 1, 0
    while high > 0:
        low = high
        while low > 0 and abs(off[low - 1]) > _EPSILON * scale:
            low -= 1
        if low > 0:
            off[low - 1] = 0.0
        if low == high:
            high -= 1
            continue
        _qr_step(diagonal, off, basis, low, high)
        steps += 1
        if steps > 50 * n:
            raise ArithmeticError("the eigenvalue iteration did not converge")
    return diagonal, basis


@kernel
def spectral_factor(matrix: Floats) -> Floats:
    """V·sqrt(max(Λ, 0))·Vᵀ of a symmetric matrix [n, n]."""
    values, vectors = symmetric_eigen(matrix)
    n = values.size
    factor = np.zeros((n, n))
    for k in range(n):
        if values[k] > 0.0:
            root, vector = math.sqrt(values[k]), vectors[k]
            for i in range(n):
                for j in range(n):
                    factor[i, j] += root * (vector[i] * vector[j])
    return factor


@kernel
def spectral_radius(matrix: Floats) -> float:
    """The largest eigenvalue in size, by Gelfand's formula: the limit of ‖Aᵏ‖^(1/k), with k doubled 48 times."""
    n = matrix.shape[0]
    power, square, log_radius, weight = matrix.copy(), np.zeros((n, n)), 0.0, 1.0
    for _ in range(48):
        norm = 0.0
        for value in power.flat:
            norm += abs(value)
        if not 0.0 < norm < math.inf:
            return norm
        log_radius += weight * log(norm)
        weight *= 0.5
        for i in range(n):
            for j in range(n):
                power[i, j] /= norm
        for i in range(n):
            _combine_rows(power[i], power, 0, square[i])
        power, square = square, power
    return exp(log_radius)
