"""What every PAR study has in common: its start, its end, and the things that it passes around in between."""

import importlib.metadata
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from hpcstoch.case import DEFAULT_SEED, Case
from hpcstoch.errors import Findings, InputError, log
from hpcstoch.formats.cobre.reader import Needs
from hpcstoch.formats.result import Result
from hpcstoch.formats.writer import ResultWriter, writing
from hpcstoch.numerics.jit import cache_is_cold
from hpcstoch.parallel.runner import Runner, ranges, run_on
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.inputs import load_case
from hpcstoch.studies.options import SimulateOptions, checked
from hpcstoch.version import __version__

Location = str | PathLike[str]

# Eight megabytes: large enough to hide the cost of a message, small enough to share out.
BLOCK_VALUES = 2**20
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "h5py", "pyarrow", "mpi4py")


@dataclass(frozen=True)
class Context:
    case: Case
    runner: Runner
    findings: Findings
    block_values: int = BLOCK_VALUES
    summary: dict[str, Any] = field(default_factory=dict)

    def blocks(self, count: int, values_each: int) -> list[range]:
        """`count` items in blocks that are small enough to hold, and many enough for every rank to have some."""
        share = -(-count // self.runner.ranks)
        return ranges(count, min(self.block_values // max(values_each, 1), share))


@dataclass(frozen=True)
class Study:
    name: str
    options: type
    needs: Needs
    body: Callable[[Context, ResultWriter], object]

    def run(self, source: Location, out: Location, comm: "Communicator | None", options: Mapping[str, Any]) -> Result:
        def on_rank_0(runner: Runner) -> Result:
            return self._lead(runner, Path(source), Path(out), checked(options, self.options))

        return run_on(comm, on_rank_0, quiet=bool(options.get("quiet")))

    def _lead(self, runner: Runner, source: Path, out: Path, options: SimulateOptions) -> Result:
        started, findings = time.perf_counter(), Findings()
        case = load_case(source, options, self.needs, findings)
        if case.layout != "table" and out.resolve() == source.resolve():
            raise InputError(f"{out}: is the case itself, and results could replace its files; choose another folder")
        runner.seconds["reading"] = time.perf_counter() - started
        context = Context(case, runner, findings, options.get("block_size", BLOCK_VALUES))
        with writing(out, options.get("format", "both"), options.get("overwrite", False)) as writer:
            if cache_is_cold():
                log.info("compiling the kernels for this machine, which takes some seconds, once")
            self.body(context, writer)
            runner.seconds["total"] = time.perf_counter() - started
            manifest = writer.finish(
                {
                    "study": self.name,
                    "created": datetime.now(UTC).isoformat(timespec="seconds"),
                    "settings": self._settings(case) | {"format": options.get("format", "both")},
                    "input": {"path": str(source), "layout": case.layout, "checksums": case.checksums},
                    "versions": _versions(),
                    "ranks": runner.ranks,
                    "block_size": context.block_values,
                    "timings": {label: round(seconds, 3) for label, seconds in runner.seconds.items()},
                    "warnings": findings.warnings,
                    "summary": context.summary,
                }
            )
        return Result(out, manifest)

    def _settings(self, case: Case) -> dict[str, Any]:
        stages, source = case.horizon.stages, case.simulation
        settings = {"sites": case.hydros.names, "start": stages[0].start.isoformat(), "stages": len(stages)}
        settings |= asdict(case.estimation)
        if self.needs.tree:
            settings["openings"] = _one_or_each([stage.openings for stage in stages])
            settings["method"] = (
                _one_or_each([stage.method for stage in stages]) if case.openings is None else "supplied"
            )
            settings["tree_seed"] = case.tree_seed
        if self.needs.phases:
            settings |= {
                "scenarios": source.scenarios,
                "scheme": source.schemes["inflow"],
                "load_scheme": source.schemes["load"],
                "ncs_scheme": source.schemes["ncs"],
                "seed": DEFAULT_SEED if source.seed is None else source.seed,
                "in_sample_seed": case.tree_seed if source.in_sample_seed is None else source.in_sample_seed,
                "historical_years": source.historical_years,
                "non_negativity": case.non_negativity,
                "residuals": case.residuals,
            }
        return settings


def _one_or_each(values: list[Any]) -> Any:
    return values[0] if len(set(values)) == 1 else values


def _versions() -> dict[str, str]:
    versions = {"hpcstoch": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions
