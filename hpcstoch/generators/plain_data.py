"""The parts of a cascade as plain data, and back. These kinds and their fields are the format of a saved model."""

from dataclasses import fields, is_dataclass
from typing import Any

from hpcstoch.annual.autoregression import Autoregression
from hpcstoch.annual.switching import Switching
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.linear import LinearModel
from hpcstoch.disaggregation.scales import Scales
from hpcstoch.disaggregation.sources import Autoregressive, Regimes
from hpcstoch.disaggregation.steps import ByRegime, Shares, Step, Transformed
from hpcstoch.par.periodic import Periodic

_KINDS: dict[str, type] = {
    "autoregressive source": Autoregressive,
    "regime source": Regimes,
    "periodic source": Periodic,
    "autoregression": Autoregression,
    "switching": Switching,
    "scales": Scales,
    "split": Split,
    "step": Step,
    "transformed": Transformed,
    "by regime": ByRegime,
    "shares": Shares,
    "linear": LinearModel,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def fields_to_plain_data(part: Any) -> dict[str, Any]:
    names = [field.name for field in fields(part)] if is_dataclass(part) else part._fields
    return {name: _to_plain_data(getattr(part, name)) for name in names}


def fields_from_plain_data(data: dict[str, Any]) -> dict[str, Any]:
    return {name: _from_plain_data(value) for name, value in data.items() if name != "kind"}


def _to_plain_data(part: Any) -> Any:
    if type(part) in _NAMES:
        return {"kind": _NAMES[type(part)], **fields_to_plain_data(part)}
    return tuple(map(_to_plain_data, part)) if isinstance(part, tuple) else part


def _from_plain_data(data: Any) -> Any:
    if isinstance(data, dict):
        return _KINDS[data["kind"]](**fields_from_plain_data(data))
    return tuple(map(_from_plain_data, data)) if isinstance(data, tuple) else data
