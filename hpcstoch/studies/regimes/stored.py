"""Going on from a stored `regimes` result: its model, and its posterior in ArviZ."""

from typing import Any

from hpcstoch.annual.regime_model import RegimeModel
from hpcstoch.core.errors import InputError
from hpcstoch.core.spelling import setting
from hpcstoch.formats.results.result import Result, open_result
from hpcstoch.formats.text import Location


def _opened(result: Result | Location) -> Result:
    opened = open_result(result)
    if opened.manifest["study"] != "regimes":
        raise InputError(f"{opened.path}: is a result of `{opened.manifest['study']}`; it must be one of `regimes`")
    return opened


def regime_model(result: Result | Location) -> RegimeModel:
    """The most likely model of a `regimes` result, or of its folder."""
    opened = _opened(result)
    return RegimeModel(
        *(opened.read(f"/regimes/{name}") for name in ("means", "covariances", "transition", "phi", "initial"))
    )


def to_arviz(result: Result | Location) -> Any:
    """The Gibbs draws of a `regimes` result, or of its folder, with named axes. ArviZ must be installed."""
    import arviz

    opened = _opened(result)
    datasets, prefix = opened.manifest["datasets"], "/posterior/"
    axes = {name.removeprefix(prefix): datasets[name]["axes"][2:] for name in datasets if name.startswith(prefix)}
    if not axes:
        raise InputError(f"{opened.path}: has no posterior, because it was run with {setting('chains', 0)}")
    draws = {name: opened.read(prefix + name) for name in axes}
    sites = dict.fromkeys(("site", "other_site"), opened.manifest["settings"]["sites"])
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=draws, coords=sites, dims=axes)
    return arviz.from_dict({"posterior": draws}, coords=sites, dims=axes)
