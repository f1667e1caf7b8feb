"""Write hpcstoch/__init__.pyi, from which type checkers and editors learn the keywords that the options make.

Run it after a change to an option. A test fails until then.
"""

import inspect
import re
import subprocess
import sys
import textwrap
from pathlib import Path
from types import UnionType
from typing import Literal, Union, get_args, get_origin

import hpcstoch

STUB = Path(hpcstoch.__file__).with_suffix(".pyi")
_HEAD = """# scripts/write_stub.py writes this file from the options' declarations. Do not edit it.

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from hpcstoch.engine.inputs import AnyInput
from hpcstoch.formats.text import Location
from hpcstoch.parallel.world import Communicator
from hpcstoch.studies import solver as _solver
"""


def _definition(name: str, function: object) -> str:
    """The parameters that are written out in the source keep their annotations as they are spelt there."""
    written = re.search(r"def \w+\((.*?),\s*\*\*options: Any,?\s*\) -> (\w+):", inspect.getsource(function), re.S)
    own, parameters = " ".join(written[1].replace('"', "").split()), inspect.signature(function).parameters
    code = function.__code__
    added = list(parameters.values())[code.co_argcount + code.co_kwonlyargcount :]
    keywords = [f"{parameter.name}: {_spelt(parameter.annotation)} = None" for parameter in added]
    star = [] if "*," in own else ["*"]
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return f"def {name}({', '.join([own, *star, *keywords])}) -> {written[2]}:\n{docstring}\n"


def _spelt(kind: object) -> str:
    if isinstance(kind, type) and not get_args(kind):
        return "None" if kind is type(None) else kind.__name__
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return f"Literal[{', '.join(map(repr, arguments))}]"
    if origin in (Union, UnionType):
        return " | ".join(map(_spelt, arguments))
    return f"{origin.__name__}[{', '.join(map(_spelt, arguments))}]" if origin else "Any"


def stub() -> str:
    imports, definitions = [], []
    for name in hpcstoch.__all__:
        value = getattr(hpcstoch, name)
        if name == "StochasticLayer":
            method = textwrap.indent(_definition("__init__", value.__init__), "    ")
            definitions.append(f"class {name}(_solver.{name}):\n{method}")
        elif hasattr(value, "__signature__"):
            definitions.append(_definition(name, value))
        else:
            imports.append(f"from {getattr(value, '__module__', 'hpcstoch.core.version')} import {name}\n")
    return "\n".join([_HEAD + "".join(imports), f"__all__ = {hpcstoch.__all__}\n", *definitions])


def formatted() -> str:
    text = stub()
    for command in (["check", "--select", "I", "--fix", "--quiet"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--stdin-filename", str(STUB), "-"]
        text = subprocess.run(ruff, input=text, capture_output=True, text=True, check=True).stdout
    return text


if __name__ == "__main__":
    STUB.write_text(formatted())
