"""Options as the keyword parameters of a public function, for `help()` and for completion."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from functools import reduce
from operator import or_
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from hpcstoch.core.option import Option, by_name

Function = TypeVar("Function", bound=Callable[..., Any])
_WIDTH = 108


def takes_options(options: Iterable[Option]) -> Callable[[Function], Function]:
    """Show the function's `**options` as these parameters, each documented. The function itself checks them.

    Each defaults to None, which leaves it to the Cobre case, to the study file, or else to the stated default.
    """
    declared = list(by_name(options).values())

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        own = [parameter for parameter in signature.parameters.values() if parameter.kind != parameter.VAR_KEYWORD]
        keywords = [
            inspect.Parameter(o.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=bare(o.type) | None)
            for o in declared
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])
        heading = [inspect.cleandoc(function.__doc__ or ""), "", "Other Parameters", "----------------"]
        function.__doc__ = "\n".join([*heading, *map(_documented, declared)])
        return function

    return decorate


def bare(kind: Any) -> Any:
    """The type without its ranges."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return bare(arguments[0])
    if origin in (Union, UnionType):
        return reduce(or_, map(bare, arguments))
    return origin[tuple(map(bare, arguments))] if origin in (list, dict) else kind


def _documented(option: Option) -> str:
    limits = option.range and f" It must be {option.range}."
    text = option.help + (limits or "") + (option.usual and f" Default: {option.usual}.")
    return option.name + "\n" + textwrap.fill(text, _WIDTH, initial_indent="    ", subsequent_indent="    ")
