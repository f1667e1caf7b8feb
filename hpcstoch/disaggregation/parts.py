"""A fitted generator as plain data, and back. These kinds and their fields' names are the format of a saved model."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from hpcstoch.annual.autoregression import Autoregression
from hpcstoch.annual.switching import Switching
from hpcstoch.disaggregation.generator import Generator
from hpcstoch.disaggregation.hierarchy import Split
from hpcstoch.disaggregation.linear import LinearModel
from hpcstoch.disaggregation.scales import Scales
from hpcstoch.disaggregation.sources import Autoregressive, Regimes
from hpcstoch.disaggregation.steps import ByRegime, Shares, Step, Transformed
from hpcstoch.par.periodic import Periodic

_KINDS: dict[str, type] = {
    "generator": Generator,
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


def taken_apart(part: Any) -> Any:
    if type(part) in _NAMES:
        names = [field.name for field in fields(part)] if is_dataclass(part) else part._fields
        return {"kind": _NAMES[type(part)], **{name: taken_apart(getattr(part, name)) for name in names}}
    if isinstance(part, tuple):
        return list(map(taken_apart, part))
    return part.item() if isinstance(part, np.generic) else part


def put_together(data: Any) -> Any:
    if isinstance(data, dict):
        return _KINDS[data["kind"]](**{name: put_together(value) for name, value in data.items() if name != "kind"})
    return tuple(map(put_together, data)) if isinstance(data, tuple) else data
