"""Decorators for compiled kernels."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

from ptemri.compiled.kernel_cache import KernelCache
from ptemri.compiled.sealing import SealingCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities and NaN mark rejected points, so the flags that assume them away are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache the machine code."""
    # Left unset, forceinline is inherited from whichever caller comes first, and changes the rounding.
    options = _OPTIONS | {"forceinline": False, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=SealingCompiler, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """Paste a function that takes another kernel as an argument into its caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def by_class(declaration: Function) -> Function:
    """Stand for the kernel of this name on the class of the first argument, which is a NamedTuple."""
    name = declaration.__name__

    @functools.wraps(declaration, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def call(owner: Any, *arguments: Any) -> Any:
        return getattr(type(owner), name)(owner, *arguments)

    @overload(call, jit_options={"forceinline": True})
    def _(owner, *arguments):  # type: ignore[no-untyped-def]  # numba wants both signatures alike
        chosen = getattr(owner.instance_class, name)
        return lambda owner, *arguments: chosen(owner, *arguments)

    return cast(Function, call)


def would_be_cached(function: Any, *arguments: Any) -> bool:
    """Whether a call of this kernel would add it to the cache."""
    if not hasattr(function, "targetctx"):
        return False
    return not function._cache.load_overload(tuple(map(numba.typeof, arguments)), function.targetctx)
