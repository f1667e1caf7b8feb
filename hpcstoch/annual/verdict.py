"""Whether a record has regimes: they must beat independent years and an AR(1) model, both of transformed flows.

A mixture of normals fits skew and persistence as well as it fits regimes, so normal independent years are no fair
rival. Every likelihood here is of all the flows in their own units, with each transform's Jacobian, and BIC counts the
transform's parameters.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.annual.regime_fit import RegimeFit, fit_regimes
from hpcstoch.annual.search import fit_pooled, smoothed_states
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.annual.switching import arrange, parameter_count
from hpcstoch.annual.transforms import Transform, candidates
from hpcstoch.annual.years import moments
from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.numerics.elementary import log

# The least fall in BIC for each grade of evidence (Kass and Raftery, 1995).
_EVIDENCE = ((10.0, "very strong"), (6.0, "strong"), (2.0, "positive"), (0.0, "weak"))
_RIVALS = {"independent": "independent years", "ar1": "an AR(1) model"}
_SHARED_EXPONENTS = (0.0, 0.25, 0.5, 0.75)
_OTHER_SEEDS, _OTHER_YEARS = 2, 0.1


class _Transformed(NamedTuple):
    """Log-likelihoods under one transform of each site."""

    independent: float
    ar1: float
    starts: float  # Of the flows that an AR(1) likelihood is conditional on, as independent ones.


def weigh_regimes(record: Record, fit: RegimeFit) -> dict[str, Any]:
    """`preferred`, the BIC of each kind of model, and the `verdict` in words."""
    flows, sites = record.flows, len(record.sites)
    price, bic, starts = log(float((~np.isnan(flows)).any(axis=1).sum())), dict[str, float](), 0.0
    for transforms, count in _transforms(flows, price):
        if (found := _likelihoods(flows, transforms)) is None:
            continue
        for name, likelihood in (("independent", found.independent), ("ar1", found.ar1)):
            own = -2.0 * likelihood + price * (count + parameter_count(1, sites, name == "ar1"))
            if own < bic.get(name, np.inf):
                bic[name], starts = own, found.starts if name == "independent" else starts
    own_bic = {int(states): value for states, value in fit.summary["bic"].items()}
    several = min(own_bic.keys() - {1, *fit.summary["degenerate_fits"]}, key=own_bic.__getitem__, default=None)
    if several is not None:
        bic["regimes"] = own_bic[several] - 2.0 * starts * fit.data.autoregressive
        if several == fit.summary["states"] and not fit.data.autoregressive:
            bic["independent"] = min(bic["independent"], _unordered(fit, own_bic[several], price))
    preferred = min(bic, key=bic.__getitem__)
    verdict = _in_words(bic, several, bool(fit.summary["degenerate_fits"]))
    return {"preferred": preferred, "compared_bic": bic, "verdict": verdict}


def _unordered(fit: RegimeFit, bic: float, price: float) -> float:
    """The BIC of the same states in random order, which is independent years whose distribution is a mixture."""
    states, shares = len(fit.estimate.initial), fit.smoothed.mean(axis=0)
    shuffled = fit.estimate._replace(initial=shares, transition=np.tile(shares, (states, 1)))
    loss = smoothed_states(fit.data, fit.estimate)[0] - smoothed_states(fit.data, shuffled)[0]
    return bic + 2.0 * loss - price * (states - 1) * (states - 1)


def _transforms(flows: Floats, price: float) -> Iterator[tuple[list[Transform], int]]:
    """Sets of transforms to try, and their parameters. Sites that follow one another closely need to share one."""
    fitted = [[transform for transform, _ in candidates(own).values()] for own in flows.T]
    yield [Transform("normal")] * len(fitted), 0
    shifts = [next(one.bound for one in own if one.kind == "boxcox") for own in fitted]
    for exponent in _SHARED_EXPONENTS:
        yield (
            [Transform("boxcox", shift, exponent) for shift in shifts],
            (exponent > 0.0) + int(np.count_nonzero(shifts)),
        )

    def cost(own: Floats, transform: Transform) -> float:
        spread = float(np.nanstd(transform.forward(own[~np.isnan(own)])))
        likelihood = np.nansum(_log_slopes(own, transform)) - (~np.isnan(own)).sum() * log(max(spread, 1e-300))
        return -2.0 * float(likelihood) + price * _parameters(transform)

    best = [min(own, key=lambda one, k=k: cost(flows[:, k], one)) for k, own in enumerate(fitted)]  # type: ignore[misc]
    for chosen in (
        best,
        *([one for own in fitted for one in own if one.kind == kind] for kind in ("lognormal3", "boxcox")),
    ):
        yield chosen, sum(map(_parameters, chosen))


def _parameters(transform: Transform) -> int:
    return (transform.bound != 0.0) + (transform.exponent != 0.0)


def _log_slopes(flows: Floats, transform: Transform) -> Floats:
    """The logarithm of the transform's derivative at each flow."""
    seen, slopes = ~np.isnan(flows), 0.0 * flows
    if transform.kind != "normal":
        slopes[seen] = (transform.exponent - 1.0) * Transform("lognormal3", transform.bound).forward(flows[seen])
    return slopes


def _likelihoods(flows: Floats, transforms: list[Transform]) -> _Transformed | None:
    """None if the transformed sites are linearly dependent."""
    seen, x, slopes = ~np.isnan(flows), flows.copy(), np.empty(flows.shape)
    for site, transform in enumerate(transforms):
        x[seen[:, site], site] = transform.forward(flows[seen[:, site], site])
        slopes[:, site] = _log_slopes(flows[:, site], transform)
    centre, spread = moments(x)
    z, slopes = (x - centre) / spread, slopes - np.array([log(one) for one in spread.tolist()])
    plain, lagged = arrange(z, False), arrange(z, True)
    independent, dependent = fit_pooled(plain)
    if dependent is not None:
        return None

    def jacobian(cells: Flags) -> float:
        return float(slopes[cells].sum())

    first = seen & np.isnan(lagged.target)
    starts = smoothed_states(arrange(np.where(first, z, np.nan), False), independent)[0] + jacobian(first)
    ar1 = -np.inf
    if (~np.isnan(lagged.target)).sum(axis=0).min() > flows.shape[1] + 2:
        model, dependent = fit_pooled(lagged)
        if dependent is None:
            ar1 = smoothed_states(lagged, model)[0] + jacobian(seen & ~first) + starts
    return _Transformed(smoothed_states(plain, independent)[0] + jacobian(seen), ar1, starts)


def _in_words(bic: dict[str, float], states: int | None, degenerate: bool) -> str:
    rival = min((name for name in _RIVALS if name in bic), key=bic.__getitem__)
    plain = f"{_RIVALS[rival]} of the transformed flows"
    if states is None and degenerate:
        cause = "every fit with them is degenerate, as when many years have the same flow"
        return f"no evidence for regimes: {cause}; BIC prefers {plain}"
    if states is None:
        return f"no model with regimes was compared; of the others, BIC prefers {plain}"
    gain = bic[rival] - bic["regimes"]
    if gain > 0.0:
        grade = next(word for least, word in _EVIDENCE if gain >= least)
        return f"{grade} evidence for {states} regimes against the best rival, {plain}"
    return f"no evidence for regimes: BIC prefers {plain}, by {-gain:.1f}"


def try_other_seeds(
    record: Record, fit: RegimeFit, settings: RegimeSettings, map_blocks: BlockMap, findings: Findings
) -> dict[str, int]:
    """Search again from other seeds' starts. Returns how many were tried, and how many found other regimes."""
    states, differing = fit.summary["states"], []
    seeds = (
        [(settings.seed + k) % 2**64 for k in range(1, 1 + _OTHER_SEEDS)] if states > 1 and settings.restarts else []
    )
    for seed in seeds:
        again = replace(settings, seed=seed, states=states, candidates=(states,))
        try:
            other = fit_regimes(record, again, map_blocks, Findings(silent=True))
        except InputError:
            continue
        if (share := float((other.smoothed.argmax(axis=1) != fit.smoothed.argmax(axis=1)).mean())) > _OTHER_YEARS:
            differing.append((other.log_likelihood, seed, share))
    if differing:
        likelihood, seed, share = max(differing)
        findings.warn(
            f"another seed gives other regimes: with {setting('seed', seed)}, {100 * share:.0f} % of the years change "
            f"state, and the log-likelihood is {abs(likelihood - fit.log_likelihood):.1f} "
            f"{'higher' if likelihood > fit.log_likelihood else 'lower'}; raise {setting('restarts')}, and do not "
            "rely on which years are wet or dry"
        )
    return {"tried": len(seeds), "with_other_regimes": len(differing)}
