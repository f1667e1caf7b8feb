"""`run`: the study that a study file describes."""

from pathlib import Path
from typing import Any

from hpcstoch.errors import InputError
from hpcstoch.formats.result import Result
from hpcstoch.parallel.runner import run_on
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.drought import drought
from hpcstoch.studies.fit import fit
from hpcstoch.studies.generate import generate
from hpcstoch.studies.records import Location
from hpcstoch.studies.regimes import regimes
from hpcstoch.studies.simulate import simulate
from hpcstoch.studies.study_file import study_file_at
from hpcstoch.studies.tree import tree

_STUDIES: dict[str, Any] = {study.__name__: study for study in (fit, tree, simulate, regimes, generate, drought)}


def study_named_in(source: Location, comm: "Communicator | None") -> str:
    def read(_: object) -> str:
        if (file := study_file_at(Path(source))) is None:
            raise InputError(f"{source}: is not a study file; give a .toml file, or a folder that holds study.toml")
        return file.study

    return run_on(comm, read)


def run(source: Location, out: Location, *, comm: "Communicator | None" = None, **options: Any) -> Result:
    """Run the study in a TOML file. The options override the file's. `comm` is as for `fit`."""
    return _STUDIES[study_named_in(source, comm)](source, out, comm=comm, **options)
