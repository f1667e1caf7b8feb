import os
import pickle
import shutil
import struct
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import hpcstoch
from hpcstoch.parallel.journal import Journal
from tests.support.annual import QUICK
from tests.support.cases import DELAWARE, FLOWS
from tests.support.monthly import write_monthly

pytestmark = pytest.mark.quick_cases(1)

SMALL = {"scenarios": 60, "block_size": 3000}
STUDIES = {
    "simulate": SMALL | {"method": "selective", "openings": 5, "order_selection": "pacf_annual"},
    "regimes": QUICK,
    "generate": {"sequences": 9, "years": 20, "block_size": 3000},
    "drought": {"sequences": 9, "years": 50, "framework": ["MF-1.4", "PAR"], "block_size": 600, "refits": 5},
}


@pytest.mark.parametrize("sharded", [False, True])
@pytest.mark.parametrize("study", STUDIES)
def test_every_study_resumes_without_computing_anything_twice(stopped, fresh, study, sharded):
    function, options = getattr(hpcstoch, study), STUDIES[study]
    out, whole = stopped(study, sharded=sharded, **options), function(DELAWARE, fresh(), **options)
    resumed = function(DELAWARE, out, resume=True, sharded=sharded, **options | {"block_size": 77})
    assert resumed.manifest["blocks"] == {"computed": 0, "resumed": whole.manifest["blocks"]["computed"]}
    assert hpcstoch.compare(out, whole.path).differences == ()
    assert (resumed.summary, resumed.warnings) == (whole.summary, whole.warnings)


@pytest.mark.parametrize("damage", ["flip", "truncate", "swap"])
@pytest.mark.parametrize("pattern", ["step-*.blocks", "checkpoint.json", "scenarios-*.h5", "part-*.parquet"])
def test_damage_is_found_and_computed_again(stopped, simulate, pattern, damage):
    out = stopped(sharded=True, **SMALL)
    *others, path = sorted(out.rglob(pattern))
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= damage == "flip"
    swapped = others[-1].read_bytes() if others else b"[]"
    path.write_bytes({"truncate": content[:-9], "flip": content, "swap": swapped}[damage])
    resumed = hpcstoch.simulate(DELAWARE, out, sharded=True, resume=True, **SMALL)
    assert any("damaged" in text for text in resumed.warnings)
    assert hpcstoch.compare(out, simulate(DELAWARE, **SMALL).path).differences == ()


def test_a_checkpoint_cannot_name_code(tmp_path):
    pickled = pickle.dumps(shutil.rmtree)
    header = struct.pack("<QQQI", 0, 1, len(pickled), zlib.crc32(b"key 1 label 1 0 1" + pickled))
    (tmp_path / "step-0001.blocks").write_bytes(header + pickled)
    journal = Journal(tmp_path, "key")
    step = journal.next_step("label", 1)
    assert (list(step.saved()), journal.damaged) == ([], 1)
    step.close()


def test_what_is_refused_leaves_the_checkpoint(stopped, fresh):
    table = write_monthly(fresh(), FLOWS)
    out, changed = stopped(source=table, **SMALL), write_monthly(fresh(), FLOWS * 1.01)
    for source, options, message in (
        (table, {}, "pass resume=True to go on"),
        (table, {"resume": True, "seed": 1}, "seed was 42 and is now 1"),
        (table, {"resume": True, "sharded": True, "overwrite": True}, "sharded was False"),
        (changed, {"resume": True}, "the input has changed"),
    ):
        with pytest.raises(hpcstoch.InputError, match=message):
            hpcstoch.simulate(source, out, **SMALL, **options)
    first = hpcstoch.simulate(table, out, resume=True, **SMALL)
    assert first.manifest["blocks"]["computed"] == 0
    assert hpcstoch.simulate(table, out, resume=True, **SMALL) == first
    with pytest.raises(hpcstoch.InputError, match="of another study: the input has changed"):
        hpcstoch.simulate(changed, out, resume=True, **SMALL)
    stopped(source=changed, out=out, overwrite=True, **SMALL)
    assert hpcstoch.simulate(changed, out, resume=True, **SMALL).digests != first.digests


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: os.truncate(path, 1000)])
def test_resume_does_not_take_a_damaged_result_for_a_finished_one(simulate, damage):
    first = simulate(DELAWARE, **SMALL)
    assert hpcstoch.simulate(DELAWARE, first.path, resume=True, overwrite=True, **SMALL) == first
    damage(first.path / "results.h5")
    with pytest.raises(hpcstoch.InputError, match="damaged"):
        hpcstoch.simulate(DELAWARE, first.path, resume=True, **SMALL)
    hpcstoch.simulate(DELAWARE, first.path, resume=True, overwrite=True, **SMALL)
    assert hpcstoch.compare(first.path, simulate(DELAWARE, **SMALL).path).identical


def test_shards_are_one_dataset_to_other_readers_after_a_move(simulate, make_case, fresh):
    case = make_case().loads().wind()
    plain, moved = simulate(case), fresh()
    simulate(case, sharded=True, block_size=100).path.rename(moved)
    with h5py.File(moved / "results.h5") as file:
        for name in ("/tree/noise", "/scenarios/inflow", "/scenarios/ncs", "/scenarios/inflow_penalty"):
            assert file[name].is_virtual
            np.testing.assert_array_equal(file[name], plain.read(name))
    table = "scenarios/external_inflow_scenarios.parquet"
    pd.testing.assert_frame_equal(pd.read_parquet(moved / table), pd.read_parquet(plain.path / table))
    (moved / "shards/tree-000001.h5").unlink()
    assert "tree-000001.h5: is missing" in hpcstoch.compare(moved, plain.path).differences[0]
    for sharded in (False, True, False):
        hpcstoch.simulate(case, moved, overwrite=True, sharded=sharded)
        assert hpcstoch.compare(moved, plain.path).identical
        assert (moved / "shards").exists() == sharded


@pytest.mark.slow
def test_requests_past_the_disk_or_the_limits_are_refused_with_their_size(fresh):
    out, huge = fresh(), fresh()
    with huge.open("wb") as file:
        file.truncate(5 * 2**30)
    for study, source, options, message in (
        (hpcstoch.simulate, DELAWARE, {"scenarios": 2 * 10**9, "stages": 6000}, r"needs about 1\.4 PiB of disk"),
        (hpcstoch.generate, DELAWARE, {"sequences": 2 * 10**9, "years": 10**4}, "PiB of disk"),
        (hpcstoch.drought, DELAWARE, {"sequences": 10**7}, "about 46.6 GiB"),
        (hpcstoch.fit, huge, {}, "is 5.0 GiB; the limit"),
        (hpcstoch.fit, write_monthly(fresh(), np.ones((2, 10_001))), {}, "10001 sites"),
    ):
        with pytest.raises(hpcstoch.InputError, match=message):
            study(source, out, **options)
        assert not out.exists()
