"""The settings of `regimes`, with their defaults, checked against the record."""

from dataclasses import dataclass

import numpy as np

from hpcstoch.annual.priors import thesis_dof, thesis_scale
from hpcstoch.annual.years import AnnualRecord
from hpcstoch.case import DEFAULT_SEED
from hpcstoch.choices import MAX_STATES, Estimator, PriorCentre, Transformation
from hpcstoch.errors import Findings, InputError
from hpcstoch.formats.validation import site_indices
from hpcstoch.studies.annual_inputs import first_month
from hpcstoch.studies.options import RegimesOptions

_AUTO_STATES = 4
# A state's covariance is singular with sites + 1 years, and the likelihood then rewards any split that comes near that.
_YEARS_PER_UNKNOWN = 1.5
_MOST_POSTERIOR_VALUES = 2**27


@dataclass(frozen=True)
class RegimeSettings:
    water_year_start: int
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
    transform: dict[str, Transformation]
    seed: int


def resolve(options: RegimesOptions, record: AnnualRecord, findings: Findings) -> RegimeSettings:
    sites, estimator = len(record.sites), options.get("estimator", "em")
    states, dof = _states(options), options.get("prior_dof", thesis_dof(sites))
    if dof < sites:
        raise InputError(f"--prior-dof is {dof:g}; it must be at least the number of sites, {sites}")
    transform = options.get("transform", {})
    overrides = transform if isinstance(transform, dict) else dict.fromkeys(record.sites, transform)
    site_indices(overrides, record.sites)
    settings = RegimeSettings(
        water_year_start=first_month(options),
        states=states,
        candidates=_candidates(states, record, options.get("autoregressive", False), findings),
        autoregressive=options.get("autoregressive", False),
        estimator=estimator,
        restarts=options.get("restarts", 500 if estimator == "em" else 100),
        chains=options.get("chains", 4),
        draws=options.get("draws", 1000),
        warmup=options.get("warmup", 1000),
        thin=options.get("thin", 10),
        prior_centre=options.get("prior_centre", "states"),
        prior_weight=options.get("prior_weight", 1.0),
        prior_dof=dof,
        prior_scale=options.get("prior_scale", thesis_scale(sites, dof)),
        prior_concentration=options.get("prior_concentration", 1.0),
        transform=overrides,
        seed=options.get("seed", DEFAULT_SEED),
    )
    largest = max(settings.candidates)
    each = largest * (sites * sites + 2 * sites + largest + 3) + int(np.isnan(record.flows).sum())
    if (values := max(settings.chains, 1) * settings.draws * each) > _MOST_POSTERIOR_VALUES:
        raise InputError(
            f"{settings.chains} chains of {settings.draws} draws would be {8 * values / 2**30:.1f} GiB; the limit "
            "is 1, so keep fewer --draws, and raise --thin to sample as long"
        )
    return settings


def _states(options: RegimesOptions) -> int | str:
    given = options.get("states", 2)
    if str(given) not in ("auto", *map(str, range(1, MAX_STATES + 1))):
        raise InputError(f"--states is {given!r}; it must be 1 to {MAX_STATES}, or auto")
    return given if given == "auto" else int(given)


def _candidates(states: int | str, record: AnnualRecord, autoregressive: bool, findings: Findings) -> tuple[int, ...]:
    seen, sites = ~np.isnan(record.flows), len(record.sites)
    counts = (seen[1:] & seen[:-1] if autoregressive else seen).sum(axis=0)
    years, shortest = int(counts.min()), record.sites[counts.argmin()]
    most = int(years / (_YEARS_PER_UNKNOWN * (sites + 1)))
    wanted = states if isinstance(states, int) else 2
    if most < wanted:
        room = int(years / (_YEARS_PER_UNKNOWN * wanted)) - 1
        fewer = [f"--states {most}"] * (most >= 1) + [f"at most {room} sites with --sites"] * (room >= 1)
        raise InputError(
            f"{sites} site{'s' * (sites > 1)} in {wanted} state{'s' * (wanted > 1)} would need "
            f"{np.ceil(_YEARS_PER_UNKNOWN * wanted * (sites + 1)):.0f} {'pairs of consecutive ' * autoregressive}"
            f"years, and {shortest!r} has {years}" + (f"; choose {' or '.join(fewer)}" if fewer else "")
        )
    if isinstance(states, int):
        return tuple(sorted({1, states}))
    if most < _AUTO_STATES:
        findings.warn(f"{years} years are too few for more than {most} states of these sites, so no more are tried")
    return tuple(range(1, min(most, _AUTO_STATES) + 1))
