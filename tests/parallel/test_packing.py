"""A block function reaches another rank as a plain pickle would."""

import pickle

import numpy as np

from hpcstoch.parallel.packing import packed, unpacked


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
