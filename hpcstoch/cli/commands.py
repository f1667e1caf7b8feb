"""The commands."""

import os
import sys
from pathlib import Path
from typing import Any

import click

import hpcstoch
from hpcstoch.cli import flags
from hpcstoch.cli.summary import summary_lines
from hpcstoch.errors import InputError, RankStoppedError, counted
from hpcstoch.examples import EXAMPLES, copy_example, example_path
from hpcstoch.parallel.progress import STYLE_VARIABLE
from hpcstoch.parallel.signals import RESUME_HINT, Stopped, cause_of, defer_signals
from hpcstoch.parallel.world import Communicator, launch_command, launched_rank, launched_size, world
from hpcstoch.version import __version__

_RESULTS = "hpcstoch-results"
_STUDIES = ("fit", "tree", "simulate", "regimes", "generate", "drought", "run", "demo")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120})
@click.version_option(__version__, prog_name="hpcstoch")
def cli() -> None:
    """Stochastic hydrology, with the same bits on any number of MPI ranks.

    INPUT is a Cobre case directory, a study file, or flow tables: CSV, xlsx, parquet or an agency's download, of
    daily or monthly flows. A flag overrides the case or the file.

    Exit status: 0 done, 1 failed or different, 2 bad input, 75 stopped.
    """


def _launch(ranks: int | None) -> None:
    """Become mpiexec, if -n asks for that."""
    if ranks is not None and ranks > 1 and launched_size() == 1 and not os.environ.get("HPCSTOCH_LAUNCHED"):
        # The ranks get this same command line, and the variable keeps them from launching again.
        style = {STYLE_VARIABLE: "bar"} if sys.stderr.isatty() else {}
        command = launch_command(ranks, click.get_current_context().obj)
        os.execve(command[0], command, {**style, **os.environ, "HPCSTOCH_LAUNCHED": "1"})


def _join(ranks: int | None) -> "Communicator | None":
    comm = world()
    size = 1 if comm is None else comm.size
    if ranks not in (None, size):
        raise InputError(
            f"-n is {ranks}, but the launcher started {counted(size, 'rank')}; under a launcher, leave -n out"
        )
    return comm


def _run(
    study: str, source: Path | tuple[Path, ...], output: Path, ranks: int | None, reported: bool = False, **options: Any
) -> None:
    _launch(ranks)
    defer_signals()
    # Imported before MPI starts: a rank that fails here then cannot leave the others waiting inside MPI.
    function, comm = getattr(hpcstoch, study), _join(ranks)
    # A switch that is off was not given, and must not override a study file.
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    try:
        result = function(source, output, comm=comm, **given)
    except (Stopped, Exception) as error:
        if isinstance(stop := cause_of(error), Stopped):
            raise RankStoppedError(f"{stop}; {RESUME_HINT}") from None
        raise
    if comm is None or comm.rank == 0:
        lines = [*summary_lines(result), *([_report_line(result)] if reported else [])]
        if not options["quiet"]:
            click.echo("\n".join(lines))


def _report_line(result: "hpcstoch.Result", path: Path | None = None, sites: list[str] | None = None) -> str:
    return f"report     {hpcstoch.write_report(result, path, sites=sites).resolve()}"


@cli.command()
@flags.source_argument
@flags.run_flags(_RESULTS)
@flags.fit_flags
@flags.reading_flags
def fit(**options: Any) -> None:
    """Fit a PAR(p) or PAR(p)-A inflow model."""
    _run("fit", **options)


@cli.command()
@flags.source_argument
@flags.run_flags(_RESULTS)
@flags.tree_flags
@flags.reading_flags
def tree(**options: Any) -> None:
    """Fit the model, and build the opening tree."""
    _run("tree", **options)


@cli.command()
@flags.source_argument
@flags.run_flags(_RESULTS)
@flags.simulate_flags
@flags.reading_flags
def simulate(**options: Any) -> None:
    """Fit the model, build the tree, and generate scenarios."""
    _run("simulate", **options)


@cli.command()
@flags.flows_argument
@flags.run_flags(_RESULTS)
@flags.regimes_flags
@flags.reading_flags
def regimes(**options: Any) -> None:
    """Find wet and dry regimes in annual flows, and how sure they are.

    FLOWS is one or more tables of daily, monthly or annual flows.
    """
    _run("regimes", **options)


@cli.command()
@flags.flows_argument
@flags.run_flags(_RESULTS)
@flags.generate_flags
@flags.reading_flags
def generate(**options: Any) -> None:
    """Generate synthetic monthly flows, and check them against the record.

    FLOWS is one or more tables of daily or monthly flows, or a study file.
    """
    _run("generate", **options)


@cli.command()
@flags.flows_argument
@flags.run_flags(_RESULTS)
@flags.drought_flags
@flags.reading_flags
def drought(**options: Any) -> None:
    """Find how often a drought as bad as the record's worst comes back.

    FLOWS is one or more tables of daily or monthly flows, or a study file.
    """
    _run("drought", **options)


@cli.command()
@click.argument("source", metavar="STUDY.toml", type=Path)
@flags.run_flags(_RESULTS)
def run(**options: Any) -> None:
    """Run the study in a study file.

    The flags of that study's own command override the file.
    """
    _run("run", **options)


@cli.command()
@click.argument("example", type=click.Choice(EXAMPLES), default=EXAMPLES[0])
@flags.run_flags("hpcstoch-demo")
def demo(example: str, **options: Any) -> None:
    """Run a packaged example, and write its report.

    delaware is `simulate` on four USGS gauges. manitoba is `drought` on Manitoba Hydro's system with a synthetic
    record. Each takes the flags of its command.
    """
    if example == "delaware":
        options["units"] = options["units"] or "m3/s"
    _run(_command_for(example), example_path(example), reported=True, **options)


def _command_for(example: str) -> str:
    return "run" if (example_path(example) / "study.toml").exists() else "simulate"


flags.lend_flags(run, simulate, regimes, drought)
flags.lend_flags(demo, simulate, drought)


@cli.command()
@click.argument("example", type=click.Choice(EXAMPLES))
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--overwrite", is_flag=True, help="Replace files that are already there.")
def init(example: str, folder: Path, overwrite: bool) -> None:
    """Copy a packaged example into a folder."""
    for path in copy_example(example, folder, overwrite):
        click.echo(f"wrote {path}")
    click.echo(f"next: hpcstoch {_command_for(example)} {folder} -o {_RESULTS}")


@cli.command()
@flags.source_argument
@flags.simulate_flags
@flags.reading_flags
def validate(source: tuple[Path, ...], **options: Any) -> int:
    """List every problem of an input."""
    found = hpcstoch.validate(source, **options)
    lines = [*(f"error: {text}" for text in found.errors), *(f"warning: {text}" for text in found.warnings)]
    verdict = f"{counted(len(found.errors), 'error')}, {counted(len(found.warnings), 'warning')}"
    click.echo("\n".join([*lines, *filter(None, [found.description]), verdict]))
    return 0 if found.ok else 2


@cli.command()
@click.argument("folder", metavar="OUT", type=Path)
@click.option("-o", "--output", type=Path, metavar="FILE", help="Where the page goes.  [default: OUT/report.html]")
@flags.sites_flag("The sites that get figures of their own.  [default: the six largest, or all of up to eight]")
def report(folder: Path, output: Path | None, sites: list[str] | None) -> None:
    """Write a result up as one HTML page, which works offline."""
    if launched_rank() == 0:
        result = hpcstoch.open_result(folder)
        click.echo("\n".join([*summary_lines(result), _report_line(result, output, sites)]))


@cli.command()
@flags.ranks_flag
def doctor(ranks: int | None) -> int:
    """Check this installation, alone or under a launcher."""
    _launch(ranks)
    from hpcstoch.studies.doctor import examine

    comm = _join(ranks)
    lines, problems = examine(comm)
    if comm is None or comm.rank == 0:
        click.echo(
            "\n".join([*lines, *(f"problem: {problem}" for problem in problems), counted(len(problems), "problem")])
        )
    return 1 if problems else 0


@cli.command()
@click.argument("a", type=Path)
@click.argument("b", type=Path)
def compare(a: Path, b: Path) -> int:
    """Say whether two results are identical, and if not, where."""
    comparison = hpcstoch.compare(a, b)
    click.echo(_verdict(comparison))
    return 0 if comparison.identical else 1


def _verdict(comparison: "hpcstoch.Comparison") -> str:
    if comparison.identical:
        return f"identical: {counted(comparison.datasets, 'dataset')}, bit for bit"
    return "\n  ".join(["different:", *comparison.differences])


@cli.command(context_settings={"allow_interspersed_args": False})
@click.option("--ranks", default="1,2,3", show_default=True, metavar="N,N,…", help="The rank counts to try.")
@click.argument("command", nargs=-1, required=True, type=click.UNPROCESSED)
def repro(ranks: str, command: tuple[str, ...]) -> int:
    """Run a study at several rank counts, and compare the results.

    For example: hpcstoch repro --ranks 1,2,3 -- simulate CASE. If COMMAND has -o DIR, they are kept in DIR/ranks-N.
    """
    try:
        counts = [int(count) for count in ranks.split(",")]
    except ValueError:
        raise InputError(f"--ranks is {ranks!r}; it must be whole numbers with commas between, such as 1,2,3") from None
    name, *rest = command[1:] if Path(command[0]).name == "hpcstoch" and command[1:] else command
    if name not in _STUDIES:
        raise InputError(f"COMMAND starts with {name!r}; it must be one of {', '.join(_STUDIES)}")
    parsed = cli.commands[name].make_context(f"hpcstoch {name}", list(rest))
    if parsed.params["ranks"] is not None:
        raise InputError("COMMAND has -n; leave it out, since --ranks gives the rank counts")
    keeps = parsed.get_parameter_source("output") == click.core.ParameterSource.COMMANDLINE
    comparisons = hpcstoch.repro([name, *rest], counts, parsed.params["output"] if keeps else None)
    for count, comparison in comparisons.items():
        click.echo(f"{counted(count, 'rank')} against {counts[0]}: {_verdict(comparison)}")
    return 0 if all(comparison.identical for comparison in comparisons.values()) else 1
