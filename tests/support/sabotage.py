"""hpcstoch, with something going wrong on one rank.

python sabotage.py RANK CALLS WHAT ARGUMENTS…

When that rank has computed CALLS scenario blocks or legs of a chain, or rank 0 has saved that many blocks of any kind,
it gets the signal WHAT, or fills the disk if that is FILL. With TORN, it is killed halfway through that write of its
own to the shared files. With CUT, its node's link goes down, and with SLOW it computes for eight seconds.
"""

import itertools
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from hpcstoch.annual.gibbs import Sampler
from hpcstoch.cli.main import main
from hpcstoch.par.scenarios import ScenarioModel
from hpcstoch.parallel.journal import StepJournal
from hpcstoch.parallel.world import launched_rank

rank, calls, what = int(sys.argv.pop(1)), int(sys.argv.pop(1)), sys.argv.pop(1)
count = itertools.count()


def strike():
    if what == "CUT":
        subprocess.run(["ip", "link", "set", "eth0", "down"], check=True)
        return
    if what == "SLOW":
        time.sleep(8)
        return
    if what != "FILL":
        os.kill(os.getpid(), signal.Signals[what])
        return
    with suppress(OSError), Path("filler").open("wb", buffering=0) as file:
        for _ in range(2**14):
            file.write(bytes(2**12))


def rig(owner, name):
    sound = getattr(owner, name)

    def rigged(self, *arguments):
        if launched_rank() == rank and next(count) == calls:
            strike()
        return sound(self, *arguments)

    rigged.__name__ = name
    setattr(owner, name, rigged)


def torn(descriptor, buffers, sound=os.writev):
    if launched_rank() == rank and next(count) == calls:
        content = b"".join(buffers)
        os.write(descriptor, content[: len(content) // 2])
        os.kill(os.getpid(), signal.SIGKILL)
    return sound(descriptor, buffers)


def block(self, *arguments, sound=ScenarioModel.block):
    """Dawdle at first, since quick ranks could leave the chosen one too few blocks to reach its fault."""
    if next(count) < 20:
        time.sleep(0.1)
    return sound(self, *arguments)


if launched_rank() != rank and (rank or what == "TORN"):
    ScenarioModel.block = block
if what == "TORN":
    os.writev = torn
    sys.exit(main())
for method in [(ScenarioModel, "block"), (Sampler, "run_leg")] if rank else [(StepJournal, "save")]:
    rig(*method)
sys.exit(main())
