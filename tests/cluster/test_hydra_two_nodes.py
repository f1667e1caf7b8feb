"""scripts/with-two-nodes scripts/test tests/cluster/test_hydra_two_nodes.py -n 0"""

import os

import pytest

import hpcstoch
from tests.support.cases import DELAWARE
from tests.support.commands import HPCSTOCH, errors, on_ranks, run, side_by_side
from tests.support.systems import named, reservoir

pytestmark = pytest.mark.skipif(
    "HPCSTOCH_TEST_NODES" not in os.environ or "HYDRA_HOST_FILE" not in os.environ,
    reason="scripts/with-two-nodes makes the nodes, and Hydra uses them if there is no SLURM",
)


def test_the_ranks_are_on_both_nodes():
    done = run(*HPCSTOCH, "doctor", "-n", 3)
    assert done.returncode == 0, done.stderr
    assert "2 on node1, 1 on node2" in done.stdout


def test_the_bits_are_those_of_one_rank(simulate, tmp_path):
    on_ranks(4, "simulate", DELAWARE, "--scenarios", 40, "--block-size", 2000, "-o", tmp_path / "out")
    assert hpcstoch.compare(tmp_path / "out", simulate(DELAWARE, scenarios=40).path).identical


def test_a_node_with_no_library_is_named(tmp_path):
    study = [*HPCSTOCH, "fit", DELAWARE]
    done = side_by_side(study, ["env", "MPI4PY_LIBMPI=/nowhere", *study], cwd=tmp_path)
    (message,) = errors(done)
    assert done.returncode == 2
    assert message.startswith("error: rank 1 on node2: ")


def test_a_users_model_gives_the_bits_of_one_rank(evaluate, tmp_path):
    flags = ["--framework", "copula", "--sequences", 12, "--years", 10, "--set", "demand=100,140"]
    on_ranks(3, "evaluate", DELAWARE, "--model", named(reservoir), *flags, "-o", tmp_path / "out")
    assert hpcstoch.compare(tmp_path / "out", evaluate(model=reservoir, parameters={"demand": [100, 140]})).identical
