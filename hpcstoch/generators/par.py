"""PAR(p) and PAR(p)-A as generators: the model that `fit` gives a solver, run for as many years as are wanted."""

from dataclasses import replace
from typing import Self

from hpcstoch.core.case import Estimation
from hpcstoch.core.choices import OrderSelection
from hpcstoch.core.record import Record
from hpcstoch.generators.cascade import Cascade
from hpcstoch.generators.generator import Fitting
from hpcstoch.generators.steps import fit_splits
from hpcstoch.par.periodic import fit_periodic


class ParGenerator(Cascade):
    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        settings, hierarchy = fitting.settings, fitting.hierarchy
        sites, floored = hierarchy.sites, hierarchy.floored(hierarchy.sites)
        flows = hierarchy.flows(sites).transpose(2, 0, 1).reshape(-1, len(sites))
        selection: OrderSelection = "pacf_annual" if settings["annual"] == "par_annual" else settings["order_selection"]
        residuals = settings.get("residuals", "lognormal" if floored.all() else "normal")
        model = fit_periodic(
            replace(record, sites=sites, flows=flows),
            Estimation(selection, settings["max_order"], settings["residual_std"]),
            residuals == "lognormal",
            fitting.map_blocks,
            fitting.findings,
        )
        return cls(model, floored, None, None, fit_splits(fitting), sites, hierarchy.leaves)
