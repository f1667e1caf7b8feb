"""The few lines that a study prints when it ends."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from hpcstoch.errors import counted
from hpcstoch.report.wording import estimate, return_period_rows, worst_drought

if TYPE_CHECKING:
    from hpcstoch.formats.result import Result


def summary_lines(result: "Result") -> Iterator[str]:
    lines = {"regimes": _regime_lines, "generate": _generate_lines, "drought": _drought_lines}
    if description := result.manifest["input"].get("description"):
        yield f"study      {description}"
    yield from lines.get(result.manifest["study"], _par_lines)(result.summary, result.manifest["settings"])
    if resumed := result.manifest["blocks"]["resumed"]:
        computed = result.manifest["blocks"]["computed"]
        yield f"resumed    {counted(resumed, 'block')} from the checkpoint, and computed {computed:,} more"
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
    marks = dict.fromkeys(summary["degenerate_fits"], " (degenerate)")
    yield "BIC        " + ", ".join(
        f"{value:.1f} with {counted(n, 'state')}{marks.get(n, '')}" for n, value in bic.items()
    )
    yield f"verdict    {summary['verdict']}"
    for number, state in enumerate(summary["regimes"]):
        line = f"state {number}    total flow {estimate(state['total_flow'], ',.4g')}"
        if len(summary["regimes"]) > 1:
            share, spell = estimate(state["share"], ".0%"), estimate(state["spell_years"], ".1f")
            line += f"; {share} of years; lasts {spell} years"
        yield line
    modelled, observed = summary["lag_1"]["modelled"], summary["lag_1"]["observed"]
    seen = "none" if observed is None else f"{observed:.2f}"
    yield f"lag 1      correlation {modelled:.2f} modelled, {seen} observed" + ", on average" * (
        len(settings["sites"]) > 1
    )
    if sampler := summary.get("sampler"):
        drawn = f"{counted(settings['chains'], 'chain')} of {counted(settings['draws'], 'draw')}"
        quality = (
            ""
            if sampler["r_hat"] is None
            else f"; R-hat at most {sampler['r_hat']:.3f}, ESS at least {sampler['ess']:,.0f}"
        )
        yield f"sampler    the 95 % intervals in brackets are from {drawn}{quality}"


def _basin_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    years = f"{summary['complete_years']} complete years: {summary['years_used']}"
    yield f"record     {counted(len(settings['sites']), 'site')}, {years}"
    frameworks = list(settings["frameworks"])
    by = frameworks[0] if len(frameworks) == 1 else f"each of {len(frameworks)} frameworks"
    yield f"generated  {counted(settings['sequences'], 'sequence')} of {counted(settings['years'], 'year')}, by {by}"


def _generate_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from _basin_lines(summary, settings)
    errors = summary["annual_errors"]
    yield (
        f"annual     at worst, a mean is off the record's by {errors['mean_in_deviations']:.2f} deviations, "
        f"a deviation by {errors['std']:.0%}, and a lag-1 correlation by {errors['lag_1']:.2f}"
    )


def _drought_lines(summary: dict[str, Any], settings: dict[str, Any]) -> Iterator[str]:
    yield from _basin_lines(summary, settings)
    if (record := summary["record"])["events"]:
        yield f"droughts   {record['events']} in the record; the worst is {worst_drought(record, settings)}"
    yield "return periods in years, with their 95 % Monte Carlo intervals:"
    rows = return_period_rows(summary, settings)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "   ".join(map(str.ljust, row, widths)).rstrip()
