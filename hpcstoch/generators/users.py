"""A user's own generator: `fit(record)` gives a function from `(rng, years)` to one sequence's flows [month, site].

Only `fit` and the record are sent to the other ranks, each of which fits for itself, so nothing else need pickle.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.errors import UserCodeError
from hpcstoch.core.flow_record import FlowRecord
from hpcstoch.core.record import Record
from hpcstoch.core.user_code import UserCode, failures_named
from hpcstoch.generators.generator import Fitting, Generator
from hpcstoch.generators.source import Draw
from hpcstoch.noise.seeds import tagged_seed
from hpcstoch.numerics.digest import digest_sums

Sampler = Callable[[np.random.Generator, int], Any]
_TRIAL_YEARS = 3
_REPEATABLE = "take every random number from `rng`, and give a fixed seed to any that the fit itself draws"
# This process's own fits, by their code and their trials. Each step of a study sends its generators again.
_samplers: dict[tuple[str, tuple[int, int]], Sampler] = {}


@dataclass(frozen=True)
class UserGenerator(Generator):
    code: UserCode
    record: Record
    sampler: Sampler | None = field(compare=False)
    trial: Floats = field(default_factory=lambda: np.empty(0))  # A short sequence, which every rank's fit must give.

    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        generator = cls(code := fitting.settings["code"], record, _fitted(code, record))
        if fitting.refit:
            return generator
        trial = generator._try()
        if not np.array_equal(trial, generator._try()):
            raise UserCodeError(f"{code.label} gave other flows a second time, with the same `rng`; {_REPEATABLE}")
        # A resumed study gets the first run's trial back from its checkpoint.
        if not np.array_equal(trial, fitting.map_blocks("trial", np.asarray, [trial])[0]):
            raise UserCodeError(
                f"{code.label} gives other flows than when this study began, so it cannot be resumed. Put back any "
                f"file or library that has changed, and {_REPEATABLE}"
            )
        return replace(generator, trial=trial)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sampler": None}

    def to_plain_data(self) -> dict[str, Any]:
        return {"code": self.code.fingerprint, "trial": self.trial}

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        generator = self if self.sampler else self._fitted_here()
        flows = np.array([generator._sequence(seed, number, years) for number in sequences])
        negative = (flows < 0.0) & (self.record.negative_shares() == 0.0)
        flows[negative] = 0.0
        return Draw(flows.reshape(len(flows), years, -1, flows.shape[2]), int(negative.sum()))

    def _try(self) -> Floats:
        return self._sequence(0, 0, _TRIAL_YEARS)

    def _fitted_here(self) -> Self:
        if (key := (self.code.fingerprint, digest_sums(self.trial, 0))) not in _samplers:
            sampler = _fitted(self.code, self.record)
            # Another processor's libraries may round differently.
            if not np.allclose(replace(self, sampler=sampler)._try(), self.trial, 1e-6, 1e-9 * abs(self.trial).max()):
                raise UserCodeError(
                    f"{self.code.label} gives other flows on another rank than on rank 0; {_REPEATABLE}"
                )
            _samplers[key] = sampler
        return replace(self, sampler=_samplers[key])

    def _sequence(self, seed: int, number: int, years: int) -> Floats:
        assert self.sampler is not None
        rng = np.random.default_rng(int(tagged_seed("user generator", None, seed, 0, number)))
        with failures_named(self.code.label, f"in sequence {number}"):
            given = self.sampler(rng, years)
        try:
            return _checked(given, self.record, years)
        except ValueError as error:
            raise UserCodeError(f"{self.code.label}: for sequence {number} it returned {error}") from None


def _fitted(code: UserCode, record: Record) -> Sampler:
    months = record.periods * (12 // record.seasons)
    table = FlowRecord(record.sites, months, record.flows.copy(), record.units, "the record", {})
    with failures_named(code.label, "as it was fitted"):
        sampler = code.find()(table)
    if not callable(sampler):
        raise UserCodeError(
            f"{code.label} returned a {type(sampler).__name__}; it must return a function of (rng, years) that gives "
            "one sequence's flows [month, site]"
        )
    return sampler


def _checked(given: Any, record: Record, years: int) -> Floats:
    """Give a copy as [month, site], or raise a ValueError that says what was given instead."""
    sites, shape = list(record.sites), (record.seasons * years, len(record.sites))
    if set(getattr(given, "columns", ())) == set(sites):
        given = given[sites]
    try:
        flows = np.ma.asarray(given)
    except (TypeError, ValueError):
        flows = np.ma.asarray(None)
    if flows.dtype.kind not in "fiu":
        raise ValueError(f"a {type(given).__name__} that is no array of real numbers")
    if flows.shape != shape and (flows.shape, shape[1]) != (shape[:1], 1):
        raise ValueError(f"the shape {flows.shape}; {years} years need {shape}, as [month, site]")
    values = np.ma.filled(flows.astype(np.float64), np.nan).reshape(shape)
    if not np.isfinite(values).all():
        month, site = np.argwhere(~np.isfinite(values))[0]
        gaps = ". The record has gaps, which are NaN" * bool(np.isnan(record.flows).any())
        raise ValueError(f"{values[month, site]} in month {month} at {sites[site]!r}; every flow must be finite{gaps}")
    return values
