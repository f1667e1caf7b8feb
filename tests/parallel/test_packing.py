"""A block function reaches another rank as a plain pickle would."""

import pickle

import numpy as np
import pytest

import hpcstoch
from hpcstoch.parallel.packing import packed, unpacked
from tests.support.cases import DELAWARE
from tests.support.commands import on_ranks


def test_large_arrays_are_not_copied_and_arrive_as_they_were():
    large = np.arange(600.0 * 500).reshape(600, 500)
    fixed = large + 1
    fixed.flags.writeable = False
    arrays = [large, np.asfortranarray(large), fixed, large[:, ::2], np.arange(5), np.zeros(0)]
    parts = packed(arrays)
    assert len(parts) == 4 and np.shares_memory(np.asarray(parts[1]), large)
    arrived = unpacked([memoryview(bytearray(part)) for part in parts])
    for one, usual in zip(arrived, pickle.loads(pickle.dumps(arrays, 5)), strict=True):
        np.testing.assert_array_equal(one, usual, strict=True)
        assert (one.strides, one.flags.writeable, one.flags.aligned) == (usual.strides, usual.flags.writeable, True)


@pytest.mark.slow
def test_a_large_posterior_gives_the_same_flows_on_three_ranks(generate, tmp_path):
    options = {"framework": "MF-2.4", "sequences": 5000, "years": 1, "thin": 1, "restarts": 2}  # 1.3 MB of covariances.
    on_ranks(3, "generate", DELAWARE, "-o", tmp_path / "out", *(f"--{name}={value}" for name, value in options.items()))
    assert hpcstoch.open_result(tmp_path / "out").digests == generate(DELAWARE, **options).digests
