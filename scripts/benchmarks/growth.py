"""Time and memory for ten times the work."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import hpcstoch
from scripts.benchmarks.inputs import DELAWARE, LAKE, MANITOBA, MODELS, Inputs
from scripts.benchmarks.measure import in_turn, processes, ratio, row, study, typical, whole


def ten_times(inputs: Inputs) -> None:
    jobs: dict[str, tuple[int, Callable[[int], list[object]]]] = {
        "scenarios": (1000, inputs.simulation),
        "sequences of `generate`": (1000, lambda count: ["generate", DELAWARE, "--sequences", count]),
        "predictive sequences": (1000, lambda count: ["generate", DELAWARE, "--predictive", "--sequences", count]),
        "sequences of MF-2.5": (1000, lambda count: ["drought", MANITOBA, "--refits", 0, "--sequences", count]),
        "sequences of `copula`": (
            1000,
            lambda count: ["drought", DELAWARE, "--framework", "copula", "--sequences", count],
        ),
        "sequences of days": (100, lambda count: ["generate", DELAWARE, "--timestep", "daily", "--sequences", count]),
        "sequences of daily droughts": (
            20,
            lambda count: ["drought", DELAWARE, "--threshold", "Q90daily", "--refits", 0, "--sequences", count],
        ),
        "lives of `storage`": (10_000, lambda count: ["storage", DELAWARE, "--refits", 0, "--sequences", count]),
        "sequences in each climate": (10, lambda count: ["stress", DELAWARE, "--sequences", count]),
        "runs of `evaluate`": (
            10_000,
            lambda count: ["evaluate", DELAWARE, "--model", f"{MODELS}:yearly", "--sequences", count],
        ),
        "traces of `outlook`": (2000, lambda count: ["outlook", DELAWARE, *LAKE, "--sequences", count]),
        "refits": (200, lambda count: ["drought", DELAWARE, "--refits", count]),
        "sequences of monthly droughts": (
            1000,
            lambda count: ["drought", DELAWARE, "--timestep", "monthly", "--refits", 0, "--sequences", count],
        ),
        "draws": (2000, lambda count: ["regimes", DELAWARE, "--draws", count]),
    }
    exports = {
        f"sequences to {form}": (count, partial(_export, inputs, form))
        for form, count in (("netcdf", 1000), ("csv", 1000), ("pywr", 100), ("newave", 1000))
    }
    for name, (count, job) in (jobs | exports).items():
        small, large = (processes(study(*job(times * count))) for times in (1, 10))
        small()
        few, many = in_turn(1, small, large)
        longer, larger = ratio(many, few), typical(many).megabytes / typical(few).megabytes
        met = longer <= 11 and larger <= 1.2 and typical(many).megabytes < 600
        figures = f"{longer:.1f} times as long, {larger - 1:+.0%} memory"
        target = "≤ 11; ≤ +20 %, < 600 MB"
        row(
            f"{10 * count:,} {name}",
            whole(many),
            f"{count:,}: {whole(few)}",
            figures,
            target,
            "met" if met else "MISSED",
        )


def _export(inputs: Inputs, form: str, sequences: int) -> list[object]:
    record = replace(hpcstoch.read_record(DELAWARE), sites=("1", "2", "3", "4"))
    result = hpcstoch.generate(record, inputs.folder / f"{sequences}", sequences=sequences, resume=True, quiet=True)
    return ["export", result.path, "--to", form]
