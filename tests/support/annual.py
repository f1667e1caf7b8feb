"""Annual records, and hmmlearn's fit to them."""

import logging
import warnings

import numpy as np

import hpcstoch

QUICK = {"restarts": 20, "chains": 2, "draws": 100, "warmup": 50, "thin": 2}
TRUTH = {
    "means": [[100.0, 40.0], [150.0, 55.0]],
    "covariances": [[[200.0, 50.0], [50.0, 40.0]], [[400.0, 60.0], [60.0, 70.0]]],
    "transition": [[0.9, 0.1], [0.2, 0.8]],
}


def synthetic(years, phi=None, gaps=0.0):
    flows = hpcstoch.RegimeModel(**TRUTH, phi=phi).simulate(1, years)[0]
    flows[1:-1][np.random.default_rng(1).random((years - 2, 2)) < gaps] = np.nan
    return flows


def write_annual(path, flows):
    rows = [
        ",".join([str(1001 + t), *("" if v != v else repr(v) for v in row)]) for t, row in enumerate(flows.tolist())
    ]
    path.write_text("\n".join([",".join(["year", *(f"s{h}" for h in range(flows.shape[1]))]), *rows]))
    return path


def hmmlearns_best(flows, states):
    """The log-likelihood of its best of 20 starts, leaving out fits with a state on next to no years or variance."""
    from hmmlearn.hmm import GaussianHMM

    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    z, scores = (flows - flows.mean(axis=0)) / flows.std(axis=0), []
    whiten = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(z.T))))
    for seed in range(20):
        model = GaussianHMM(
            states, "full", covars_prior=0, n_iter=1000, tol=1e-8, random_state=seed, implementation="scaling"
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                years = model.fit(z).predict_proba(z).sum(axis=0)
        except ValueError:
            continue
        if years.min() > z.shape[1] + 2 and np.linalg.eigvalsh(whiten @ model.covars_ @ whiten.T).min() > 1e-3:
            scores.append(model.score(z))
    return max(scores) - len(z) * np.log(flows.std(axis=0)).sum()
