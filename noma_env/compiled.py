"""Decorators that compile a function with numba and cache the result on disk.

Kernels are serial: `parallel=True` kills forked workers and resets torch's thread count.
"""

import contextlib
import functools
import inspect
import sys
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Pass this from one kernel to another. A literal `False` would compile the callee a second time.
FALSE: Any = np.bool_(False)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate and return arrays."""
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """Compile a function that neither allocates nor returns an array.

    It runs without reference counting, which otherwise costs more than a small network's arithmetic.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    # Numba's cache watches only a function's own file, so it would keep stale copies of the kernels
    # that the function calls. The cache entry is named after `__qualname__`: put their sources in it.
    name = function.__qualname__
    dispatcher = numba.njit(error_model="numpy", nogil=True, **options)(function)
    if is_jitted(dispatcher):
        # With no source file or no writable cache folder, each process compiles afresh.
        with contextlib.suppress(RuntimeError, OSError):
            function.__qualname__ = f"{name}_{_fingerprint(function.__module__):08x}"
            dispatcher.enable_caching()
        function.__qualname__ = name
    return cast(Function, dispatcher)


@functools.cache
def _fingerprint(module_name: str) -> int:
    """Hash a module's source with that of every module whose kernels it imports by name."""
    module = sys.modules[module_name]
    callees = {value.py_func.__module__ for value in vars(module).values() if is_jitted(value)}
    inherited = [_fingerprint(name) for name in sorted(callees - {module_name})]
    return zlib.crc32(f"{inspect.getsource(module)}{inherited}".encode())
