"""Running a cached kernel without importing Numba, which would be a third of every rank's start.

Numba compiles a kernel together with a wrapper that Python can call. That code needs only LLVM's linker and three small
C extensions of Numba's, which are loaded by themselves. All this leans on Numba's internals, so any other version of it
takes the usual way until the tests have passed on it.
"""

import ctypes
import importlib.machinery
import importlib.metadata
import importlib.util
import pickle
import sys
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

import llvmlite.binding as llvm

_TESTED = ("0.68.",)
# The wrapper unpickles the class of what it returns or raises, and Numba's function for that imports the rest of Numba.
# This one runs no Python, so that no signal's handler can cut it short.
_UNPICKLE = """
declare ptr @PyBytes_FromStringAndSize(ptr, i64)
declare ptr @PyObject_CallOneArg(ptr, ptr)
declare void @Py_DecRef(ptr)
define ptr @unpickle(ptr %data, i32 %size, ptr %hash) noinline optnone {{
  %length = sext i32 %size to i64
  %pickled = call ptr @PyBytes_FromStringAndSize(ptr %data, i64 %length)
  %found = call ptr @PyObject_CallOneArg(ptr inttoptr (i64 {loads} to ptr), ptr %pickled)
  call void @Py_DecRef(ptr %pickled)
  ret ptr %found
}}
"""
_loads = cache(pickle.loads)


class MachineCode(NamedTuple):
    code: bytes  # An object file.
    needs: list[str]  # The symbols that it uses and does not define.
    wrapper: str
    environment: str  # The symbol through which the wrapper finds its constants.
    constants: list[Any]

    @classmethod
    def of(cls, compiled: Any) -> "MachineCode | None":
        """From Numba's `CompileResult`."""
        if not numba_version().startswith(_TESTED):
            return None
        module = compiled.library._get_module_for_linking()
        needs = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
        return cls(
            compiled.library._get_compiled_object(),
            [name for name in needs if not name.startswith("llvm.")],
            compiled.fndesc.llvm_cpython_wrapper_name,
            compiled.fndesc.env_name,
            list(compiled.environment.consts),
        )

    def linked(self, name: str) -> Callable[..., Any] | None:
        """The function, which does not check its arguments' types. None if a symbol is missing, as LLVM would abort."""
        helpers, engine = _helpers(), _engine("")
        for symbol in self.needs:
            # If Numba is in use, it has given its own already.
            if llvm.address_of_symbol(symbol) is None:
                if symbol not in helpers:
                    return None
                llvm.add_symbol(symbol, helpers[symbol])
        engine.add_object_file(llvm.ObjectFileRef.from_data(self.code))
        engine.finalize_object()
        functions = _extension("numba._dynfunc")
        environment = functions.Environment({})
        environment.consts[:] = self.constants
        ctypes.c_void_p.from_address(engine.get_global_value_address(self.environment)).value = id(environment)
        address = engine.get_function_address(self.wrapper)
        return functions.make_function(sys.modules[__name__], name, "", address, environment, None)


@cache
def numba_version() -> str:
    try:
        return importlib.metadata.version("numba")
    except importlib.metadata.PackageNotFoundError:
        return str(importlib.import_module("numba").__version__)


def _engine(assembly: str) -> Any:
    """Each kernel has its own, so that no two can share a name."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=0, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(assembly), machine)
    # It is never freed, since an array that a kernel made may need that kernel's code as late as Python's exit.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(engine))
    return engine


@cache
def _helpers() -> dict[str, int]:
    """The addresses of Numba's functions in C, under the names that kernels call them by."""
    memory = _extension("numba.core.runtime._nrt_python")
    memory.memsys_use_cpython_allocator()  # As Numba does, and it cannot once there are arrays.
    found = {name if name.startswith("_") else f"NRT_{name}": address for name, address in memory.c_helpers.items()}
    for module in ("numba._helperlib", "numba._dynfunc"):
        found |= {f"numba_{name}": address for name, address in _extension(module).c_helpers.items()}
    return found | {"numba_unpickle": _engine(_UNPICKLE.format(loads=id(_loads))).get_function_address("unpickle")}


@cache
def _extension(name: str) -> ModuleType:
    """Without the packages that hold it. If they are imported later, Python does not start it a second time."""
    if name in sys.modules:
        return sys.modules[name]
    package = importlib.util.find_spec("numba")
    assert package is not None and package.submodule_search_locations is not None
    folder = "/".join([package.submodule_search_locations[0], *name.split(".")[1:-1]])
    spec = importlib.machinery.PathFinder.find_spec(name, [folder])
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules.pop(name, None)
    return module
