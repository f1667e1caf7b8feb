"""The few lines that a study prints when it ends."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hpcstoch.formats.result import Result


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary_lines(result: "Result") -> Iterator[str]:
    lines = _regime_lines if result.manifest["study"] == "regimes" else _par_lines
    yield from lines(result.summary, result.manifest["settings"])
    seconds, ranks = result.manifest["timings"]["total"], result.manifest["ranks"]
    yield f"results    {result.path.resolve()} ({seconds:.1f} s on {counted(ranks, 'rank')})"


def _par_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    path, orders = summary["estimation_path"], summary["orders"]
    if history := summary.get("history"):
        yield f"history    {history['from']} to {history['to']}, {counted(history['gaps'], 'missing value')}"
    yield (
        f"model      {counted(summary['hydros'], 'hydro')}, {counted(summary['stages'], 'stage')} from "
        f"{settings['start']}; estimation path {path['number']} ({path['name']})"
    )
    if orders:
        spread = ", ".join(f"{count} of order {order}" for order, count in orders.items())
        yield f"seasons    {spread}" + (f"; {summary['reduced_seasons']} reduced" if summary["reduced_seasons"] else "")
    if "openings" in summary:
        methods = (
            settings["method"] if isinstance(settings["method"], str) else ", ".join(dict.fromkeys(settings["method"]))
        )
        size = f"{counted(summary['openings'], 'opening')} of {counted(summary['entities'], 'value')}"
        yield f"tree       {size} ({methods})"
    if "scenarios" in summary:
        yield (
            f"scenarios  {summary['scenarios']:,} ({settings['scheme']}); {summary['negative_before_treatment']:,} of "
            f"{summary['inflow_values']:,} inflows were negative before treatment ({settings['non_negativity']})"
        )


def _regime_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    first, last = summary["years"]
    size = f"{counted(len(settings['sites']), 'site')}, {counted(summary['gaps'], 'missing value')}"
    yield f"record     {last - first + 1} years, {first} to {last}; {size}"
    bic = {int(states): value for states, value in summary["bic"].items()}
    yield "BIC        " + ", ".join(f"{value:.1f} with {counted(states, 'state')}" for states, value in bic.items())
    yield f"verdict    {summary['verdict']}"
    for number, state in enumerate(summary["regimes"]):
        line = f"state {number}    total flow {_estimate(state['total_flow'], ',.4g')}"
        if len(summary["regimes"]) > 1:
            share, spell = _estimate(state["share"], ".0%"), _estimate(state["spell_years"], ".1f")
            line += f"; {share} of years; lasts {spell} years"
        yield line
    modelled, observed = summary["lag_1"]["modelled"], summary["lag_1"]["observed"]
    yield f"lag 1      correlation {modelled:.2f} modelled, {observed:.2f} observed" + ", on average" * (
        len(settings["sites"]) > 1
    )
    if sampler := summary.get("sampler"):
        drawn = f"{counted(settings['chains'], 'chain')} of {counted(settings['draws'], 'draw')}"
        quality = (
            ""
            if sampler["r_hat"] is None
            else f"; R-hat at most {sampler['r_hat']:.3f}, ESS at least {sampler['ess']:,.0f}"
        )
        yield f"sampler    {drawn} give the 95 % intervals in brackets{quality}"


def _estimate(values: list[float | None], form: str) -> str:
    """An estimate, and its interval if it has one."""
    best, *limits = ("unlimited" if x is None else format(x, ",.0f" if abs(x) >= 1000 else form) for x in values)
    return f"{best} ({' to '.join(limits)})" if limits else best
