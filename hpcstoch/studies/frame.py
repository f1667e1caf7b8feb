"""What every study has in common: its options are checked, its input read, and its result written with a manifest."""

import errno
import importlib.metadata
import math
import platform
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from hpcstoch.errors import Findings, InputError, RankError, log
from hpcstoch.flow_record import FlowRecord
from hpcstoch.formats.output_folder import claimed
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter, writing
from hpcstoch.numerics.jit import cache_is_cold
from hpcstoch.parallel.runner import Partition, Runner, ranges, run_on
from hpcstoch.parallel.signals import RESUME_HINT, check_signals, defer_signals
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.checkpoint import Checkpoint, check_room, finished_result, identity_of, open_checkpoint
from hpcstoch.studies.options import checked
from hpcstoch.studies.records import Input, Location, Source, input_of, label_of
from hpcstoch.studies.study_file import study_file_at
from hpcstoch.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py", "pyarrow", "mpi4py")


@dataclass(frozen=True)
class Run:
    """One study at work on rank 0. By default it has no other ranks."""

    runner: Runner = field(default_factory=Runner)
    findings: Findings = field(default_factory=Findings)
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def block_values(self) -> int:
        return self.runner.partition.values

    def blocks(self, count: int, values_each: int) -> list[range]:
        """`count` items in blocks that are small enough to hold, and many enough for every rank to have some."""
        share = -(-count // self.runner.partition.ranks)
        return ranges(count, min(self.block_values // max(values_each, 1), share))


@dataclass(frozen=True)
class Plan:
    """A study whose input has been read and found sound."""

    layout: str
    checksums: Mapping[str, str]
    settings: dict[str, Any]
    carry_out: Callable[[ResultWriter], object]
    values: int = 0  # About how many the result will hold.
    record: FlowRecord | None = None


def conduct(
    name: str,
    allowed: type,
    prepare: Callable[[Input, Any, Run], Plan],
    source: Source,
    out: Location,
    comm: "Communicator | None",
    given: Mapping[str, Any],
) -> Result:
    """Run a study on every rank of `comm`. `prepare` gets the source, and the options as the class `allowed`."""

    def lead(runner: Runner) -> Result:
        started, origin = time.perf_counter(), input_of(source)
        file = study_file_at(origin)
        options = (file.options_for(name) if file else {}) | checked(given, allowed)
        run, runner.quiet = Run(runner), options.get("quiet", False)
        runner.partition = Partition(runner.ranks, options.get("block_size", runner.partition.values))
        plan = prepare(file.input if file else origin, options, run)
        runner.seconds["reading"] = time.perf_counter() - started
        written = {"study_file": file.checksum, "description": file.description} if file else {}
        files = {"format": options.get("format", "both"), "sharded": options.get("sharded", False)}
        if plan.record:
            written["record"], files["reading"] = plan.record.description, plan.record.reading
        description = {
            "study": name,
            "settings": plan.settings | files,
            "input": {"path": label_of(origin), "layout": plan.layout, "checksums": plan.checksums, **written},
            "versions": versions(),
        }
        folder, identity = Path(out), identity_of(description)
        with claimed(folder) as place:
            checkpoint = open_checkpoint(place, folder, identity, runner.partition, options, run.findings)
            runner.journal, runner.partition = checkpoint.journal, checkpoint.partition
            try:
                done = options.get("resume") and finished_result(folder, identity, checkpoint.overwrite)
                result = done or _carry_out(plan, run, folder, checkpoint, description, started)
            except BaseException as error:
                # Bad input would be as bad the next time.
                if not checkpoint.resumed and (isinstance(error, InputError) or not runner.computed):
                    shutil.rmtree(place, ignore_errors=True)
                if isinstance(error, OSError | RankError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise OSError(
                        error.errno, f"{out}: the disk or the quota is full; make room, then {RESUME_HINT}"
                    ) from error
                raise
            shutil.rmtree(place, ignore_errors=True)
            return result

    return run_on(comm, lead)


def _carry_out(
    plan: Plan, run: Run, out: Path, checkpoint: Checkpoint, description: dict[str, Any], started: float
) -> Result:
    runner, journal, settings = run.runner, checkpoint.journal, description["settings"]
    check_room(journal.folder, out, plan.values, settings["format"], settings["sharded"])
    shard_folder = journal.folder.resolve() if settings["sharded"] else None
    with writing(out, settings["format"], checkpoint.overwrite, shard_folder) as writer:
        if cache_is_cold():
            log.info("compiling the kernels for this machine, which takes some seconds, once")
        if plan.record:
            writer.flow_units = plan.record.units or writer.flow_units
            writer.record(plan.record.sites, list(map(str, plan.record.dates)), plan.record.flows)
        plan.carry_out(writer)
        check_signals()
        # From here it is quicker to finish than to stop.
        defer_signals()
        if journal.damaged:
            run.findings.warn(f"{out}: part of the checkpoint was damaged or cut short, and has been computed again")
        runner.seconds["total"] = time.perf_counter() - started
        how = {
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "ranks": runner.ranks,
            "block_size": run.block_values,
            "blocks": {"computed": runner.computed, "resumed": journal.reused},
            "timings": {label: round(seconds, 3) for label, seconds in runner.seconds.items()},
        }
        return Result(
            out, writer.finish(description | how | {"warnings": run.findings.warnings, "summary": run.summary})
        )


def plain(value: float) -> float | None:
    """For a summary, which is JSON."""
    return float(value) if math.isfinite(value) else None


def versions() -> dict[str, str]:
    found = {"hpcstoch": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found
