"""Writing the traditional annual models: transforms, AIC, and AR(1) for each site and for all together."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hpcstoch.annual.arma import MODELS, information_criteria
from hpcstoch.annual.settings import RegimeSettings
from hpcstoch.annual.traditional import ChosenTransform, SampledAutoregression, sample_autoregression
from hpcstoch.core.arrays import Floats
from hpcstoch.core.flow_record import FLOW
from hpcstoch.core.record import Record
from hpcstoch.engine.run import Run
from hpcstoch.formats.results.writer import ResultWriter


def write_ar_models(
    run: Run, record: Record, choices: list[ChosenTransform], settings: RegimeSettings, writer: ResultWriter
) -> list[dict[str, Any]]:
    """Returns each site's part of the report."""
    series = [choice.transform.forward(flows) for choice, flows in zip(choices, record.flows.T, strict=True)]
    criteria = run.runner("AIC", information_criteria, series)
    writer.labels("/ar1/transforms", [choice.transform.kind for choice in choices], "site")
    writer.array("/ar1/transform_bound", [choice.transform.bound for choice in choices], ["site"], FLOW)
    writer.array("/ar1/transform_exponent", [choice.transform.exponent for choice in choices], ["site"])
    writer.labels("/ar1/aic_models", list(MODELS), "model")
    writer.array("/ar1/aic", criteria, ["site", "model"])

    def sampled(values: Floats, named: str, stream: int) -> SampledAutoregression | None:
        return sample_autoregression(values, named, settings, stream, run.runner, run.findings)

    alone = [sampled(x[:, None], repr(record.sites[h]), 1 + h) for h, x in enumerate(series)]
    together = alone[0] if len(series) == 1 else sampled(np.column_stack(series), "the sites together", 0)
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


def _write_together(sampled: SampledAutoregression, writer: ResultWriter) -> None:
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


def _described(one: SampledAutoregression) -> dict[str, Any]:
    return {
        "mean": one.model.mean.item(),
        "std": one.model.std.item(),
        "phi": one.model.coefficients.item(),
        "phi_interval": np.quantile(one.coefficients, [0.025, 0.975]).tolist(),
        "redrawn": one.redrawn,
    }
