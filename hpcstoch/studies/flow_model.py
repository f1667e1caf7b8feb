"""A fitted generator of monthly flows, in memory: fit it, draw from it, save it and load it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from hpcstoch.arrays import Floats
from hpcstoch.choices import MAX_COUNT
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.disaggregation.parts import put_together, taken_apart
from hpcstoch.errors import InputError
from hpcstoch.formats.model_file import read_model, write_model
from hpcstoch.parallel.runner import Runner, run_on
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies.basin import load_basin
from hpcstoch.studies.composition import Composer
from hpcstoch.studies.frame import Run
from hpcstoch.studies.generate import warn_of_zeros
from hpcstoch.studies.options import DrawOptions, ModelOptions, checked
from hpcstoch.studies.records import Location, Source, input_of
from hpcstoch.studies.study_file import study_file_at
from hpcstoch.version import __version__

_DEFAULT_DRAWS = 1000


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

    def generate(self, sequences: int, years: int, *, seed: int | None = None, first: int = 0) -> Floats:
        """Flows [sequence, month, site], from the first month of a water year. The seed is by default the fit's.

        A sequence depends on its number alone, so ranks can share the work by `first`, the number to start from.
        """
        asked = checked(
            {"sequences": sequences, "years": years, "seed": seed, "first": first}, DrawOptions, "the argument"
        )
        generator = replace(self._generator, years=asked["years"], seed=asked.get("seed", self._generator.seed))
        if (stop := asked["first"] + asked["sequences"]) > MAX_COUNT:
            raise InputError(f"first + sequences is {stop}; it can be {MAX_COUNT}")
        flows, zeros = generator.block(range(asked["first"], stop))
        warn_of_zeros(Run(), self.framework, zeros)
        return np.reshape(flows, (len(flows), -1, len(self.sites)))

    def save(self, path: Location, *, overwrite: bool = False) -> None:
        """To one HDF5 file, which every later release loads."""
        about = {name: taken_apart(value) for name, value in vars(self).items() if not name.startswith("_")}
        content = {"hpcstoch": __version__, "about": about, "generator": taken_apart(self._generator)}
        write_model(Path(path), content, overwrite)


def fit_model(source: Source, *, comm: "Communicator | None" = None, **options: Unpack[ModelOptions]) -> FlowModel:
    """Fit one of `generate`'s frameworks to a record, with that study's options. `comm` is as for `fit`.

    A regime model with uncertain parameters keeps `draws` sets of them, 1,000 by default, which sequences use in turn.
    """

    def lead(runner: Runner) -> FlowModel:
        file, run = study_file_at(origin := input_of(source)), Run(runner)
        given: Any = (file.options_for("generate") if file else {}) | checked(options, ModelOptions)
        given |= {"sequences": given.get("draws", _DEFAULT_DRAWS), "years": 1}
        basin = load_basin(file.input if file else origin, given, 1, run.findings)
        if len(basin.frameworks) > 1:
            raise InputError(f"a model has one framework; choose among {', '.join(basin.frameworks)} with framework=")
        (name,), table = basin.frameworks, basin.table
        generator = Composer(run, basin).generator(name)
        warnings = tuple(run.findings.warnings)
        return FlowModel(name, generator.leaves, basin.first_month, table.units, table.description, warnings, generator)

    return run_on(comm, lead)


def load_model(path: Location) -> FlowModel:
    """The model that `FlowModel.save` wrote."""
    content = read_model(Path(path))
    return FlowModel(**content["about"], _generator=put_together(content["generator"]))
