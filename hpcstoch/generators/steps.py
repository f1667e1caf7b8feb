"""Fitting the steps of a cascade. Frameworks that share a step fit it once."""

from collections.abc import Hashable

from hpcstoch.core.arrays import Flags, Floats
from hpcstoch.core.choices import Spatial, SubSites, Temporal, Transformation
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.steps import Shares, Step, fit_step
from hpcstoch.generators.generator import Fitting


def chosen_transform(fitting: Fitting) -> Transformation | None:
    return None if fitting.settings["transform"] == "auto" else fitting.settings["transform"]


def shared_step(
    fitting: Fitting,
    what: Hashable,
    model: Spatial | Temporal | Shares,
    totals: Floats,
    parts: Floats,
    floors: tuple[Flags, Flags],
    states: Floats | None = None,
) -> Step:
    """As `fit_step`. `what` names the totals and the parts, and `states` are a regime model's probabilities."""
    adjustment, transform = fitting.settings["adjustment"], chosen_transform(fitting)
    # Of the steps, only the MSD depends on which regime model it follows.
    follows = states is not None and (states.tobytes() if model == "msd" else True)
    key = ("step", what, str(model), adjustment, transform, follows)
    return fitting.once(key, lambda _: fit_step(model, totals, parts, floors, adjustment, transform, states))


def fit_splits(fitting: Fitting) -> tuple[tuple[Split, Step], ...]:
    """The steps from the sites down to the leaves."""
    hierarchy, splits = fitting.hierarchy, []
    for split in hierarchy.splits:
        model: SubSites = "shares" if split.fixed else fitting.settings["sub_sites"]
        given, whole = model if split.shares is None else Shares(split.shares), (split.whole,)
        totals, parts = hierarchy.flows(whole), hierarchy.flows(split.parts)
        floors = hierarchy.floored(whole), hierarchy.floored(split.parts)
        splits.append((split, shared_step(fitting, whole, given, totals, parts, floors)))
    return tuple(splits)
