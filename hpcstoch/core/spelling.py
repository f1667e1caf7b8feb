"""A message names a setting, and the face that its user works through spells it: as a flag, a keyword or a key."""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Spelling = Callable[[str, object], str]
# Python has its own use for these words, so a keyword differs from its flag.
RESERVED = {"yields": "yield", "parameters": "set"}


def as_keyword(name: str, value: object) -> str:
    return f"the option {name}" if value is None else f"{name}={value!r}"


def as_flag(name: str, value: object) -> str:
    flag = "--" + RESERVED.get(name, name).replace("_", "-")
    return flag if value is None or value is True else f"{flag} {value}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


def setting(name: str, value: object = None) -> str:
    """For a message: a setting, or a setting with this value, as its user would write it."""
    return _spelling.get()(name, value)


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


def spelled_as_keys(names: Collection[str], place: str) -> AbstractContextManager[None]:
    """These settings were written in `place`, such as a study file, so that is where the user should change them."""
    otherwise = _spelling.get()

    def as_key(name: str, value: object) -> str:
        if name not in names:
            return otherwise(name, value)
        return f"{name} in {place}" if value is None else f"{name} = {json.dumps(value)} in {place}"

    return spelled(as_key)
