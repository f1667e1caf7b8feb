"""The settings of a regime model, checked against its record."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcstoch.annual.options import REGIME_OPTIONS
from hpcstoch.annual.priors import thesis_dof, thesis_scale
from hpcstoch.core.choices import MAX_STATES, Estimator, PriorCentre
from hpcstoch.core.errors import Findings, InputError, counted
from hpcstoch.core.option import SEED, Settings
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting

_DIRECT_RESTARTS = 100
_AUTO_STATES = 4
# A state's covariance is singular with sites + 1 years, and the likelihood then rewards any split that comes near that.
_YEARS_PER_UNKNOWN = 1.5
_MOST_POSTERIOR_VALUES = 2**27


@dataclass(frozen=True)
class RegimeSettings:
    states: int | str
    candidates: tuple[int, ...]  # The numbers of states to fit. One state is the yardstick, so it is always there.
    autoregressive: bool
    estimator: Estimator
    restarts: int
    chains: int
    draws: int
    warmup: int
    thin: int
    prior_centre: PriorCentre
    prior_weight: float
    prior_dof: float
    prior_scale: float
    prior_concentration: float
    seed: int


def resolve(given: Mapping[str, Any], record: Record, findings: Findings) -> RegimeSettings:
    options, sites = Settings((*REGIME_OPTIONS, SEED), given), len(record.sites)
    states, dof = _states(options["states"]), options.get("prior_dof", thesis_dof(sites))
    if dof < sites:
        raise InputError(f"{setting('prior_dof')} is {dof:g}; it must be at least the number of sites, {sites}")
    values = options.defaults | options
    values |= {"states": states, "prior_dof": dof, "prior_scale": options.get("prior_scale", thesis_scale(sites, dof))}
    if options["estimator"] == "direct":
        values["restarts"] = options.get("restarts", _DIRECT_RESTARTS)
    settings = RegimeSettings(**values, candidates=_candidates(states, record, options["autoregressive"], findings))
    largest = max(settings.candidates)
    each = largest * (sites * sites + 2 * sites + largest + 3) + int(np.isnan(record.flows).sum())
    if (size := max(settings.chains, 1) * settings.draws * each) > _MOST_POSTERIOR_VALUES:
        raise InputError(
            f"{settings.chains} chains of {settings.draws} draws would be {8 * size / 2**30:.1f} GiB; the limit "
            f"is 1, so lower {setting('draws')}, and raise {setting('thin')} to sample as long"
        )
    return settings


def _states(given: int | str) -> int | str:
    if str(given) not in ("auto", *map(str, range(1, MAX_STATES + 1))):
        raise InputError(f"{setting('states')} is {given!r}; it must be 1 to {MAX_STATES}, or auto")
    return given if given == "auto" else int(given)


def _candidates(states: int | str, record: Record, autoregressive: bool, findings: Findings) -> tuple[int, ...]:
    seen, sites = ~np.isnan(record.flows), len(record.sites)
    counts = (seen[1:] & seen[:-1] if autoregressive else seen).sum(axis=0)
    years, shortest = int(counts.min()), record.sites[counts.argmin()]
    most = int(years / (_YEARS_PER_UNKNOWN * (sites + 1)))
    wanted = states if isinstance(states, int) else 2
    if most < wanted:
        room = int(years / (_YEARS_PER_UNKNOWN * wanted)) - 1
        fewer = [setting("states", most)] if most >= 1 else []
        if room >= 1:
            fewer.append(f"at most {room} sites with {setting('sites')}")
        raise InputError(
            f"{counted(sites, 'site')} in {counted(wanted, 'state')} would need "
            f"{np.ceil(_YEARS_PER_UNKNOWN * wanted * (sites + 1)):.0f} {'pairs of consecutive ' * autoregressive}"
            f"years, and {shortest!r} has {years}" + (f"; choose {' or '.join(fewer)}" if fewer else "")
        )
    if isinstance(states, int):
        return tuple(sorted({1, states}))
    if most < _AUTO_STATES:
        findings.warn(f"{years} years are too few for more than {most} states of these sites, so no more are tried")
    return tuple(range(1, min(most, _AUTO_STATES) + 1))
