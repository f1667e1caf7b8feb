"""The tables of generators, analyses and studies name their code, and it is imported only when it is needed."""

from importlib import import_module
from typing import Any


def load(place: str) -> Any:
    """What "package.module:name" names."""
    module, _, name = place.partition(":")
    return getattr(import_module(module), name)
