"""Write over 2 GiB, plain and in shards, and show that it is right and that memory does not grow with it.

    python scripts/check_large_output.py [FOLDER]

It needs about 12 GiB in FOLDER, which is the temporary folder by default, and some minutes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from hpcstoch.examples import example_path
from hpcstoch.parallel.world import launch_command

STAGES, SCENARIOS, RANKS = 1200, 60_000, 2
MOST_MEGABYTES, MOST_GROWTH = 600, 1.2


def peak_megabytes(out: Path, scenarios: int, *flags: str) -> float:
    """Of the largest rank."""
    size = ["--stages", str(STAGES), "--scenarios", str(scenarios), "--non-negativity", "truncation"]
    arguments = ["simulate", str(example_path("delaware")), "-o", str(out), "--quiet", "--overwrite", *size, *flags]
    process = subprocess.Popen(launch_command(RANKS, arguments), stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"failed: hpcstoch {' '.join(arguments)}")
    return usage.ru_maxrss / 1024


def main() -> bool:
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as temporary:
        folder, bounded = Path(temporary), True
        peak_megabytes(folder / "small", 10)  # Compiling takes memory of its own.
        for name, flags in (("plain", []), ("sharded", ["--sharded"])):
            tenth = peak_megabytes(folder / "small", SCENARIOS // 10, *flags)
            whole = peak_megabytes(folder / name, SCENARIOS, *flags)
            size = sum(path.stat().st_size for path in (folder / name).rglob("*") if path.is_file()) / 2**30
            print(f"{name}: {size:.1f} GiB; the largest rank took {whole:.0f} MB, and {tenth:.0f} for a tenth")
            bounded &= whole < min(MOST_MEGABYTES, MOST_GROWTH * tenth)

        # Last, since a child's peak counts what its parent held.
        import h5py

        import hpcstoch

        same = hpcstoch.compare(folder / "plain", folder / "sharded")
        print("every file matches its digest, and both are the same" if same.identical else same.differences)
        small = hpcstoch.open_result(folder / "small").read("/scenarios/inflow")
        with h5py.File(folder / "plain/results.h5") as plain, h5py.File(folder / "sharded/results.h5") as sharded:
            first = (sharded["/scenarios/inflow"][: len(small)] == small).all()
            last = (sharded["/scenarios/inflow"][-1] == plain["/scenarios/inflow"][-1]).all()
        print(
            f"through the virtual dataset, the first tenth is the small run's: {first}; the last row is right: {last}"
        )
        return bool(bounded and same.identical and first and last)


if __name__ == "__main__":
    sys.exit(not main())
