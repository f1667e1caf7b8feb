"""The releases of hpcstoch, and a program that was written against them.

python released.py FOLDER INPUTS

The program runs every study and framework through the public API alone, and stores what it gets in FOLDER.
"""

import fcntl
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import hpcstoch

COMMITS = {"0.1.0": "bea1945", "0.2.0": "7c217da"}
ROOT = Path(__file__).parents[2]
FRAMEWORKS = [*(f"MF-1.{k}" for k in range(1, 5)), *(f"MF-2.{k}" for k in range(1, 6)), "MS-AR", "PAR", "PAR-A"]
DELAWARE, MANITOBA = hpcstoch.example_path("delaware"), hpcstoch.example_path("manitoba")
FEW = {"sequences": 5, "years": 40}
GIBBS = {"restarts": 20, "chains": 2, "draws": 50, "warmup": 30, "thin": 2}
OWN = {
    "by-regime": {"like": "MF-1.4", "annual": "switching_ar1", "temporal": "msd", "states": 2},
    "plain": {"temporal": "mejia_rousselle", "adjustment": "standard_deviation", "transform": "boxcox"},
    "periodic": {"annual": "par", "sub_sites": "valencia_schaake"},
    "annual-again": {"like": "PAR", "annual": "ar1", "level": "basin", "spatial": "shares"},
}
HIERARCHY = {"groups": {"ab": ["a", "b"]}, "shares": {"c": {"c1": [0.25] * 11 + [1.0], "c2": [0.75] * 11 + [0.0]}}}
# A ragged record is now extended by default, which corrects its results.
WITH_GAPS = {} if hpcstoch.__version__ in COMMITS else {"extend": "none"}
GENERATING = ("generate", "drought", "storage", "stress", "run")


def install(commit):
    """The folder to put on PYTHONPATH. It stays, so that its kernels are compiled once."""
    home = ROOT / f".venv-{commit}"
    if subprocess.run(["git", "cat-file", "-e", commit], cwd=ROOT, capture_output=True).returncode:
        raise LookupError(f"this copy has no git history with the commit {commit}")
    home.mkdir(exist_ok=True)
    with (home / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "ready").exists():
            subprocess.run(["git", "archive", "-o", home / "source.tar.gz", commit], cwd=ROOT, check=True)
            pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--upgrade", "--target", home / "site"]
            subprocess.run([*pip, home / "source.tar.gz"], check=True, capture_output=True, timeout=600)
            (home / "ready").touch()
    return home / "site"


def studies(inputs, release):
    """(study, source, options) by name. `inputs` holds the cases, and a table with zeros, negative flows and gaps."""
    awkward = inputs / "awkward.csv"
    found = {
        "fit": ("fit", awkward, {"order_selection": "aic", "max_order": 4}),
        "tree": ("tree", DELAWARE, {"method": "lhs", "openings": 7, "seed": 3, "stages": 14}),
        "simulate": ("simulate", DELAWARE, {"scenarios": 9, "residuals": "lognormal", "format": "parquet"}),
        "historical": ("simulate", awkward, {"scenarios": 9, "scheme": "historical", "stages": 12, "sharded": True}),
        "old-case": ("simulate", inputs / "old", {"order_selection": "pacf_annual", "sites": [1, 3]}),
        "new-case": ("simulate", inputs / "new", {"scheme": "out_of_sample", "seed": 5, "stages": 20}),
        "regimes": ("regimes", DELAWARE, GIBBS | {"water_year_start": 10, "states": "auto"}),
        "regimes-ar": ("regimes", awkward, GIBBS | {"autoregressive": True, "estimator": "direct"}),
        "run": ("run", MANITOBA, FEW | {"framework": "all"}),
        "borrowed-keys": ("generate", inputs / "simulate.toml", FEW | {"framework": "PAR"}),
        "borrowed-states": ("drought", inputs / "regimes.toml", FEW | {"framework": "MF-2.4"}),
        "twelve-flows": ("drought", awkward, FEW | {"threshold": list(range(100, 220, 10)), "water_year_start": 4}),
        "own": ("drought", awkward, FEW | HIERARCHY | {"frameworks": OWN, "threshold": "80%monthly", "pool": 2}),
    }
    for name in FRAMEWORKS:
        options = FEW | {"framework": name}
        found[f"generate-{name}"] = ("generate", DELAWARE, options)
        found[f"one-site-{name}"] = ("generate", awkward, options | {"sites": ["b"], "water_year_start": "June"})
        found[f"groups-{name}"] = ("generate", awkward, options | HIERARCHY | {"water_year_start": 10, "seed": 1})
        found[f"drought-{name}"] = ("drought", awkward, options | {"water_year_start": 10, "severity": 50})
    if reference := os.environ.get("HPCSTOCH_REFERENCE_DATA"):
        colorado, options = Path(reference) / "data/colorado_natural_intervening_monthly_af.csv", FEW | {"units": "af"}
        found["colorado-drought"] = ("drought", colorado, options | {"framework": ["MF-1.3", "MF-2.1", "PAR"]})
        found["colorado-months"] = ("drought", colorado, options | {"framework": "PAR-A", "threshold": "monthly"})
        found["colorado-flows"] = ("generate", colorado, options | {"framework": "MF-1.1", "water_year_start": 10})
    return found | (later_studies(inputs) if release != "0.1.0" else {})


def later_studies(inputs):
    """Those that release 0.2.0 added."""
    awkward, few, grid = inputs / "awkward.csv", FEW | {"refits": 3}, {"scale_mean": [0.95, 1.1], "scale_cv": [1, 1.3]}
    days, changed = (
        few | {"years": 6, "sites": ["USGS-01434000", "USGS-01440000"]},
        {"scale_mean": 0.9, "scale_cv": 1.2},
    )
    months, reservoir = np.linspace(0.8, 1.2, 12).tolist(), {"yields": ["60%", 90], "capacity": ["20%", "70%"]}
    flows = {name: value for name, value in days.items() if name != "refits"}
    return {
        "auto": ("generate", awkward, FEW | {"framework": "auto", "start": 1999}),
        "kirsch": ("generate", DELAWARE, FEW | {"framework": "kirsch", "scale_mean": months, "water_year_start": 10}),
        "days": ("generate", DELAWARE, flows | changed | {"timestep": "daily", "water_year_start": 10}),
        "weeks": (
            "generate",
            DELAWARE,
            flows
            | {
                "timestep": "weekly",
                "framework": "copula",
                "scale_cv": 1.2,
                "scale_mean": months,
                "water_year_start": 4,
            },
        ),
        "divided-weeks": ("generate", DELAWARE, flows | {"timestep": "weekly", "sharded": True}),
        "dry-spells": (
            "drought",
            DELAWARE,
            few | changed | {"framework": ["MF-2.3", "MF-1.4"], "scale_dry_spells": 1.5},
        ),
        "each": ("drought", awkward, few | {"framework": "copula", "at": "each", "threshold": "Q70monthly"}),
        "index": ("drought", DELAWARE, few | {"index": "ssi", "window": 6, "scale_mean": 0.9}),
        "daily-droughts": ("drought", DELAWARE, days | {"threshold": "Q90daily", "pool": 5, "at": "each"}),
        "weekly-droughts": ("drought", DELAWARE, days | {"timestep": "weekly", "framework": "kirsch"}),
        "storage": (
            "storage",
            awkward,
            few | reservoir | {"framework": ["copula", "MF-2.2"], "sites": ["a", "c"], "at": "each"},
        ),
        "annual-storage": ("storage", DELAWARE, few | {"timestep": "annual", "units": "m3/s", "scale_mean": 0.9}),
        "daily-storage": (
            "storage",
            DELAWARE,
            days | reservoir | changed | {"timestep": "daily", "demand_pattern": months},
        ),
        "stress": ("stress", DELAWARE, grid | {"sequences": 8, "years": 500, "severity": [700, 900]}),
        "energy-stress": ("stress", MANITOBA, FEW | grid | {"framework": "MF-2.3", "scale_mean": 1}),
        "storage-stress": ("stress", awkward, FEW | grid | reservoir | {"sites": ["a", "c"], "at": "each"}),
        "sized-stress": ("stress", DELAWARE, FEW | grid | {"analysis": "storage", "framework": "PAR"}),
        "scenarios": ("simulate", DELAWARE, changed | {"framework": "copula", "scenarios": 6, "stages": 20}),
        "weekly-stages": (
            "simulate",
            DELAWARE,
            {"timestep": "weekly", "scenarios": 3, "stages": 9, "framework": "auto"},
        ),
    }


def model_options(name):
    return HIERARCHY | WITH_GAPS | {"framework": name, "water_year_start": 10, "seed": 9, "draws": 8}


def with_few_refits(name, study, options):
    """The refits take most of the time, so only one study keeps them all. Release 0.1.0 had none."""
    few = study in ("drought", "run") and name != "drought-MF-2.1" and hpcstoch.__version__ != "0.1.0"
    return ({"refits": 2} if few else {}) | (WITH_GAPS if study in GENERATING else {}) | options


def main(folder, inputs, release):
    for name, (study, source, options) in studies(inputs, release).items():
        getattr(hpcstoch, study)(source, folder / name, quiet=True, **with_few_refits(name, study, options))
    for name in FRAMEWORKS:
        model = hpcstoch.fit_model(inputs / "awkward.csv", **model_options(name))
        model.save(folder / f"{name}.h5")
        np.save(folder / f"{name}.npy", model.generate(3, 6, first=1))
    layer = hpcstoch.StochasticLayer(inputs / "new", scheme="out_of_sample", seed=2)
    np.save(folder / "layer.npy", [*layer.openings(3), layer.forward_noise(1, 1, 5)])
    print(hpcstoch.__file__)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]), hpcstoch.__version__)
