"""The options of the studies. Each is a flag on the command line and a keyword in Python."""

from collections.abc import Mapping
from functools import cache
from os import PathLike, fspath
from typing import Annotated, Any, Literal, NotRequired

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
    MAX_STATES,
    Adjustment,
    AnnualModel,
    DateOrder,
    DecimalMark,
    Duplicates,
    Estimator,
    Format,
    Layout,
    LoadScheme,
    NoiseMethod,
    NonNegativity,
    OrderSelection,
    PriorCentre,
    Residuals,
    ResidualStd,
    Scheme,
    Spatial,
    SubSites,
    Temporal,
    Timestep,
    Transformation,
    YearLabel,
)
from hpcstoch.errors import InputError
from hpcstoch.formats.validation import nearest, problems

Seed = Annotated[int, Field(ge=0, le=MAX_SEED)]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class RunOptions(TypedDict, total=False):
    format: Format
    sharded: bool
    resume: bool
    overwrite: bool
    quiet: bool
    block_size: Annotated[int, Field(ge=1, le=MAX_BLOCK_VALUES)]


class RecordInputs(TypedDict, total=False):
    sites: Annotated[list[str | int], Field(min_length=1)]
    units: str
    max_missing_days: Annotated[int, Field(ge=0, le=30)]
    sheet: str | list[str]
    encoding: str
    layout: Layout
    decimal: DecimalMark
    date_order: DateOrder
    first_year: Annotated[int, Field(ge=100, le=9800)]
    year_label: YearLabel
    gap: str | float | list[str | float]
    duplicates: Duplicates


class SharedInputs(RecordInputs, total=False):
    seed: Seed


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


class FrameworkChoices(TypedDict, total=False):
    like: str
    annual: AnnualModel
    level: Literal["basin", "sites"]
    uncertainty: bool
    gaps: bool
    states: Annotated[int, Field(ge=1, le=MAX_STATES)]
    spatial: Spatial
    temporal: Temporal
    sub_sites: SubSites
    adjustment: Adjustment
    transform: Transformation | Literal["auto"]


Number = Annotated[float, Field(allow_inf_nan=False)]
Twelve = Annotated[list[Number], Field(min_length=12, max_length=12)]
Shares = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=12, max_length=12)]
Parts = Annotated[list[str], Field(min_length=1)]


class BasinInputs(SharedInputs, total=False):
    water_year_start: int | str
    framework: str | Parts
    # These have no flags: they come from a study file, or from Python.
    groups: dict[str, Parts]
    shares: dict[str, Parts | Annotated[dict[str, Shares], Field(min_length=1)]]
    frameworks: dict[str, FrameworkChoices]


class ModelOptions(BasinInputs, total=False):
    draws: Annotated[int, Field(ge=1, le=10**6)]


class DrawOptions(TypedDict):
    sequences: Count
    years: Count
    first: Annotated[int, Field(ge=0)]
    seed: NotRequired[Seed]


class GenerateOptions(RunOptions, BasinInputs, total=False):
    sequences: Count
    years: Count


class DroughtOptions(GenerateOptions, total=False):
    system: str
    timestep: Timestep
    threshold: Number | str | Twelve
    pool: Annotated[int, Field(ge=0, le=1200)]
    severity: Positive | list[Positive]


def checked(options: Mapping[str, Any], allowed: type, origin: str = "the option") -> Any:
    """The options that are not None, which must be among those of the class `allowed`. `origin` starts each message."""
    given = {name: _plain(value) for name, value in options.items() if value is not None}
    if isinstance(given.get("sites"), str):
        given["sites"] = [given["sites"]]
    unknown = _unknown(given, allowed, f"{origin} ")
    if isinstance(frameworks := given.get("frameworks"), dict):
        for name, choices in frameworks.items():
            unknown += _unknown(
                choices if isinstance(choices, dict) else {}, FrameworkChoices, f"{origin} frameworks.{name}."
            )
    if unknown:
        raise InputError(*unknown)
    try:
        return _adapter(allowed).validate_python(given, strict=True)
    except ValidationError as error:
        raise problems(error, lambda location: f"{origin} {_keys(given, location)}") from None


@cache
def _adapter(allowed: type) -> TypeAdapter:
    return TypeAdapter(allowed)


def _unknown(given: Mapping[str, Any], allowed: type, origin: str) -> list[str]:
    names = allowed.__annotations__
    # An option of another study is no misspelling.
    others = {name for study in (SimulateOptions, RegimesOptions, DroughtOptions) for name in study.__annotations__}
    unknown = [name for name in given if name not in names]
    return [f"{origin}{name} is unknown{nearest(name, names) * (name not in others)}" for name in unknown]


def _keys(given: Any, location: tuple[int | str, ...]) -> str:
    """The place of an error, less the names that pydantic gives to the branches of a union."""
    keys = []
    for key in location:
        if isinstance(given, dict) and key in given:
            given = given[key]
            keys.append(str(key))
    return ".".join(keys)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else fspath(value) if isinstance(value, PathLike) else value
