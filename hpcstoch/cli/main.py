"""The entry point: every way to end becomes one message and an exit status."""

import gc
import logging
import os
import sys
import time
import traceback
from collections.abc import Sequence

import click

from hpcstoch.cli.commands import cli
from hpcstoch.errors import InputError, RankError, exit_status, log
from hpcstoch.parallel.signals import Stopped, defer_signals, stop_on_signals
from hpcstoch.parallel.world import launched_rank

_MOST_PROBLEMS = 10


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), err=True)


def main() -> int:
    # Nothing here needs them, and a thread for each core in each rank would only crowd the node.
    for pool in ("OMP_NUM_THREADS", "ARROW_IO_THREADS"):
        os.environ.setdefault(pool, "1")
    stop_on_signals()
    # Numba's import makes many objects that last, and the collector would walk them again and again, and at exit.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    defer_signals()
    if status == 2 and launched_rank() > 0:
        # A launcher may kill the job when one rank exits, and rank 0 has yet to say why.
        time.sleep(1.0)
    gc.freeze()
    return status


def run(arguments: Sequence[str]) -> int:
    handler, level = _Messages(), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if "--quiet" in arguments else logging.INFO)
    # Every rank meets the same usage error or is told of the same failure, so only rank 0 speaks of these.
    speaks = launched_rank() == 0
    try:
        return cli.main(list(arguments), prog_name="hpcstoch", standalone_mode=False, obj=list(arguments)) or 0
    except click.ClickException as error:
        if speaks:
            error.show()
        return 2
    except InputError as error:
        if speaks:
            _say(error.problems)
        return 2
    except (Exception, Stopped) as error:
        if speaks or not isinstance(error, RankError | Stopped):
            _say([_explained(error)])
            if os.environ.get("HPCSTOCH_DEBUG"):
                traceback.print_exc()
        return exit_status(error)
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _say(problems: Sequence[str]) -> None:
    lines = [f"error: {problem}" for problem in problems[:_MOST_PROBLEMS]]
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"and {len(problems) - _MOST_PROBLEMS} more; `hpcstoch validate` lists them all")
    click.echo("\n".join(lines), err=True)


def _explained(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror and not error.filename:
        return error.strerror
    if isinstance(error, RankError | OSError | Stopped):
        return str(error)
    return f"{type(error).__name__}: {error} (set HPCSTOCH_DEBUG=1 for a traceback)"
