"""The studies as Python functions: one for each row of the table, and `run` for a study file."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import cache
from itertools import chain
from typing import Any

from hpcstoch.core.amounts import reported_in
from hpcstoch.core.errors import InputError
from hpcstoch.core.loading import load
from hpcstoch.core.spelling import setting
from hpcstoch.engine.checking import checked
from hpcstoch.engine.inputs import AnyInput, input_of, label_of
from hpcstoch.engine.keywords import takes_options
from hpcstoch.engine.request import open_request
from hpcstoch.engine.run import run_study
from hpcstoch.engine.study import Study
from hpcstoch.engine.study_file import study_file_at
from hpcstoch.formats.results.result import Result
from hpcstoch.formats.text import Location
from hpcstoch.parallel.agreement import check_same_call
from hpcstoch.parallel.runner import Runner, run_on
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.table import EVERY_OPTION, STUDIES

_PARAMETERS = """
Parameters
----------
source
    {source}
out
    The folder that the result is written to.
comm
    An MPI communicator, every rank of which must make the same call, and gets the result or the error. Without one,
    this process does all the work and needs no MPI.
"""
_SOURCES = "A path, a list of tables' paths, a DataFrame or a FlowRecord; a FlowModel too, for a study of sequences."


@cache
def function_of(name: str) -> Callable[..., Result]:
    study = STUDIES[name]

    def function(source: AnyInput, out: Location, *, comm: "Communicator | None" = None, **options: Any) -> Result:
        check_same_call(comm, name, source, out, options)
        return run_on(comm, lambda runner: _lead(study, source, out, options, runner))

    function.__module__, function.__name__, function.__qualname__ = "hpcstoch", name, name
    function.__doc__ = study.help.splitlines()[0] + "\n" + _PARAMETERS.format(source=_SOURCES)
    return takes_options(study.options)(function)


@takes_options(EVERY_OPTION)
def run(source: Location, out: Location, *, comm: "Communicator | None" = None, **options: Any) -> Result:
    """Run the study in a TOML file. The options must be among that study's, and override the file's.

    `out` and `comm` are as for `fit`.
    """

    def lead(runner: Runner) -> Result:
        if (file := study_file_at(origin := input_of(source), STUDIES)) is None:
            raise InputError(
                f"{label_of(origin)}: is not a study file; give a .toml file, or a folder that holds study.toml"
            )
        return _lead(file.study, source, out, options, runner)

    check_same_call(comm, "run", source, out, options)
    return run_on(comm, lead)


def _lead(study: Study, source: AnyInput, out: Location, given: Mapping[str, Any], runner: Runner) -> Result:
    request = open_request(source, checked(given, study.options, owner=study.name), study, STUDIES)
    with request.spelling(), reported_in(request.options.get("report_units")):
        return run_study(study, request, out, runner)


def units_of(result: Result, asked: str | None) -> AbstractContextManager[None]:
    """Tell of a result in the units that are `asked` for, or else in those that its study was."""
    if asked and not any(one["units"].startswith("m3/s") for one in result.manifest["datasets"].values()):
        raise InputError(
            f"{result.path}: its flows' units are unknown, so {setting('report_units')} cannot convert them"
        )
    return reported_in(asked or result.manifest.get("report_units"))


def summary_lines(result: Result, report_units: str | None = None) -> Iterator[str]:
    """What the result's own study says of it, with the answer first."""
    if (name := result.manifest["study"]) not in STUDIES:
        raise InputError(f"{result.path}: is a result of `{name}`, which this hpcstoch does not have; upgrade it")
    paragraphs: list[list[str]] = []
    with units_of(result, report_units):
        lines = list(load(f"{STUDIES[name].module}:summary_lines")(result.summary, result.manifest["settings"]))
    for line in lines:
        if line.startswith(" ") and paragraphs:
            paragraphs[-1].append(line)
        else:
            paragraphs.append([line])
    return chain.from_iterable(sorted(paragraphs, key=lambda lines: not lines[0].startswith(STUDIES[name].lead)))
