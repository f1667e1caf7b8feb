"""From what a user gives as a study's input to a flow record."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias, Unpack

from numpy.typing import ArrayLike

from hpcstoch.errors import Findings, InputError, some
from hpcstoch.flow_record import FlowRecord
from hpcstoch.formats.flows.grid import Grid, grid_of_arrays, grid_of_frame
from hpcstoch.formats.flows.reader import only_sites, read_files, read_grid
from hpcstoch.formats.flows.settings import Reading
from hpcstoch.studies.options import RecordInputs, checked


class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...


Location: TypeAlias = str | PathLike[str]
Source: TypeAlias = Location | Sequence[Location] | FlowRecord | DataFrame
Input: TypeAlias = Path | tuple[Path, ...] | FlowRecord | Grid

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".rdb", ".xlsx", ".xls", ".ods", ".parquet")


def read_record(
    source: Source | ArrayLike,
    *,
    dates: str | int | ArrayLike | None = None,
    names: Sequence[str] | None = None,
    **options: Unpack[RecordInputs],
) -> FlowRecord:
    """The flows in a file, in several files, in a DataFrame, or in an array [date, site].

    An array needs `dates`: one for each row, or just the first, as "1945-01-01" for days, "1945-01" for months or
    1945 for years. `names` names its columns. The options are the flags for reading a table.
    """
    if dates is None and names is not None:
        raise InputError("names is for an array, which also needs dates; to choose among a table's columns, pass sites")
    given = input_of(source) if dates is None else grid_of_arrays(source, dates, names)
    return load_record(given, checked(options, RecordInputs), Findings())


def input_of(source: Any) -> Input:
    if isinstance(source, FlowRecord):
        return source
    if isinstance(source, str | PathLike):
        return Path(source)
    if hasattr(source, "columns") or hasattr(source, "to_frame"):
        return grid_of_frame(source)
    if isinstance(source, list | tuple) and source and all(isinstance(one, str | PathLike) for one in source):
        return Path(source[0]) if len(source) == 1 else tuple(map(Path, source))
    raise InputError(
        f"the input is a {type(source).__name__}; give a path, a list of paths, a DataFrame, or a record, which "
        "read_record(array, dates=…) makes of an array"
    )


def label_of(source: Input) -> str:
    if isinstance(source, FlowRecord | Grid):
        return source.label
    return ", ".join(map(str, source)) if isinstance(source, tuple) else str(source)


def case_at(source: Input) -> Path | None:
    """The folder of the Cobre case that `source` is, if it is one."""
    if isinstance(source, Path) and any((source / name).exists() for name in ("config.json", "stages.json")):
        return source
    return None


def refuse_reading_options(options: Mapping[str, Any], reason: str) -> None:
    if flags := ["--" + field.name.replace("_", "-") for field in fields(Reading) if field.name in options]:
        raise InputError(f"{some(flags)} is for reading a flow table, and {reason}")


def load_record(source: Input, options: Mapping[str, Any], findings: Findings) -> FlowRecord:
    """And say what was understood."""
    reading, sites = _reading(options), options.get("sites")
    if isinstance(source, FlowRecord):
        refuse_reading_options(options, "this record has been read; pass that to read_record")
        record = source if sites is None else only_sites(source, sites)
    elif isinstance(source, Grid):
        record = read_grid(source, reading, sites)
    else:
        record = read_files(list(map(_table_at, source if isinstance(source, tuple) else [source])), reading, sites)
    findings.tell("read       " + record.description.replace("\n", "\n           "))
    for warning in record.warnings:
        findings.warn(warning)
    return record


def _reading(options: Mapping[str, Any]) -> Reading:
    given = {field.name: options[field.name] for field in fields(Reading) if field.name in options}
    for name in {"sheet", "gap"} & given.keys():
        given[name] = tuple(map(str, given[name] if isinstance(given[name], list) else [given[name]]))
    return Reading(**given)


def _table_at(path: Path) -> Path:
    """The table that `path` is or, like a copied example, holds alone."""
    if not os.path.lexists(path):
        raise InputError(f"{path}: does not exist; give a Cobre case directory or a table of flows")
    if case_at(path):
        raise InputError(f"{path}: is a Cobre case; this needs a flow table")
    if not path.is_dir():
        return path
    tables = [file for file in path.iterdir() if file.suffix.lower() in _TABLE_SUFFIXES]
    tables = [file for file in tables if file.suffix.lower() == ".csv"] or tables
    if len(tables) != 1:
        raise InputError(
            f"{path}: has no config.json and {len(tables)} tables; give a Cobre case, or name the tables themselves"
        )
    return tables[0]
