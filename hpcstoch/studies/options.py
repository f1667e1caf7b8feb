"""The options of the studies. Each is a flag on the command line and a keyword in Python."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError
from typing_extensions import TypedDict

from hpcstoch.choices import (
    MAX_BLOCK_VALUES,
    MAX_CHAINS,
    MAX_COUNT,
    MAX_ORDER,
    MAX_RESTARTS,
    MAX_SEED,
    MAX_STAGES,
    Estimator,
    Format,
    LoadScheme,
    NoiseMethod,
    NonNegativity,
    OrderSelection,
    PriorCentre,
    Residuals,
    ResidualStd,
    Scheme,
    Transformation,
)
from hpcstoch.errors import InputError
from hpcstoch.formats.validation import nearest, problems

Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class RunOptions(TypedDict, total=False):
    format: Format
    overwrite: bool
    quiet: bool
    block_size: Annotated[int, Field(ge=1, le=MAX_BLOCK_VALUES)]


class SharedInputs(TypedDict, total=False):
    seed: Seed
    sites: Annotated[list[str | int], Field(min_length=1)]


class FitInputs(SharedInputs, total=False):
    order_selection: OrderSelection
    max_order: Annotated[int, Field(ge=0, le=MAX_ORDER)]
    residual_std: ResidualStd
    stages: Annotated[int, Field(ge=1, le=MAX_STAGES)]
    start: str


class TreeInputs(FitInputs, total=False):
    openings: Count
    method: NoiseMethod
    tree_seed: Seed


class SimulateInputs(TreeInputs, total=False):
    scenarios: Count
    scheme: Scheme
    load_scheme: LoadScheme
    ncs_scheme: LoadScheme
    non_negativity: NonNegativity
    residuals: Residuals


class FitOptions(RunOptions, FitInputs, total=False):
    pass


class TreeOptions(RunOptions, TreeInputs, total=False):
    pass


class SimulateOptions(RunOptions, SimulateInputs, total=False):
    pass


class RegimesOptions(RunOptions, SharedInputs, total=False):
    water_year_start: int | str
    states: int | str
    autoregressive: bool
    estimator: Estimator
    restarts: Annotated[int, Field(ge=0, le=MAX_RESTARTS)]
    chains: Annotated[int, Field(ge=0, le=MAX_CHAINS)]
    draws: Count
    warmup: Annotated[int, Field(ge=0, le=MAX_COUNT)]
    thin: Count
    prior_centre: PriorCentre
    prior_weight: Positive
    prior_dof: Positive
    prior_scale: Positive
    prior_concentration: Annotated[float, Field(ge=0.05, allow_inf_nan=False)]
    transform: Transformation | dict[str, Transformation]


def checked(options: Mapping[str, Any], allowed: type) -> Any:
    """The options that are not None, which must be among those of the class `allowed`."""
    names = allowed.__annotations__
    if unknown := [name for name in options if name not in names]:
        raise InputError(*(f"there is no option {name!r}{nearest(name, names)}" for name in unknown))
    given = {name: _plain(value) for name, value in options.items() if value is not None}
    try:
        return TypeAdapter(allowed).validate_python(given, strict=True)
    except ValidationError as error:
        raise problems(error, lambda location: f"the option {location[0]}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value
