"""How outlooks would have done on the same day of earlier years, each fitted only to the years before it.

They are scored by the continuous ranked probability score (CRPS; Gneiting and Raftery, 2007), in its fair form for
small ensembles (Ferro, 2014). The rival is the usual flows: those that had followed that day in every earlier year.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap, Span
from hpcstoch.forecast.history import History
from hpcstoch.forecast.regression import LEAST_CASES, Regression
from hpcstoch.numerics.jit import kernel

QUANTITIES = ("volume", "month")  # Of all the months up to a lead, and of that month alone.
_TRACES, _TAIL = 400, 0.05
_FIRST_YEARS, _LEAST_FIRST_YEARS = 20, 10  # That the first hindcast is fitted to: half of a short record.
_LEAST_SKILL = 0.02


def with_total(flows: Floats) -> Floats:
    """Add the sites' sum to flows [..., site], if there are several."""
    sites = np.moveaxis(flows, -1, 0)
    return flows if len(sites) == 1 else np.concatenate([flows, sum(sites[1:], sites[0])[..., None]], axis=-1)


def _quantities(flows: Floats, left: float) -> Floats:
    """From flows [case, month, site], give [(quantity, month, place), case]."""
    flows = with_total(flows)
    volumes = np.concatenate([left * flows[:, :1], flows[:, 1:]], axis=1).cumsum(axis=1)
    return np.stack([volumes, flows], axis=1).reshape(len(flows), -1).T.copy()


@kernel
def _crps(ordered: Floats, outcome: float) -> float:
    count, misses, spread = ordered.size, 0.0, 0.0
    for k in range(count):
        misses, spread = misses + abs(ordered[k] - outcome), spread + (2 * k - count + 1) * ordered[k]
    return (misses - spread / (count - 1)) / count


@kernel
def _scores(traces: Floats, usual: Floats, outcomes: Floats) -> Floats:
    """Give [cell, (the outlook's CRPS, the usual flows', below its range, above it)]. Each row must be in order."""
    found = np.full((outcomes.size, 4), np.nan)
    for cell in range(outcomes.size):
        own, known, outcome = traces[cell], usual[cell][~np.isnan(usual[cell])], outcomes[cell]
        if known.size >= LEAST_CASES and not math.isnan(outcome + own[-1]):
            tail = int(_TAIL * own.size) - 1
            found[cell, 0], found[cell, 1] = _crps(own, outcome), _crps(known, outcome)
            found[cell, 2], found[cell, 3] = outcome < own[tail], outcome > own[own.size - 1 - tail]
    return found


def hindcast(history: History, months: int, seed: int, years_ago: Sequence[int]) -> Floats:
    """Give the scores [case, quantity, month, place, score] of the outlooks of so many years ago."""
    outcomes, found = _quantities(history.outcomes(months), history.left), []
    for years in years_ago:
        then = history.years_ago(years)
        regression = Regression.of(then, months)
        traces = regression.draw(seed, range(_TRACES), years)
        own, usual = (np.sort(_quantities(flows, history.left)) for flows in (traces, then.outcomes(months)))
        found.append(_scores(own, usual, outcomes[:, years - 1].copy()))
    return np.reshape(found, (len(found), len(QUANTITIES), months, -1, 4))


def hindcast_years(history: History) -> int:
    return history.years - min(_FIRST_YEARS, max(history.years // 2, _LEAST_FIRST_YEARS))


def _of_block(history: History, months: int, seed: int, block: range) -> Floats:
    return hindcast(history, months, seed, [k + 1 for k in block])


def skill_of(history: History, months: int, seed: int, map_blocks: BlockMap) -> dict[str, Floats] | None:
    """Sum up every hindcast, as [quantity, month, place]. It is None if the record is too short for any to count."""

    if (origins := hindcast_years(history)) < LEAST_CASES:
        return None
    scores = np.concatenate(map_blocks("hindcast", partial(_of_block, history, months, seed), Span(origins, 4, 64)))
    cases, (own, usual, below, above) = (
        (~np.isnan(scores[..., 0])).sum(axis=0),
        np.moveaxis(np.nan_to_num(scores), -1, 0),
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        count = np.where(cases >= LEAST_CASES, cases, np.nan)
        crps, rival, low, high = (one.sum(axis=0) / count for one in (own, usual, below, above))
        skill, squares = 1.0 - crps / rival, ((usual - own) * (usual - own)).sum(axis=0) / count
        error = np.sqrt(np.maximum(squares - (rival - crps) * (rival - crps), 0.0) / (count - 1.0)) / rival
    found = {
        "hindcasts": cases.astype(np.float64),
        "skill": skill,
        "skill_error": error,
        "crps": crps,
        "crps_usual": rival,
    }
    found |= {"held": 1.0 - low - high, "below": low, "above": high}
    return {name: np.where(np.isfinite(one), one, np.nan) for name, one in found.items()}


def has_skill(skill: Floats, error: Floats) -> np.ndarray:
    """Say where an outlook has beaten the usual flows by more than a trifle, and by more than a standard error."""
    return skill > np.fmax(error, _LEAST_SKILL)
