"""The traditional annual models: a transform to normality for each site, and AR(1) models with their posteriors."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcstoch.annual.autoregression import Autoregression, fit_autoregression, pairs_needed
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.annual.transforms import Transform, best_kind, candidates
from hpcstoch.core.arrays import Floats
from hpcstoch.core.blocks import BlockMap
from hpcstoch.core.choices import Transformation
from hpcstoch.core.errors import Findings, InputError
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting


class ChosenTransform(NamedTuple):
    transform: Transform
    filliben: dict[Transformation, float]


class SampledAutoregression(NamedTuple):
    model: Autoregression
    intercepts: Floats  # [draw, site]
    coefficients: Floats  # [draw, site, earlier site]
    covariance: Floats  # [draw, site, site]
    redrawn: int


def choose_transforms(record: Record, overrides: Mapping[str, Transformation]) -> list[ChosenTransform]:
    choices = []
    for site, flows in zip(record.sites, record.flows.T, strict=True):
        found = candidates(flows)
        kind = overrides.get(site, best_kind(found))
        if kind not in found:
            year = np.nanargmin(flows)
            raise InputError(
                f"{setting('transform')}: {site!r} is {flows[year]:g} in {record.periods[year]}, and {kind} needs "
                "flows above 0; lognormal3 and boxcox take any"
            )
        choices.append(ChosenTransform(found[kind][0], {name: statistic for name, (_, statistic) in found.items()}))
    return choices


def sample_autoregression(
    series: Floats, named: str, settings: RegimeSettings, stream: int, map_blocks: BlockMap, findings: Findings
) -> SampledAutoregression | None:
    """Of normalised flows [year, site]. `named` is what a warning calls them, and `stream` tells their draws apart."""
    model, sites = fit_autoregression(series), series.shape[1]
    if model is None:
        findings.warn(
            f"there is no AR(1) model of {named}: it needs {pairs_needed(sites)} pairs of consecutive whole years"
        )
        return None
    blocks = map_blocks.blocks(settings.draws, sites**3) if sites > 1 else [range(settings.draws)]
    betas, covariances, redrawn = zip(
        *map_blocks("AR(1) draws", partial(model.draws, seed=settings.seed, stream=stream), blocks), strict=True
    )
    beta = np.concatenate(betas)
    if np.isnan(beta).any():
        findings.warn(f"there is no AR(1) model of {named}: almost none of its posterior is stationary")
        return None
    return SampledAutoregression(model, beta[..., 0], beta[..., 1:], np.concatenate(covariances), sum(redrawn))
