"""A kernel's cache, in place of Numba's own, which numbers its files with no lock and runs whatever is in them.

An entry holds the machine code by itself, for calls from Python, and Numba's whole state, for compiling its callers.
"""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from hpcstoch.numerics import compile_lock, signature
from hpcstoch.numerics.cache_file import read_entry, write_entry
from hpcstoch.numerics.machine_code import MachineCode


class KernelCache:
    def __init__(self, folder: Path, function: Callable[..., object]) -> None:
        self.cache_path, self._function = folder, function

    def machine_code(self, arguments: tuple[Any, ...]) -> MachineCode | None:
        content = self._read(signature.of_value(arguments))
        return None if content is None else pickle.loads(content)[0]

    def serve(self, dispatcher: Any) -> None:
        """Numba has no public way to give a function another cache. If these private ones go, every run compiles."""
        from numba.core.compiler import CompileResult

        if hasattr(dispatcher, "_cache") and all(hasattr(CompileResult, name) for name in ("_reduce", "_rebuild")):
            dispatcher._cache, dispatcher.compile = self, compile_lock.releasing(dispatcher.compile)

    def load_overload(self, types: Any, context: Any) -> Any:
        """The dispatcher calls this and the next."""
        from numba.core.compiler import CompileResult

        content = self._read(described := signature.of_type(tuple(types)))
        if content is None and compile_lock.acquire(self.cache_path):
            content = self._read(described)
        if content is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(pickle.loads(content)[1]))

    def save_overload(self, types: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        # Such code holds addresses, which mean nothing to another process.
        if compiled.lifted or compiled.library.has_dynamic_globals:
            return
        content = pickle.dumps((MachineCode.of(compiled), dumps(compiled._reduce())))
        write_entry(self.cache_path, self._function.__name__, self._key(signature.of_type(tuple(types))), content)

    def _read(self, described: object) -> memoryview | None:
        return read_entry(self.cache_path, self._function.__name__, self._key(described))

    def _key(self, described: object) -> bytes:
        """All that the code depends on. The folder's name stands for the callees, the versions and the processor."""
        function, code = self._function, self._function.__code__
        source = (function.__module__, function.__qualname__, code.co_firstlineno, _source_hash(code.co_filename))
        return repr((self.cache_path.name, source, described)).encode()


@cache
def _source_hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
