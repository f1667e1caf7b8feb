"""Running a command: every way to end becomes one message and an exit status."""

import gc
import logging
import os
import time
import traceback
from collections.abc import Sequence

import click

from hpcstoch.cli.commands import cli
from hpcstoch.core.errors import InputError, RankError, Stopped, exit_status, log
from hpcstoch.core.spelling import as_flag, spelled
from hpcstoch.parallel.signals import cause_of, defer_signals
from hpcstoch.parallel.world import launched_rank
from hpcstoch.studies.table import STUDIES

_MOST_PROBLEMS = 10


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), err=True)


def run_process(arguments: Sequence[str]) -> int:
    """One command, after which the process ends."""
    # Nothing here needs them, and a thread for each core in each rank would only crowd the node.
    for pool in ("OMP_NUM_THREADS", "ARROW_IO_THREADS"):
        os.environ.setdefault(pool, "1")
    # Numba's import makes many objects that last, and the collector would walk them again and again, and at exit.
    gc.set_threshold(100_000)
    status = run_command(arguments)
    defer_signals()
    if status == 2 and launched_rank() > 0:
        # A launcher may kill the job when one rank exits, and rank 0 has yet to say why.
        time.sleep(1.0)
    gc.freeze()
    return status


def run_command(arguments: Sequence[str]) -> int:
    handler, level = _Messages(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if "--quiet" in arguments else logging.INFO)
    # Every rank meets the same usage error or is told of the same failure, so only rank 0 speaks of these.
    speaks = launched_rank() == 0
    try:
        with spelled(as_flag):
            return cli.main(list(arguments), prog_name="hpcstoch", standalone_mode=False, obj=list(arguments)) or 0
    except click.ClickException as error:
        if speaks:
            error.show()
        return 2
    except InputError as error:
        if speaks:
            _say(error.problems, arguments)
        return 2
    except (Exception, Stopped) as raised:
        # A library may have turned a signal into an error of its own.
        cause = raised if isinstance(raised, RankError) else cause_of(raised)
        if speaks or not isinstance(cause, RankError | Stopped):
            _say([_explained(cause)], arguments)
            if os.environ.get("HPCSTOCH_DEBUG"):
                traceback.print_exc()
        return exit_status(cause)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _say(problems: Sequence[str], arguments: Sequence[str]) -> None:
    lines = [f"error: {problem}" for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        study = f" --study {arguments[0]}" if arguments[0] in STUDIES else ""
        lines.append(f"and {len(problems) - _MOST_PROBLEMS} more; `hpcstoch validate{study}` lists them all")
    click.echo("\n".join(lines), err=True)


def _explained(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror and not error.filename:
        return error.strerror
    if isinstance(error, RankError | OSError | Stopped):
        return str(error)
    return f"{type(error).__name__}: {error} (set HPCSTOCH_DEBUG=1 for a traceback)"
