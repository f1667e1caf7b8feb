"""What every study has in common: its options are checked, its input read, and its result written with a manifest."""

import importlib.metadata
import math
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from hpcstoch.errors import Findings, log
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter, writing
from hpcstoch.numerics.jit import cache_is_cold
from hpcstoch.parallel.runner import Runner, ranges, run_on
from hpcstoch.parallel.signals import check_signals
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.options import checked
from hpcstoch.studies.study_file import study_file_at
from hpcstoch.version import __version__

Location = str | PathLike[str]

# Eight megabytes: large enough to hide the cost of a message, small enough to share out.
BLOCK_VALUES = 2**20
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py", "pyarrow", "mpi4py")


@dataclass(frozen=True)
class Run:
    """One study at work on rank 0. By default it has no other ranks."""

    runner: Runner = field(default_factory=Runner)
    findings: Findings = field(default_factory=Findings)
    block_values: int = BLOCK_VALUES
    summary: dict[str, Any] = field(default_factory=dict)

    def blocks(self, count: int, values_each: int) -> list[range]:
        """`count` items in blocks that are small enough to hold, and many enough for every rank to have some."""
        share = -(-count // self.runner.ranks)
        return ranges(count, min(self.block_values // max(values_each, 1), share))


@dataclass(frozen=True)
class Plan:
    """A study whose input has been read and found sound."""

    layout: str
    checksums: Mapping[str, str]
    settings: dict[str, Any]
    carry_out: Callable[[ResultWriter], object]


def conduct(
    name: str,
    allowed: type,
    prepare: Callable[[Path, Any, Run], Plan],
    source: Location,
    out: Location,
    comm: "Communicator | None",
    given: Mapping[str, Any],
) -> Result:
    """Run a study on every rank of `comm`. `prepare` gets the source, and the options as the class `allowed`."""

    def lead(runner: Runner) -> Result:
        started, file = time.perf_counter(), study_file_at(Path(source))
        options = (file.options_for(name) if file else {}) | checked(given, allowed)
        run, output_format = (
            Run(runner, block_values=options.get("block_size", BLOCK_VALUES)),
            options.get("format", "both"),
        )
        runner.quiet = options.get("quiet", False)
        plan = prepare(file.input if file else Path(source), options, run)
        written = {"study_file": file.checksum, "description": file.description} if file else {}
        runner.seconds["reading"] = time.perf_counter() - started
        with writing(Path(out), output_format, options.get("overwrite", False)) as writer:
            if cache_is_cold():
                log.info("compiling the kernels for this machine, which takes some seconds, once")
            plan.carry_out(writer)
            check_signals()
            runner.seconds["total"] = time.perf_counter() - started
            description = {
                "study": name,
                "created": datetime.now(UTC).isoformat(timespec="seconds"),
                "settings": plan.settings | {"format": output_format},
                "input": {"path": str(Path(source)), "layout": plan.layout, "checksums": plan.checksums, **written},
                "versions": _versions(),
                "ranks": runner.ranks,
                "block_size": run.block_values,
                "timings": {label: round(seconds, 3) for label, seconds in runner.seconds.items()},
                "warnings": run.findings.warnings,
                "summary": run.summary,
            }
            return Result(Path(out), writer.finish(description))

    return run_on(comm, lead)


def plain(value: float) -> float | None:
    """For a summary, which is JSON."""
    return float(value) if math.isfinite(value) else None


def _versions() -> dict[str, str]:
    versions = {"hpcstoch": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions
