"""The commands that run a study: one for each row of the table, `run` and `demo`."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import click

import hpcstoch
from hpcstoch.cli.flags import PATH, Command, flags_of, output_flag, ranks_flag
from hpcstoch.cli.joining import join, launch
from hpcstoch.cli.summary import report_line, summary_lines
from hpcstoch.core.errors import RankStoppedError, Stopped
from hpcstoch.engine.options import ALLOW_CODE, RUN_OPTIONS
from hpcstoch.engine.study import Study
from hpcstoch.examples import EXAMPLES, example_path
from hpcstoch.parallel.signals import cause_of, defer_signals, resume_hint
from hpcstoch.studies.table import OWN_OPTIONS, STUDIES

RESULTS = "hpcstoch-results"


def _run(
    name: str, source: Path | tuple[Path, ...], output: Path, ranks: int | None, reported: bool = False, **options: Any
) -> None:
    launch(ranks)
    defer_signals()
    # Imported before MPI starts: a rank that fails here then cannot leave the others waiting inside MPI.
    function = getattr(hpcstoch, name)
    if name in STUDIES:
        import_module(STUDIES[name].module)
    comm = join(ranks)
    try:
        result = function(source, output, comm=comm, **options)
    except (Stopped, Exception) as error:
        if isinstance(stop := cause_of(error), Stopped):
            raise RankStoppedError(f"{stop}; {resume_hint()}") from None
        raise
    if comm is None or comm.rank == 0:
        lines = [*summary_lines(result), *([report_line(result)] if reported else [])]
        if not options["quiet"]:
            click.echo("\n".join(lines))


def _run_flags(folder: str) -> list[click.Parameter]:
    return [output_flag(folder), ranks_flag(), *flags_of(RUN_OPTIONS)]


def _command(study: Study) -> Command:
    source = click.Argument(["source"], metavar=f"{study.argument}...", type=PATH, nargs=-1, required=True)
    flags = [source, *flags_of(study.own_options), *_run_flags(RESULTS)]
    return Command(study.name, params=flags, callback=partial(_run, study.name), help=study.help)


def _demo(example: str, **options: Any) -> None:
    if example == "delaware":
        options["units"] = options["units"] or "m3/s"
        # Each of these flags asks for scenarios from the solver's own model.
        if not any(options[name] for name in ("scheme", "residuals", "non_negativity")):
            options["framework"] = options["framework"] or "copula"
            options["method"] = options["method"] or "quantised"
    _run(command_for(example), example_path(example), reported=True, **options)


def command_for(example: str) -> str:
    return "run" if (example_path(example) / "study.toml").exists() else "simulate"


STUDY_COMMANDS = [
    *map(_command, STUDIES.values()),
    # These two run other studies, so they take every study's flags, and leave them out of their help.
    Command(
        "run",
        params=[
            click.Argument(["source"], metavar="STUDY.toml", type=PATH),
            *flags_of((one for one in OWN_OPTIONS if one is not ALLOW_CODE), hidden=True),
            *flags_of([ALLOW_CODE]),
            *_run_flags(RESULTS),
        ],
        callback=partial(_run, "run"),
        help="Run the study in a study file.\n\nThe flags of that study's own command override the file.",
    ),
    Command(
        "demo",
        params=[
            click.Argument(["example"], type=click.Choice(EXAMPLES), default=EXAMPLES[0]),
            *flags_of(OWN_OPTIONS, hidden=True),
            *_run_flags("hpcstoch-demo"),
        ],
        callback=_demo,
        help="Run a packaged example, and write its report.\n\ndelaware is `simulate` on four USGS gauges, "
        "with scenarios by `copula`. manitoba is "
        "`drought` on Manitoba Hydro's system with a synthetic record. "
        "delaware-case is `simulate` on a case of Novomodelo. Each takes the flags of its command.",
    ),
]
