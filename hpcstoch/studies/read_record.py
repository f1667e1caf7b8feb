"""`read_record`: a study's input as a record, with no study."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.engine.checking import checked
from hpcstoch.engine.inputs import AnyInput, load_record
from hpcstoch.engine.keywords import takes_options
from hpcstoch.engine.options import RECORD_OPTIONS
from hpcstoch.engine.request import open_request
from hpcstoch.formats.flows.grid import grid_of_arrays
from hpcstoch.studies.table import STUDIES


@takes_options(RECORD_OPTIONS)
def read_record(
    source: AnyInput | ArrayLike,
    *,
    dates: str | int | ArrayLike | None = None,
    names: Sequence[str] | None = None,
    **options: Any,
) -> FlowRecord:
    """The flows in a file, in several files, in a study file's input, in a DataFrame, or in an array [date, site].

    An array needs `dates`: one for each row, or just the first, as "1945-01-01" for days, "1945-01" for months or
    1945 for years. `names` names its columns.
    """
    if dates is None and names is not None:
        raise InputError("names is for an array, which also needs dates; to choose among a table's columns, pass sites")
    given = source if dates is None else grid_of_arrays(source, dates, names)
    request = open_request(given, checked(options, RECORD_OPTIONS), STUDIES["fit"], STUDIES)
    request.warn_of_unused_keys(findings := Findings(), "read_record", RECORD_OPTIONS)
    with request.spelling():
        return load_record(request.source, request.options, findings)
