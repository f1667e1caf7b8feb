"""A user's own function: found by its file or its module, sent to the ranks, and named when it fails."""

import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from hpcstoch.core.errors import InputError, UserCodeError
from hpcstoch.core.fingerprint import fingerprint_of, is_our_file, is_users_file, source_fingerprint

_searched: list[str] = []  # The folders that we have added to Python's path.


@dataclass(frozen=True)
class UserCode:
    label: str  # As its user would write it, such as mine.py:fit, but with no folder.
    name: str  # For datasets and tables, such as mine.fit.
    fingerprint: str
    find: Callable[[], Callable[..., Any]]  # Gives the function, on any rank.

    @classmethod
    def of(cls, given: str | Callable[..., Any], read: Callable[[Path], bytes]) -> "UserCode":
        """Take FILE.py:NAME, PACKAGE.MODULE:NAME or the function itself, and run none of it. `read` reads a file."""
        if not isinstance(given, str):
            inner = getattr(given, "func", given)
            module, name = getattr(inner, "__module__", ""), getattr(inner, "__name__", type(inner).__name__)
            label = name if module in ("", None, "__main__") else f"{module}:{name}"
            return cls(label, _as_name(label), fingerprint_of(given), _InMemory(given))
        place, _, name = given.rpartition(":")
        if place.endswith(".py"):
            path = Path(place).expanduser().absolute()
            source, place, folder = read(path), path.name, path.parent
            module = partial(_module_of_file, path, source)
        elif all(map(str.isidentifier, place.split("."))):
            source, folder = f"import {place}".encode(), Path.cwd()
            module = partial(_module, place, folder)
        else:
            raise InputError(
                f"{given!r} must be a file and a function, as mine.py:function, or package.module:function"
            )
        _search_in(folder)
        label, find = f"{place}:{name}", partial(_attribute, module, name)
        return cls(label, _as_name(label.replace(".py:", ":")), source_fingerprint(source, place), find)

    def loaded(self) -> Callable[..., Any]:
        with failures_named(self.label, "as it was loaded"):
            function = self.find()
        if not callable(function):
            place, _, name = self.label.rpartition(":")
            raise InputError(f"{self.label}: {place} has no function {name!r}")
        return function

    @property
    def is_in_memory(self) -> bool:
        return isinstance(self.find, _InMemory)


def _as_name(label: str) -> str:
    return re.sub(r"[^\w.+-]", "", label.replace(":", "."), flags=re.A).lstrip("._+-") or "function"


@dataclass(frozen=True)
class _InMemory:
    """A function that may be in a notebook, and so in no file that another rank could import."""

    function: Callable[..., Any]

    def __call__(self) -> Callable[..., Any]:
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpickled, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise InputError(
                f"the function cannot be sent to the other ranks ({error}); put it in a file, and name it as "
                "mine.py:function"
            ) from None


@cache
def _unpickled(pickled: bytes) -> _InMemory:
    import cloudpickle

    return _InMemory(cloudpickle.loads(pickled))


def _attribute(module: Callable[[], Any], name: str) -> Any:
    return reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module())


def _search_in(folder: Path) -> None:
    """It comes after the libraries, so that it hides none, and before the folders of earlier studies."""
    if str(folder) not in sys.path or str(folder) in _searched:
        _searched[:] = dict.fromkeys([str(folder), *(one for one in _searched if one in sys.path)])
        sys.path[:] = [*(one for one in sys.path if one not in _searched), *_searched]
        importlib.invalidate_caches()


def _module(name: str, folder: Path) -> ModuleType:
    _search_in(folder)
    return importlib.import_module(name)


@cache
def _module_of_file(path: Path, source: bytes) -> ModuleType:
    """Every rank runs the text that rank 0 read, even if the file is out of its reach or has been edited since."""
    _search_in(path.parent)
    module = ModuleType(f"hpcstoch_user_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, path, "exec"), vars(module))
    return module


@contextmanager
def failures_named(label: str, when: str, ours: type[InputError] = UserCodeError) -> Iterator[None]:
    """Turn what the user's code raises into an error that names their file and line. `ours` are let through."""
    try:
        yield
    except (ours, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise UserCodeError(f"{failure_in_words(error, label)} ({when})") from error


def failure_in_words(error: BaseException, label: str) -> str:
    """Name the user's file and line, or else the `label` of their code, and then what was raised."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if frame.filename != __file__]
    theirs = [frame for frame in frames if is_users_file(frame.filename)]
    theirs = theirs or [frame for frame in frames if not is_our_file(frame.filename)][:1] * (":" in label)
    where = f"{theirs[-1].filename}, line {theirs[-1].lineno}" if theirs else label
    if isinstance(error, SyntaxError):
        where = f"{error.filename}, line {error.lineno}"
    return f"{where}: {type(error).__name__}: {error}"
