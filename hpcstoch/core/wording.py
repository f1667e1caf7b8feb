"""Figures in words, for the terminal and the report."""

from collections.abc import Sequence

from hpcstoch.core.calendar import MONTH_NAMES

SHORT_MONTHS = tuple(name[:3] for name in MONTH_NAMES)


def amount(value: float) -> str:
    return format(value, ",.0f" if abs(value) >= 100 else ".3g")


def estimate(values: Sequence[float | None], form: str) -> str:
    """An estimate, and its interval if it has one."""
    best, *limits = ("unlimited" if x is None else format(x, ",.0f" if abs(x) >= 1000 else form) for x in values)
    return f"{best} ({' to '.join(limits)})" if limits else best
