"""Finding the MPI job that this process is part of, and starting one."""

import os
import shutil
import sys
import sysconfig
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from hpcstoch.errors import InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

Communicator: TypeAlias = "Intracomm"

# What launchers tell their processes: Open MPI; MPICH, Intel MPI and PMI-2; PMIx; Cray PALS; srun.
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_INSTALL_HINT = "load your site's MPI module, or install hpcstoch with its mpich extra"


def _first_number(variables: Sequence[str]) -> int | None:
    return next((int(os.environ[name]) for name in variables if os.environ.get(name, "").isdigit()), None)


def launched_rank() -> int:
    """This process's rank according to its launcher, without starting MPI."""
    return _first_number(_RANK_VARIABLES) or 0


def launched_size() -> int | None:
    """How many processes the launcher started: 1 with no launcher, None if it does not say."""
    size = _first_number(_SIZE_VARIABLES)
    # Every batch script has SLURM_PROCID, so that one alone is no sign of a launcher.
    return 1 if size is None and _first_number(_RANK_VARIABLES[:-1]) is None else size


def world() -> "Communicator | None":
    """The job's communicator, or None for a lone process, which then needs no MPI library."""
    size = launched_size()
    if size == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"an MPI launcher started this job, but MPI cannot be loaded ({cause}); {_INSTALL_HINT}"
        ) from None
    if size is not None and MPI.COMM_WORLD.size == 1:
        raise InputError(
            f"the launcher started {size} processes, but each is rank 0 of 1 to the MPI library "
            f"({MPI.get_vendor()[0]}); use that library's own mpiexec, or srun with a matching --mpi (such as pmi2)"
        )
    return MPI.COMM_WORLD


def launch_command(ranks: int, arguments: Sequence[str]) -> list[str]:
    """The command line that runs `hpcstoch ARGUMENTS` on this many ranks."""
    command = [sys.executable, "-m", "hpcstoch", *arguments]
    if ranks == 1:
        return command
    # mpi4py prefers an MPI library in its own environment, so that library's launcher must come first too.
    folders = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=folders) or shutil.which("mpirun", path=folders)
    if launcher is None:
        raise InputError(f"{ranks} ranks need mpiexec, which was not found; {_INSTALL_HINT}")
    return [launcher, "-n", str(ranks), *command]
