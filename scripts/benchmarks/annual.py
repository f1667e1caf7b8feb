"""Synthetic flows beside SynHydro, and the regime model beside hmmlearn."""

from functools import partial

import numpy as np

import hpcstoch
from hpcstoch.annual.em import climb_by_em
from hpcstoch.annual.gibbs import Leg, Sampler
from hpcstoch.annual.priors import Prior, limits_around
from hpcstoch.annual.search import Search, fit_pooled
from hpcstoch.annual.switching import arrange
from scripts.benchmarks.inputs import DELAWARE, Inputs
from scripts.benchmarks.measure import Cost, Work, at_least, each, in_turn, ratio, timed, typical


def beside_synhydro(inputs: Inputs) -> None:
    """Every model is fitted first, and its flows stay in memory."""
    import pandas as pd
    import synhydro

    sequences, years, record = 1000, 100, hpcstoch.read_record(DELAWARE)
    frame = pd.DataFrame(record.flows, pd.DatetimeIndex(record.dates, freq="MS"), list(record.sites))
    peers = {"Kirsch": synhydro.KirschGenerator(), "Matalas": synhydro.MatalasGenerator()}
    models = {name: hpcstoch.fit_model(record, framework=name) for name in ("MF-2.1", "PAR")}
    for peer, model in zip(peers.values(), models.values(), strict=True):
        peer.fit(frame)
        model.generate(1, 1)
    works = [timed(partial(peer.generate, n_realizations=sequences, n_years=years, seed=1)) for peer in peers.values()]
    works += [timed(partial(model.generate, sequences, years)) for model in models.values()]
    costs, values = (
        dict(zip(peers | models, in_turn(inputs.long_rounds, *works), strict=True)),
        12 * 4 * sequences * years,
    )
    faster = min((costs[name] for name in peers), key=typical)
    theirs = "SynHydro: " + ", ".join(f"{name} {each(costs[name], values)}" for name in peers)
    for name in models:
        work = f"`delaware`, {sequences:,} × {years} years by {name}, in Python"
        at_least(work, each(costs[name], values), theirs, ratio(faster, costs[name]), 10)


def beside_hmmlearn(inputs: Inputs) -> None:
    """Each of ours runs long enough to drown the call from Python; hmmlearn's set-up is left out of its time too."""
    from hmmlearn.hmm import GaussianHMM

    years, sites, ours, theirs = 87, 5, 10_000, 200
    covariance = 0.4 + 0.6 * np.eye(sites)
    truth = hpcstoch.RegimeModel([[-0.5] * sites, [0.6] * sites], [covariance] * 2, [[0.9, 0.1], [0.15, 0.85]])
    (z,) = truth.simulate(1, years)
    data = arrange(z, False)
    search = Search(data, fit_pooled(data)[0], 2, "em", 0)
    estimate = search.explore(range(1))[0].climb.model.driest_first(np.ones(sites))
    prior = Prior(estimate.intercepts, 4.0 * estimate.covariances, 1.0, sites + 2.0, 1.0)
    limits = limits_around(estimate, np.full(sites, 4.0), np.ones(sites))
    sampler = Sampler(data, prior, limits, estimate, 0, 0, ours // 10, 10)

    def peer(implementation: str) -> Work:
        model = GaussianHMM(2, "full", n_iter=1, tol=-np.inf, random_state=0, implementation=implementation).fit(z)
        model.set_params(init_params="")
        model.n_iter = model.monitor_.n_iter = theirs
        return lambda: Cost(timed(partial(model.fit, z))().seconds * ours / theirs)

    steps = [
        timed(lambda: climb_by_em(data, search.floor, estimate, 0.0, ours)),
        timed(lambda: sampler.run_leg((0, Leg(range(0), ours // 10)))),
    ]
    in_turn(1, *steps)
    em, gibbs, *peers = in_turn(3 * inputs.rounds, *steps, peer("log"), peer("scaling"))
    faster = min(peers, key=typical)
    for work, costs, target in ((f"EM iteration, {years} years × {sites} sites", em, 30), ("Gibbs sweep", gibbs, 15)):
        at_least(work, each(costs, ours), f"hmmlearn's EM: {each(faster, ours)}", ratio(faster, costs), target)
