"""The entry point. It imports nothing until signals are in hand, so that Ctrl-C at any moment gives one line."""

import sys


def main() -> int:
    try:
        from hpcstoch.parallel.signals import defer_signals, stop_on_signals

        # A signal now is only noted. A study acts on it once its ranks can all be told.
        defer_signals()
        stop_on_signals()
    except KeyboardInterrupt:
        print("error: stopped by SIGINT", file=sys.stderr)
        return 75
    from hpcstoch.cli.process import run_process

    return run_process(sys.argv[1:])


def run(arguments: list[str]) -> int:
    """One command, in a process that goes on afterwards."""
    from hpcstoch.cli.process import run_command

    return run_command(arguments)
