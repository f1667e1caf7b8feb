"""PAR(p) and PAR(p)-A as generators: the model that `fit` gives a solver, run for as many years as are wanted."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from hpcstoch.core.arrays import Floats
from hpcstoch.core.case import Estimation
from hpcstoch.core.choices import OrderSelection
from hpcstoch.core.errors import some
from hpcstoch.core.record import Record
from hpcstoch.core.spelling import setting
from hpcstoch.generators.cascade import SPIN_UP, Cascade
from hpcstoch.generators.generator import Fitting
from hpcstoch.generators.source import Continuation, Draw, Source
from hpcstoch.generators.steps import fit_splits
from hpcstoch.par.periodic import Periodic, fit_periodic

# Negative flows that come to less than this share of the positive ones are strays, and do not change the model.
_STRAY_NEGATIVES = 1e-3


class ParGenerator(Cascade):
    @classmethod
    def fit(cls, record: Record, fitting: Fitting) -> Self:
        settings, hierarchy = fitting.settings, fitting.hierarchy
        sites, floored = hierarchy.sites, hierarchy.floored(hierarchy.sites)
        flows = hierarchy.flows(sites).transpose(2, 0, 1).reshape(-1, len(sites))
        selection: OrderSelection = "pacf_annual" if settings["annual"] == "par_annual" else settings["order_selection"]
        own = replace(record, sites=sites, flows=flows)
        negative = [repr(sites[k]) for k in np.flatnonzero(own.negative_shares() > _STRAY_NEGATIVES)]
        residuals = settings.get("residuals", "normal" if negative else "lognormal")
        floored = floored | (not negative)
        if negative and "residuals" not in settings:
            fitting.findings.warn(
                f"the flows at {some(negative, 3)} can be negative, so every site gets normal residuals, which make "
                f"low flows lower; {setting('residuals', 'lognormal')} keeps them positive"
            )
        model = fit_periodic(
            own,
            Estimation(selection, settings["max_order"], settings["residual_std"]),
            residuals == "lognormal",
            fitting.map_blocks,
            fitting.findings,
        )
        return cls(model, floored, None, None, fit_splits(fitting), sites, hierarchy.leaves)

    def continuation(self, past: Floats, start: int) -> Continuation:
        assert isinstance(self.source, Periodic)
        return partial(_continued, self.source.starting_from(past, start))


def _continued(model: Periodic, seed: int, sequences: range, periods: int) -> Floats:
    """Negative flows stay, for the study to treat and count."""
    flows = _by_sequence(model.draw(seed, sequences, -(-periods // len(model.base)))[0], len(sequences))
    return flows.reshape(len(flows), -1, flows.shape[3])[:, :periods]


def _by_sequence(flows: Floats, sequences: int) -> Floats:
    """[sequence, year, season, site], from [season, site, year] with the sequences end to end."""
    return flows.reshape(*flows.shape[:2], sequences, -1).transpose(2, 3, 0, 1)


@dataclass(frozen=True)
class DeliveredPar(Source):
    """A solver's model in the long run, with the treatment of negative inflows that its scenarios get."""

    model: Periodic
    clips: bool
    truncates: bool

    def draw(self, seed: int, sequences: range, years: int) -> Draw:
        flows = _by_sequence(self.model.draw(seed, sequences, SPIN_UP + years, self.truncates)[0], len(sequences))
        return Draw(np.maximum(flows[:, SPIN_UP:], 0.0 if self.clips else -np.inf))
