"""The few lines that a study prints when it ends."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpcstoch.formats.result import Result


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summary_lines(result: "Result") -> Iterator[str]:
    summary, settings = result.summary, result.manifest["settings"]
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
    seconds, ranks = result.manifest["timings"]["total"], result.manifest["ranks"]
    yield f"results    {result.path.resolve()} ({seconds:.1f} s on {counted(ranks, 'rank')})"
