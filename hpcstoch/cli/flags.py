"""The flags of the studies. None has a default here, since an absent flag leaves the case's own setting."""

import csv
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any, get_args

import click

from hpcstoch import choices

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _all(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _choice(flag: str, values: Any, text: str) -> Decorator:
    return click.option(flag, type=click.Choice(get_args(values)), help=text)


def _number(flag: str, least: int, most: int, text: str) -> Decorator:
    def in_range(context: click.Context, parameter: click.Parameter, value: int | None) -> int | None:
        if value is not None and not least <= value <= most:
            raise click.BadParameter(f"{value} is out of range; it must be from {least} to {most}.")
        return value

    return click.option(flag, type=int, callback=in_range, metavar="N", help=text)


def _names(context: click.Context, parameter: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def sites_flag(text: str) -> Decorator:
    return click.option("--sites", callback=_names, metavar="A,B", help=text)


ranks_flag = click.option(
    "-n", "--ranks", type=click.IntRange(1), metavar="RANKS", help="Start mpiexec with this many ranks."
)


def run_flags(default_folder: str) -> Decorator:
    return _all(
        click.option(
            "-o",
            "--output",
            type=Path,
            default=default_folder,
            metavar="DIR",
            show_default=True,
            help="Where results go.",
        ),
        ranks_flag,
        _choice("--format", choices.Format, "Which files to write.  [default: both]"),
        click.option("--sharded", is_flag=True, help="Let every rank write its own part of the large datasets."),
        click.option("--resume", is_flag=True, help="Go on from the checkpoint in the output folder, if there is one."),
        click.option("--overwrite", is_flag=True, help="Replace a result that is already there."),
        click.option("--quiet", is_flag=True, help="Print only warnings and errors."),
        _number("--block-size", 1, choices.MAX_BLOCK_VALUES, "Values in a block of work. It never changes a result."),
    )


def _transforms(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> str | dict[str, str] | None:
    """KIND for every site, or SITE=KIND for some."""
    pairs, kinds = [text.rpartition("=") for text in texts], get_args(choices.Transformation)
    if wrong := [kind for _, _, kind in pairs if kind not in kinds]:
        raise click.BadParameter(f"{wrong[0]!r} is not one of {', '.join(kinds)}.")
    if any(not site and (equals or len(pairs) > 1) for site, equals, _ in pairs):
        raise click.BadParameter("give one KIND for every site, or SITE=KIND for each of some.")
    return texts[0] if len(pairs) == 1 and not pairs[0][0] else {site: kind for site, _, kind in pairs} or None


def _listed(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[Any] | None:
    """A flag that repeats, or has commas."""
    kind: Any = click.FLOAT if parameter.name == "severity" else click.STRING
    return [kind.convert(part.strip(), parameter, context) for text in texts for part in text.split(",")] or None


def _repeated(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[str] | None:
    return list(texts) or None


source_argument = click.argument("source", metavar="INPUT...", type=Path, nargs=-1, required=True)
flows_argument = click.argument("source", metavar="FLOWS...", type=Path, nargs=-1, required=True)

reading_flags = _all(
    click.option("--units", metavar="UNIT", help="The table's units, to convert to m3/s from: cfs, af, l/s, hm3, …"),
    _number("--max-missing-days", 0, 30, "Days that a month of a daily record may lack.  [default: 3]"),
    click.option("--sheet", multiple=True, callback=_repeated, metavar="NAME", help="Of a workbook. It can repeat."),
    click.option("--gap", multiple=True, callback=_repeated, metavar="TEXT", help="What marks a gap. It can repeat."),
    _choice("--duplicates", choices.Duplicates, "Which to keep of two flows for one site and date."),
    _choice("--decimal", choices.DecimalMark, "The decimal mark, if the table does not show it."),
    _choice("--date-order", choices.DateOrder, "Day, month or year first, if the dates do not show it."),
    _number("--first-year", 100, 9800, "The record's first year, if its years have two digits."),
    _choice("--year-label", choices.YearLabel, "Which year names a row whose months do not start in January."),
    _choice("--layout", choices.Layout, "A column for each site, a row for each site and date, or a row a year."),
    click.option("--encoding", metavar="NAME", help="The code page of text that is not Unicode, such as cp1250."),
)

fit_flags = _all(
    _number("--seed", 0, choices.MAX_SEED, "Seed of the scenarios; for `tree`, of the tree.  [default: 42]"),
    sites_flag("Only these sites, by name or hydro id."),
    _choice(
        "--order-selection",
        choices.OrderSelection,
        "How orders are chosen; pacf_annual fits PAR(p)-A.  [default: pacf]",
    ),
    _number("--max-order", 0, choices.MAX_ORDER, "The highest order.  [default: 6]"),
    _choice(
        "--residual-std", choices.ResidualStd, "The residual ratio.  [default: implied; up to Cobre 0.9, yule_walker]"
    ),
    _number("--stages", 1, choices.MAX_STAGES, "How many stages.  [table: 60]"),
    click.option("--start", metavar="YYYY-MM", help="The first stage.  [table: the month after the record]"),
)

tree_flags = _all(
    fit_flags,
    _number("--openings", 1, choices.MAX_COUNT, "Openings at each stage.  [table: 50]"),
    _choice("--method", choices.NoiseMethod, "How noise is sampled.  [default: saa]"),
    _number("--tree-seed", 0, choices.MAX_SEED, "Seed of the tree.  [default: 42]"),
)

simulate_flags = _all(
    tree_flags,
    _number("--scenarios", 1, choices.MAX_COUNT, "How many scenarios.  [table: 1000]"),
    _choice(
        "--scheme",
        choices.Scheme,
        "Where scenarios come from; the last two are for inflow alone.  [table: out_of_sample]",
    ),
    _choice("--load-scheme", choices.LoadScheme, "The scheme for loads."),
    _choice("--ncs-scheme", choices.LoadScheme, "The scheme for non-controllable sources."),
    _choice("--non-negativity", choices.NonNegativity, "The treatment of negative inflows.  [default: penalty]"),
    _choice(
        "--residuals", choices.Residuals, "Lognormal residuals keep the scenarios' inflows positive.  [default: normal]"
    ),
)

_annual_flags = _all(
    _number("--seed", 0, choices.MAX_SEED, "Seed of all that is drawn.  [default: 42]"),
    sites_flag("Only these sites."),
    click.option("--water-year-start", metavar="MONTH", help="1 to 12, or a name.  [default: January]"),
)

regimes_flags = _all(
    _annual_flags,
    click.option(
        "--states", metavar="N|auto", help="How many regimes; auto takes the best BIC of 1 to 4.  [default: 2]"
    ),
    click.option("--autoregressive", is_flag=True, help="Add an AR(1) term inside the regimes."),
    _choice("--estimator", choices.Estimator, "How the likelihood is maximised.  [default: em]"),
    _number("--restarts", 0, choices.MAX_RESTARTS, "Seeded starts beside the standard one.  [em: 500; direct: 100]"),
    _number("--chains", 0, choices.MAX_CHAINS, "Gibbs chains; 0 for none.  [default: 4]"),
    _number("--draws", 1, choices.MAX_COUNT, "Draws kept from each chain.  [default: 1000]"),
    _number("--warmup", 0, choices.MAX_COUNT, "Sweeps before the first of them.  [default: 1000]"),
    _number("--thin", 1, choices.MAX_COUNT, "Sweeps for each draw.  [default: 10]"),
    _choice("--prior-centre", choices.PriorCentre, "Each state's estimate, or the whole record's.  [default: states]"),
    click.option("--prior-weight", type=float, metavar="X", help="Years that the prior mean is worth.  [default: 1]"),
    click.option(
        "--prior-dof", type=float, metavar="X", help="Of the prior covariance.  [default: sites + 2; one site: 5]"
    ),
    click.option(
        "--prior-scale", type=float, metavar="X", help="Its scale matrix, in multiples of the centre's covariance."
    ),
    click.option("--prior-concentration", type=float, metavar="X", help="Of each Dirichlet row.  [default: 1]"),
    click.option(
        "--transform",
        multiple=True,
        callback=_transforms,
        metavar="[SITE=]KIND",
        help="For the AR(1) models: normal, lognormal, lognormal3 or boxcox.  [default: the best by Filliben]",
    ),
)


def _sequence_flags(default: int, frameworks: str) -> Decorator:
    return _all(
        _annual_flags,
        click.option(
            "--framework", multiple=True, callback=_listed, metavar="NAME", help=f"{frameworks}  [default: MF-2.1]"
        ),
        _number("--sequences", 1, choices.MAX_COUNT, f"How many sequences.  [default: {default}]"),
        _number("--years", 1, choices.MAX_COUNT, f"Years in each.  [default: {default}]"),
    )


generate_flags = _sequence_flags(100, "MF-1.1 to MF-2.5, MS-AR, PAR or PAR-A.")

drought_flags = _all(
    _sequence_flags(1000, "MF-1.1 to MF-2.5, MS-AR, PAR or PAR-A. It can repeat, and `all` is the first nine."),
    click.option("--system", metavar="FILE", help="A hydro system in TOML, for energy droughts."),
    _choice(
        "--timestep", choices.Timestep, "Of streamflow droughts.  [default: annual, unless the threshold is monthly]"
    ),
    click.option(
        "--threshold", metavar="X", help="mean, monthly, 80%, 80%monthly, a flow, or 12 flows.  [default: mean]"
    ),
    _number("--pool", 0, 1200, "Join droughts at most this many steps apart.  [default: 0, or the system's]"),
    click.option(
        "--severity",
        multiple=True,
        callback=_listed,
        metavar="X",
        help="Give this severity's return period too. It can repeat.",
    ),
)


def lend_flags(borrower: click.Command, *lenders: click.Command) -> None:
    """Let a command that runs other studies take their flags, and keep its own help short."""
    for parameter in (parameter for lender in lenders for parameter in lender.params):
        if isinstance(parameter, click.Option) and all(parameter.name != own.name for own in borrower.params):
            borrowed = copy(parameter)
            borrowed.hidden = True
            borrower.params.append(borrowed)
