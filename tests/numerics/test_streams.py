import struct

import numba
import numpy as np
import pytest
from scipy import stats

from hpcstoch.noise.seeds import opening_seeds, stage_seed, tagged_seed
from hpcstoch.numerics.permutation import permuted
from hpcstoch.numerics.streams import below, draw, open_stream
from hpcstoch.numerics.ziggurat import fill_normals
from tests.support import twins

FIRST_SEED = 4798411809987085555


@numba.njit
def draws(seed, count, bound):
    out, stream = np.empty(count, np.uint64), open_stream(seed)
    for i in range(count):
        if bound:
            out[i], stream = below(stream, bound)
        else:
            out[i], stream = draw(stream)
    return out


def normals(seed, count):
    out = np.empty((1, count))
    fill_normals(np.array([seed], np.uint64), np.arange(1), out)
    return out[0]


def test_values_that_cobre_gives():
    assert opening_seeds(42, np.array([0, 0]), np.array([0, 1])).tolist() == [FIRST_SEED, 5987811941171269639]
    assert stage_seed(42, 1) == 15754797990665921353
    assert draws(np.uint64(FIRST_SEED), 1, 0)[0] == 0xCC1889C24B9B32ED
    assert normals(FIRST_SEED, 2).tolist() == [0.40098936496495646, 0.22792558815859804]


@pytest.mark.parametrize("seed", [0, 1, 2**63, 2**64 - 1])
def test_seeds_are_siphash_of_their_fields(seed):
    for a, b, c in np.random.default_rng(1).integers(0, 2**32, (20, 3)).tolist():
        assert opening_seeds(seed, np.array([a]), np.array([b]))[0] == twins.siphash(struct.pack("<QII", seed, b, a))
        assert stage_seed(seed, a) == twins.siphash(struct.pack("<QI", seed, a))
        message = b"fresh  l" + struct.pack("<QIII", seed, a, b, c)
        assert tagged_seed("fresh", "load", seed, a, b, c) == twins.siphash(message)


@pytest.mark.parametrize("seed", [0, FIRST_SEED, 2**64 - 1])
def test_generator_is_numpys_pcg64(seed):
    np.testing.assert_array_equal(draws(np.uint64(seed), 500, 0), twins.generator(seed).random_raw(500))


def test_bounded_draws_carry_as_canons_method_does():
    bound, generator = 2**31 + 12345, twins.generator(9)  # Half of these draws need the second product.
    assert draws(np.uint64(9), 2000, bound).tolist() == [twins.below(generator, bound) for _ in range(2000)]


def test_ziggurat_matches_its_twin_in_the_wedges_and_the_tail():
    expected = twins.normals(5, 60_000)
    assert (abs(expected) > 3.66).sum() > 5
    np.testing.assert_allclose(normals(5, 60_000), expected, rtol=0, atol=1e-14)


def test_ziggurat_is_normal():
    values = normals(11, 4_000_000)
    edges = np.concatenate([[-np.inf], np.linspace(-4.2, 4.2, 85), [np.inf]])
    assert stats.chisquare(np.histogram(values, edges)[0], np.diff(stats.norm.cdf(edges)) * len(values)).pvalue > 0.001


@pytest.mark.parametrize("size", [1, 2, 3, 16, 17, 1000])
def test_keyed_permutation_is_one(size):
    assert sorted(permuted(i, size, np.uint64(size)) for i in range(size)) == list(range(size))


def test_keyed_permutation_places_pairs_uniformly():
    keys = np.random.default_rng(3).integers(0, 2**64, 20_000, np.uint64)
    counts = np.bincount([permuted(0, 5, key) * 5 + permuted(1, 5, key) for key in keys], minlength=25).reshape(5, 5)
    assert stats.chisquare(counts[~np.eye(5, dtype=bool)]).pvalue > 0.001
