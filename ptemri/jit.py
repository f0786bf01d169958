"""Decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from ptemri.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities and NaN mark rejected points, so the flags that assume them away are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache the machine code."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """Paste a function that takes another kernel as an argument into its caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
