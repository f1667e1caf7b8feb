"""The scorecard, the choice, the refits and the scenarios of other generators, on any ranks and after a stop."""

import numpy as np
import pandas as pd
import pytest

import hpcstoch
from tests.parallel.test_resume import SABOTAGE
from tests.support.cases import DAILY, DELAWARE
from tests.support.commands import mpiexec, on_ranks, run
from tests.support.rings import GAUGES, write_rings
from tests.support.systems import named, reservoir

pytestmark = pytest.mark.slow
BOTH = ["--framework", "copula", "--framework", "kirsch"]
DROUGHT = ["drought", DELAWARE, *BOTH, "--at", "each", "--sequences", 12, "--years", 600, "--refits", 12]
STRESS = [
    "stress",
    DELAWARE,
    "--scale-mean",
    "0.8,0.9,1",
    "--scale-cv",
    "1,1.3",
    "--sequences",
    9,
    "--block-size",
    3000,
]
DAYS = ["generate", DAILY, "--timestep", "daily", "--sequences", 24, "--years", 30, "--block-size", 50_000]
EVALUATE = [
    "evaluate",
    DELAWARE,
    "--model",
    named(reservoir),
    "--framework",
    "copula",
    "--sequences",
    14,
    "--years",
    30,
]
LAKE = ["--at", "USGS-01440000", "--units", "m3/s", "--capacity", "40hm3", "--yield", 2, "--restrict", "40%:10%"]
LAKE += ["--evaporation", 90, "--area", 4, "--initial", "50%"]
OUTLOOK = ["outlook", DAILY, *LAKE, "--start", "2020-03-12", "--below", "30%", "--forecast", "Apr-Jul:45%,60%,78%"]
SOLVE = [*EVALUATE, "--solve", "demand=50:200", "--set", "capacity=300,500", "--target", "failed=1in20"]
PREDICTIVE = ["generate", DELAWARE, "--predictive", "--framework", "MF-2.4", "--sequences", 40, "--block-size", 3000]


@pytest.mark.parametrize(
    "study",
    [
        DROUGHT,
        ["generate", DELAWARE, "--framework", "auto", "--sequences", 9],
        ["simulate", DELAWARE, "--framework", "copula", "--scenarios", 40],
        DAYS,
        STRESS,
        PREDICTIVE,
        ["storage", DELAWARE, *LAKE, "--target", "failure=1in50", "--sequences", 30, "--refits", 4],
        OUTLOOK,
        [*SOLVE, "--scale-cv", "1,1.2", "--refits", 3],
        ["simulate", DELAWARE, "--framework", "PAR", "--predictive", "--scenarios", 40, "--scale-cv", 1.2],
        ["stress", DELAWARE, "--capacity", "50%", "--scale-mean", "0.9,1", "--scale-cv", 1.2, "--sequences", 30],
        ["storage", DELAWARE, "--capacity", "50%", "--at", "each", "--sequences", 40, "--refits", 6, "--scale-cv", 1.2],
        ["drought", DELAWARE, "--index", "ssi", "--sequences", 6, "--years", 200, "--refits", 4],
        ["generate", DAILY, "--framework", "copula", "--timestep", "weekly", "--sequences", 5],
        ["drought", DAILY, "--threshold", "Q90daily", "--sequences", 5, "--years", 60, "--refits", 4],
        ["simulate", DAILY, "--timestep", "weekly", "--order-selection", "pacf_annual", "--scenarios", 40],
    ],
    ids=lambda study: study[0],
)
def test_the_same_bits_on_one_rank_and_on_three_led_by_an_older_processor(command, fresh, study):
    one, three = fresh(), fresh()
    assert command(*study, "-o", one)[0] == 0
    on_ranks(3, *study, "-o", three, "--block-size", 30_000, older=0)
    assert hpcstoch.compare(one, three).differences == ()
    assert hpcstoch.open_result(one).summary == hpcstoch.open_result(three).summary


def test_a_prepared_record_gives_the_same_bits_there_too(command, fresh):
    flows = GAUGES.flows.copy()
    flows[:200, 0] = flows[300, 1] = np.nan
    frame = pd.DataFrame(flows * np.repeat([1, 0.4], 240)[:, None], GAUGES.dates.astype(str), ["a", "b"])
    frame.to_csv(path := fresh().with_suffix(".csv"), index_label="date")
    steps = ["--annual-from", write_rings(fresh().with_suffix(".csv")), "--mean-of", "1900-2000"]
    study = ["storage", path, *steps, "--sequences", 30, "--refits", 6]
    test_the_same_bits_on_one_rank_and_on_three_led_by_an_older_processor(command, fresh, study)


@pytest.mark.parametrize(
    "study", [DROUGHT, DAYS, STRESS, PREDICTIVE, [*OUTLOOK, "--block-size", 9000]], ids=lambda study: study[0]
)
def test_a_job_that_is_killed_near_its_end_resumes(command, fresh, study):
    whole, out = fresh(), fresh()
    assert command(*study, "-o", whole)[0] == 0
    calls = hpcstoch.open_result(whole).manifest["blocks"]["computed"] - 10
    assert run(mpiexec(), "-n", 1, *SABOTAGE, 0, calls, "SIGKILL", *study, "-o", out).returncode != 0
    assert command(*study, "-o", out, "--resume")[0] == 0
    assert hpcstoch.open_result(out).manifest["blocks"]["resumed"] == calls
    assert hpcstoch.compare(out, whole).differences == ()
