import numpy as np
import pytest

from hpcstoch.numerics.digest import Digest
from hpcstoch.numerics.eigen import spectral_factor, spectral_radius, symmetric_eigen
from hpcstoch.numerics.linalg import multiply_rows, padded, solve_in_place


def awkward_matrices():
    random = np.random.default_rng(2)
    square = random.normal(size=(30, 30))
    steps = np.diag(np.ones(20), 1)
    yield from (np.eye(1), np.eye(5), np.ones((7, 7)), np.zeros((3, 3)), np.array([[1.0, -1.0], [-1.0, 1.0]]))
    yield from (square + square.T, np.corrcoef(random.normal(size=(90, 40))), np.kron(np.eye(4), np.ones((3, 3))))
    yield from (np.diag(abs(np.arange(-10.0, 11))) + steps + steps.T, np.eye(6) + 1e-170 * np.ones((6, 6)))


@pytest.mark.parametrize("matrix", list(awkward_matrices()))
def test_eigenvalues_and_factor_match_lapack(matrix):
    values, vectors = symmetric_eigen(matrix)
    expected, basis = np.linalg.eigh(matrix)
    np.testing.assert_allclose(np.sort(values), expected, atol=1e-13)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(len(matrix)), atol=1e-13)
    factor = spectral_factor(matrix)
    np.testing.assert_array_equal(factor, factor.T)
    np.testing.assert_allclose(factor @ factor, basis * expected.clip(0) @ basis.T, atol=1e-13)


def test_spectral_radius():
    for matrix in np.random.default_rng(3).normal(size=(20, 6, 6)):
        assert spectral_radius(matrix) == pytest.approx(abs(np.linalg.eigvals(matrix)).max(), rel=1e-10)
    assert spectral_radius(np.array([[0.0, 9.0], [0.0, 0.0]])) == 0


def test_solve_pivots_and_finds_singular_systems():
    system = np.random.default_rng(4).normal(size=(8, 10))
    system[0, 0] = 0.0
    expected = np.linalg.solve(system[:, :8], system[:, 8:])
    assert solve_in_place(system)
    np.testing.assert_allclose(system[:, 8:], expected, rtol=1e-11)
    assert not solve_in_place(np.ones((2, 3)))


@pytest.mark.parametrize("size", [2, 4, 37])
def test_product_has_the_bits_of_the_plain_loop(size):
    random = np.random.default_rng(size)
    values, factor = random.normal(size=(11, size + 3)), random.normal(size=(size, size))
    rows, columns = np.array([9, 0, 3, 4, 5, 7, 10]), random.permutation(size + 3)[:size]
    expected = values.copy()
    expected[np.ix_(rows, columns)] = sum(np.outer(values[rows, column], factor[k]) for k, column in enumerate(columns))
    multiply_rows(values, rows, columns, padded(factor))
    np.testing.assert_array_equal(values, expected)


def test_digest_sees_values_places_and_shape_but_not_pieces():
    def digest(values, cuts=()):
        total = Digest(values.shape, values.dtype)
        for start, piece in reversed(list(zip([0, *cuts], np.split(values.ravel(), cuts), strict=True))):
            total.add(piece, start)
        return total.hex()

    values = np.arange(60.0).reshape(5, 12)
    assert digest(values) == digest(values, [1, 7, 33])
    others = [values[::-1], values.reshape(12, 5), values.view(np.int64), np.where(values == 0, -0.0, values)]
    assert len({digest(values), *map(digest, others)}) == 5
    assert values.flags.writeable
