"""Decorators that compile a function with numba and cache the result on disk.

Kernels are serial: `parallel=True` kills forked workers and resets torch's thread count.
"""

import functools
import inspect
import re
import sys
import zlib
from collections.abc import Callable
from enum import EnumType
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

from noma_env.support import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_LEAF_OPTIONS = _OPTIONS | {"_nrt": False, "forceinline": True}

# The entries of `numba.config` that change the machine code. Numba's own index tells processors apart.
_CODE_OPTIONS = ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML")

# Pass this from one kernel to another. A literal `False` would compile the callee a second time.
FALSE: Any = np.bool_(False)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate and return arrays."""
    return function if numba.config.DISABLE_JIT else cast(Function, _cached(function, _OPTIONS | {"_nrt": True}))


def leaf(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array.

    It runs without reference counting, which otherwise costs more than a small network's arithmetic.
    """
    return function if numba.config.DISABLE_JIT else cast(Function, _cached(function, _LEAF_OPTIONS))


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    dispatcher = numba.jit(**settings)(function)
    kernel_cache.watch(dispatcher, _enable_caching(dispatcher, settings))
    return dispatcher


def _enable_caching(dispatcher: Any, settings: dict[str, Any]) -> str | None:
    """Cache a kernel on disk, and return its name there."""
    # Numba's cache watches only a function's own file, so it would keep stale copies of the kernels that the
    # function calls and of the constants that it imports, and ignore a change of options. The cache entry is named
    # after `__qualname__`: put a hash of them all in it.
    function = dispatcher.py_func
    name = function.__qualname__
    try:
        made_of = _fingerprint(sys.modules[function.__module__]), settings, _compiler()
        function.__qualname__ = f"{name}_{zlib.crc32(repr(made_of).encode()):08x}"
        dispatcher.enable_caching()
        return function.__qualname__
    except (RuntimeError, OSError):
        return None  # With no source file or no writable cache folder, each process compiles afresh.
    finally:
        function.__qualname__ = name


def _compiler() -> tuple[Any, ...]:
    """Return numba's release, its options, and this module's hash."""
    options = [repr(getattr(numba.config, name, None)) for name in _CODE_OPTIONS]
    return numba.__version__, options, _read(sys.modules[__name__])[0]


def _fingerprint(module: ModuleType) -> int:
    """Hash all that numba may build into a module's kernels: its source, and the values bound so far."""
    source, attributes = _read(module)
    values = {name: value for name, value in vars(module).items() if not name.startswith("__")}
    for owner, name in attributes:  # These are used as `owner.name`, and not imported by name.
        if isinstance(values.get(owner), ModuleType):
            values[f"{owner}.{name}"] = vars(values[owner]).get(name)
    return zlib.crc32(f"{source}{[_built_in(value, module) for value in values.values()]}".encode())


_finished_fingerprint = functools.cache(_fingerprint)  # for a module whose import is over


@functools.cache
def _read(module: ModuleType) -> tuple[int, list[tuple[str, str]]]:
    """Return the hash of a module's source, and each `owner.name` in it."""
    source = inspect.getsource(module)
    return zlib.crc32(source.encode()), sorted(set(re.findall(r"\b(\w+)\.(\w+)", source)))


def _built_in(value: Any, user: ModuleType) -> Any:
    """Return what a kernel of the module `user` would keep of a value, in a form with one text in all runs."""
    if is_jitted(value):
        home = sys.modules[value.py_func.__module__]
        return None if home is user else _finished_fingerprint(home)
    if isinstance(value, tuple):
        return [_built_in(item, user) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, zlib.crc32(value.tobytes())
    if isinstance(value, EnumType):
        return [(member.name, _built_in(member.value, user)) for member in value]  # type: ignore[var-annotated]
    if isinstance(value, type):
        return getattr(value, "_fields", None)  # A named tuple's fields are compiled to their places.
    return value if isinstance(value, int | float | complex | str | np.generic) else None
