"""The flag of an option. None has a default here, since an absent flag leaves the case's or the file's own setting."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click

from hpcstoch.core.errors import log, some
from hpcstoch.core.names import counterpart
from hpcstoch.core.option import Option, by_name
from hpcstoch.core.spelling import as_flag
from hpcstoch.engine.options import RUN_SECTION
from hpcstoch.generators.table import FRAMEWORKS
from hpcstoch.parallel.launcher import launched_rank

# Each reader says what is wrong with its own path, so this only lets a shell complete one.
PATH = click.Path(readable=False, path_type=Path)


class Flag(click.Option):
    def __init__(self, *names: str, section: str = "Options", **attributes: Any) -> None:
        super().__init__(names, **attributes)
        self.section = section


class Command(click.Command):
    """Its help lists the flags in sections, and it knows the flags of the other commands when it meets one."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            flag, commands = error.option_name, getattr(ctx.find_root().command, "commands", {})
            owners = [
                f"`{name}`"
                for name, command in commands.items()
                if any(flag in one.opts and not getattr(one, "hidden", False) for one in command.params)
            ]
            if not owners:
                raise
            other = counterpart(flag[2:].replace("-", "_"), [str(one.name) for one in self.params])
            advice = f" For `{self.name}`, did you mean {as_flag(other, None)}?" if other else ""
            raise click.NoSuchOption(
                flag, f"No such option: {flag}. It is for {some(owners)}.{advice}", None, ctx
            ) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(row)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


class Commands(click.Group):
    """Its help wraps each command's summary, which click would cut short."""

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, one.get_short_help_str(1000)) for name, one in sorted(self.commands.items())])


def flags_of(options: Iterable[Option], hidden: bool = False) -> list[Flag]:
    return [_flag(option, hidden) for option in by_name(options).values() if option.has_flag]


def ranks_flag() -> Flag:
    text = "Start mpiexec with this many ranks."
    return Flag("-n", "--ranks", type=click.IntRange(1), metavar="RANKS", help=text, section=RUN_SECTION)


def output_flag(default: str) -> Flag:
    text = f"Where results go.  [default: {default}]"
    return Flag("-o", "--output", type=PATH, default=default, metavar="DIR", help=text, section=RUN_SECTION)


def _flag(option: Option, hidden: bool) -> Flag:
    kinds = _kinds(option.type)
    text = option.help + " It can repeat." * option.repeats + (option.usual and f"  [default: {option.usual}]")
    name = as_flag(option.name, None)
    if kinds == {bool} and option.default_in_words:  # The input may turn it on, so a flag must turn it off.
        name += f"/--no-{name[2:]}"
    flag = partial(Flag, name, option.name, help=text, hidden=hidden, section=option.section)
    if kinds == {bool}:
        return flag(is_flag=True, default=None)
    if get_origin(option.type) is Literal:
        return flag(type=click.Choice(get_args(option.type)), multiple=True, callback=partial(_value, option, {str}))
    metavar = option.metavar or ("N" if kinds == {int} else "X" if kinds <= {float, list} else "TEXT")
    if option.name == "framework":
        flag = partial(
            flag, shell_complete=lambda _, __, start: [name for name in (*FRAMEWORKS, "auto") if name.startswith(start)]
        )
    return flag(
        type=PATH if option.is_path else None,
        metavar=metavar,
        multiple=True,
        callback=partial(_value, option, kinds),
    )


def _kinds(kind: Any) -> set[Any]:
    """The plain types and the containers that a type is made of."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _kinds(arguments[0])
    if origin in (Union, UnionType, list):
        return set().union(*map(_kinds, arguments), {list} if origin is list else ())
    return {origin or kind}


def _value(option: Option, kinds: set[Any], context: click.Context, flag: click.Parameter, given: Any) -> Any:
    if given is None or given == ():
        return None
    texts = given if option.repeats else given[-1:]
    if len(set(given)) > len(texts) and launched_rank() == 0:
        log.warning("%s is given %d times, and only the last, %s, is used", flag.opts[0], len(given), texts[0])
    if option.is_path:
        return str(texts[0])
    if dict in kinds and list not in kinds:
        return _by_site(texts)
    try:
        items = [item for text in texts for item in (option.parse(text) if option.parse else [text])]
    except ValueError as error:
        raise click.BadParameter(str(error)) from None
    if str not in kinds:
        items = [(click.FLOAT if float in kinds else click.INT).convert(item, flag, context) for item in items]
    elif kinds == {int, str}:
        items = [int(item) if item.isascii() and item.isdigit() else item for item in items]
    if (limits := option.range) and kinds == {int} and not limits.holds(items[0]):
        raise click.BadParameter(f"{items[0]} is out of range; it must be {limits}.")
    # `run` has a flag for a list of factors that another study takes one of.
    several = (option.parse or option.repeats) and (len(items) > 1 or kinds != {float, list})
    return items if several else items[0]


def _by_site(texts: Iterable[str]) -> str | dict[str, str]:
    """One value for every site, or SITE=VALUE for some."""
    pairs = [text.rpartition("=") for text in texts]
    if any(not site and (equals or len(pairs) > 1) for site, equals, _ in pairs):
        raise click.BadParameter("give one KIND for every site, or SITE=KIND for each of some.")
    return {site: value for site, _, value in pairs} if pairs[0][0] else pairs[0][2]
