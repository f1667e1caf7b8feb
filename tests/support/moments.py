"""Comparing a long simulation with the exact moments of its model."""

import numpy as np

import hpcstoch

LONG_RUN = {"non_negativity": "none", "scheme": "out_of_sample", "openings": 1}


def model_lag_1(source, **options):
    """The model's lag-1 correlation [stage, hydro], by carrying the lags' covariance forward from certainty."""
    layer, correlations = hpcstoch.StochasticLayer(source, **options), []
    hydros, depth = layer.stage_lp(0).psi.shape
    covariance, companion = np.zeros((hydros, depth, depth)), np.tile(np.eye(depth, k=-1), (hydros, 1, 1))
    for lp in map(layer.stage_lp, range(len(layer.stage_ids))):
        companion[:, 0] = lp.psi
        covariance = companion @ covariance @ companion.transpose(0, 2, 1)
        covariance[:, 0, 0] += lp.sigma**2
        correlations.append(covariance[:, 0, 1] / np.sqrt(covariance[:, 0, 0] * covariance[:, 1, 1] + 1e-300))
    return np.array(correlations)


def scores(result, lag_1):
    """Errors of the last year's means, deviations and lag-1 correlations, in standard errors, where flows vary."""
    inflow, std = result.read("/scenarios/inflow")[:, -13:], result.read("/par/std")[-13:]
    count, varies = len(inflow), (std[1:] > 0) & (std[:-1] > 0)
    z = (inflow - result.read("/par/mean")[-13:]) / np.where(std > 0, std, 1)
    now, before, rho = z[:, 1:][:, varies], z[:, :-1][:, varies], lag_1[-12:][varies]
    sampled = ((now - now.mean(axis=0)) * before).mean(axis=0) / now.std(axis=0) / before.std(axis=0)
    errors = now.mean(axis=0), (now.std(axis=0) - 1) * np.sqrt(2), (sampled - rho) / (1 - rho**2)
    return np.array(errors) * np.sqrt(count)
