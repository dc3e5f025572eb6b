"""Lazy Numba: a kernel is a plain function, compiled only when the work repays loading the compiler."""

import sys
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_LOADING_SECONDS = 0.4
_kernels: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Mark a function of flat arrays as compilable.

    It may call other kernels of its own file only: Numba's cache notices changes to that file alone.
    A call should return within a fraction of a second, since Ctrl-C waits for it.
    """
    _kernels.add(function)
    return function


def worth_compiling(seconds: float) -> bool:
    """Whether work that takes about this long without Numba should use it."""
    return seconds > _LOADING_SECONDS or "numba" in sys.modules


def compiled(function: Function) -> Function:
    """The machine-code form of a kernel. It releases the interpreter lock."""
    return cast(Function, _compile(function))


@cache
def _compile(function: FunctionType) -> Any:
    import numba

    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        callee = scope.get(name)
        if isinstance(callee, FunctionType) and callee in _kernels and callee is not function:
            scope[name] = _compile(callee)
    twin = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    try:
        dispatcher = numba.njit(twin, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
        dispatcher = numba.njit(twin, nogil=True, error_model="numpy")
    scope[function.__name__] = dispatcher
    return dispatcher
