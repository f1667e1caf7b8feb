"""The traditional annual models: transforms to normality, AIC, and AR(1) for each site and for all together."""

from dataclasses import asdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hpcstoch.annual.arma import MODELS, information_criteria
from hpcstoch.annual.autoregression import Autoregression, fit_autoregression, pairs_needed
from hpcstoch.annual.transforms import Transform, best_kind, candidates
from hpcstoch.annual.years import AnnualRecord
from hpcstoch.arrays import Floats
from hpcstoch.choices import Transformation
from hpcstoch.errors import InputError
from hpcstoch.flow_record import FLOW
from hpcstoch.formats.writer import ResultWriter
from hpcstoch.studies.frame import Run
from hpcstoch.studies.regime_settings import RegimeSettings


class Choice(NamedTuple):
    transform: Transform
    filliben: dict[Transformation, float]


class _Sampled(NamedTuple):
    model: Autoregression
    intercepts: Floats  # [draw, site]
    coefficients: Floats  # [draw, site, earlier site]
    covariance: Floats  # [draw, site, site]
    redrawn: int


def choose_transforms(record: AnnualRecord, overrides: dict[str, Transformation]) -> list[Choice]:
    choices = []
    for site, flows in zip(record.sites, record.flows.T, strict=True):
        found = candidates(flows)
        kind = overrides.get(site, best_kind(found))
        if kind not in found:
            year = np.nanargmin(flows)
            raise InputError(
                f"--transform: {site!r} is {flows[year]:g} in {record.years[year]}, and {kind} needs flows above 0; "
                "lognormal3 and boxcox take any"
            )
        choices.append(Choice(found[kind][0], {name: statistic for name, (_, statistic) in found.items()}))
    return choices


def write_ar_models(
    run: Run, record: AnnualRecord, choices: list[Choice], settings: RegimeSettings, writer: ResultWriter
) -> list[dict[str, Any]]:
    """Returns each site's part of the report."""
    series = [choice.transform.forward(flows) for choice, flows in zip(choices, record.flows.T, strict=True)]
    criteria = run.runner.gather("AIC", information_criteria, series)
    writer.labels("/ar1/transforms", [choice.transform.kind for choice in choices], "site")
    writer.array("/ar1/transform_bound", [choice.transform.bound for choice in choices], ["site"], FLOW)
    writer.array("/ar1/transform_exponent", [choice.transform.exponent for choice in choices], ["site"])
    writer.labels("/ar1/aic_models", list(MODELS), "model")
    writer.array("/ar1/aic", criteria, ["site", "model"])

    alone = [
        _sampled(run, x[:, None], repr(site), settings, 1 + h)
        for h, (site, x) in enumerate(zip(record.sites, series, strict=True))
    ]
    together = (
        alone[0] if len(series) == 1 else _sampled(run, np.column_stack(series), "the sites together", settings, 0)
    )
    if together is not None:
        _write_together(together, writer)
        run.summary["ar1"] = {"year_pairs": together.model.pairs, "redrawn": together.redrawn}
    # [draw, site]; NaN for a site that could not be fitted.
    for name in ("intercepts", "coefficients", "covariance"):
        draws = [np.full(settings.draws, np.nan) if one is None else getattr(one, name).ravel() for one in alone]
        writer.array(
            f"/ar1/single_site/{name}",
            np.column_stack(draws),
            ["draw", "site"],
            table=f"regimes/ar1/single_site_{name}.parquet",
        )
    return [
        {
            "transform": asdict(choice.transform),
            "filliben": choice.filliben,
            "aic": dict(zip(MODELS, aic.tolist(), strict=True)),
            "best_by_aic": list(MODELS)[aic.argmin()],
            "ar1": one and _described(one),
        }
        for choice, aic, one in zip(choices, criteria, alone, strict=True)
    ]


def _sampled(run: Run, series: Floats, named: str, settings: RegimeSettings, stream: int) -> _Sampled | None:
    model, sites = fit_autoregression(series), series.shape[1]
    if model is None:
        run.findings.warn(
            f"there is no AR(1) model of {named}: it needs {pairs_needed(sites)} pairs of consecutive whole years"
        )
        return None
    blocks = run.blocks(settings.draws, sites**3) if sites > 1 else [range(settings.draws)]
    betas, covariances, redrawn = zip(
        *run.runner.gather("AR(1) draws", partial(model.draws, seed=settings.seed, stream=stream), blocks), strict=True
    )
    beta = np.concatenate(betas)
    if np.isnan(beta).any():
        run.findings.warn(f"there is no AR(1) model of {named}: almost none of its posterior is stationary")
        return None
    return _Sampled(model, beta[..., 0], beta[..., 1:], np.concatenate(covariances), sum(redrawn))


def _write_together(sampled: _Sampled, writer: ResultWriter) -> None:
    model, matrix = sampled.model, ("site", "other_site")
    for name, values, axes in (
        ("mean", model.mean, ("site",)),
        ("std", model.std, ("site",)),
        ("coefficients", model.coefficients, matrix),
        ("covariance", model.covariance, matrix),
        ("posterior/intercepts", sampled.intercepts, ("draw", "site")),
        ("posterior/coefficients", sampled.coefficients, ("draw", *matrix)),
        ("posterior/covariance", sampled.covariance, ("draw", *matrix)),
    ):
        units = "transformed flow" if name in ("mean", "std") else "1"
        writer.array(f"/ar1/{name}", values, axes, units, f"regimes/ar1/{name.replace('/', '_')}.parquet")


def _described(one: _Sampled) -> dict[str, Any]:
    return {
        "mean": one.model.mean.item(),
        "std": one.model.std.item(),
        "phi": one.model.coefficients.item(),
        "phi_interval": np.quantile(one.coefficients, [0.025, 0.975]).tolist(),
        "redrawn": one.redrawn,
    }
