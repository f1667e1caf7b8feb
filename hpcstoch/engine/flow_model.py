"""A fitted generator as its user holds it: draw from it, save it, load it, or give it to a study."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from hpcstoch.core.choices import MAX_COUNT
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.flow_record import FlowRecord, month_dates
from hpcstoch.core.labelled import LabelledArray, Labelling
from hpcstoch.core.loading import load
from hpcstoch.core.option import SEED, Option, Range
from hpcstoch.core.timeline import Days
from hpcstoch.core.version import __version__
from hpcstoch.engine.checking import checked
from hpcstoch.engine.dating import first_month_after
from hpcstoch.engine.options import SEQUENCES, YEARS
from hpcstoch.formats.model_file import content_checksum, read_model, write_model
from hpcstoch.formats.placing import Inputs
from hpcstoch.formats.text import Location
from hpcstoch.generators.generator import Generator, warn_of_zeros
from hpcstoch.generators.table import DEFAULT_FRAMEWORK, FRAMEWORKS

_ARGUMENTS = (SEQUENCES, YEARS, SEED, Option("first", Annotated[int, Range(0)], "The first sequence's number."))


@dataclass(frozen=True)
class Provenance:
    """What a study needs to treat a model as it would the record. Files of release 0.1.0 do not have it."""

    table: FlowRecord
    hierarchy: dict[str, Any]  # The options `groups` and `shares`.
    settings: dict[str, Any]  # The framework's, as a result records them.
    row: str  # A framework in the table that has its generator.


@dataclass(frozen=True, eq=False)
class FlowModel:
    """What `fit_model` and `load_model` give. `record` says what it was fitted to."""

    framework: str
    sites: tuple[str, ...]
    water_year_start: int
    units: str | None
    record: str = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _generator: Generator = field(repr=False)
    _seed: int = field(repr=False)
    _provenance: Provenance | None = field(repr=False)

    def generate(self, sequences: int, years: int, *, seed: int | None = None, first: int = 0) -> LabelledArray:
        """Flows [sequence, month, site], from the first month of a water year. The seed is by default the fit's.

        A sequence depends on its number alone, so ranks can share the work by `first`, the number to start from. The
        array has `to_pandas` and `to_xarray`, which date it from the year after the record. It is no forecast: it
        ignores the recent flows.
        """
        given = {"sequences": sequences, "years": years, "first": first, "seed": self._seed if seed is None else seed}
        asked = checked(given, _ARGUMENTS, lambda name: f"the argument {name}")
        if missing := sorted(given.keys() - asked.keys()):
            raise InputError(f"the argument {missing[0]} is None; it must be a whole number")
        if (stop := asked["first"] + asked["sequences"]) > MAX_COUNT:
            raise InputError(f"first + sequences is {stop}; it can be {MAX_COUNT}")
        flows, zeros = self._generator.draw(asked["seed"], range(asked["first"], stop), asked["years"])
        warn_of_zeros(Findings(), self.framework, zeros, flows.size)
        flows = np.reshape(flows, (len(flows), -1, len(self.sites)))
        start = first_month_after(self._provenance.table if self._provenance else None, self.water_year_start)
        dates, sites = month_dates(start + np.arange(flows.shape[1])), np.array(self.sites, object)
        axes = {"scenario": np.arange(asked["first"], stop), "time": dates, "site": sites}
        return LabelledArray.of(flows, Labelling("flow", axes, self.units))

    def plot(self, *, sites: Sequence[str | int] | None = None) -> Any:
        """A matplotlib Figure of each month's generated flows beside the record's, at `sites` or the largest."""
        return load("hpcstoch.report.plots:plot_model")(self, sites)

    def _repr_html_(self) -> str:
        return load("hpcstoch.report.notebook:model_html")(self)

    def save(self, path: Location, *, overwrite: bool = False) -> None:
        """To one HDF5 file, which every later release loads."""
        write_model(Path(path), _content(self), overwrite, Inputs(checksums=record_checksums(self)))


def parts_of(model: FlowModel) -> tuple[Generator, int, Provenance | None]:
    """Its generator, its seed and its provenance, for a study."""
    return model._generator, model._seed, model._provenance


def record_checksums(model: FlowModel) -> list[str]:
    """Give the checksums of the files that it was fitted to."""
    return list(model._provenance.table.checksums.values()) if model._provenance else []


def checksum_of(model: FlowModel) -> str:
    return content_checksum(_content(model))


def _content(model: FlowModel) -> dict[str, Any]:
    # Version 1 of the format has a kind, a seed and a length beside the generator's own state.
    state = {"kind": "generator", **model._generator.to_plain_data(), "seed": model._seed, "years": 1}
    about = {name: value for name, value in vars(model).items() if not name.startswith("_")}
    content = {"hpcstoch": __version__, "about": about, "generator": state}
    if (fitted := model._provenance) is not None:
        table = {name: value for name, value in vars(fitted.table).items() if name not in ("checksums", "reading")}
        table["days"] = fitted.table.days and vars(fitted.table.days)
        # These have the user's own words as keys, which cannot be the names of HDF5 groups.
        named = [dict(fitted.table.checksums), dict(fitted.table.reading), fitted.hierarchy, fitted.settings]
        content["provenance"] = {"row": fitted.row, "table": table, "json": json.dumps(named, default=str)}
    return content


def load_model(path: Location) -> FlowModel:
    """The model that `FlowModel.save` wrote."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"the model is a {type(path).__name__}; give the path of a file that FlowModel.save wrote")
    content, fitted = read_model(Path(path)), None
    if saved := content.get("provenance"):
        checksums, reading, hierarchy, settings = json.loads(saved["json"])
        days = saved["table"].get("days")
        table = FlowRecord(**saved["table"] | {"days": days and Days(**days)}, checksums=checksums, reading=reading)
        fitted = Provenance(table, hierarchy, settings, saved["row"])
    if (row := fitted.row if fitted else DEFAULT_FRAMEWORK) not in FRAMEWORKS:
        raise InputError(f"{path}: is a model of the framework {row}, which this hpcstoch does not have; upgrade it")
    state = {name: value for name, value in content["generator"].items() if name not in ("kind", "seed", "years")}
    generator = load(FRAMEWORKS[row].generator).from_plain_data(state)
    return FlowModel(**content["about"], _generator=generator, _seed=content["generator"]["seed"], _provenance=fitted)
