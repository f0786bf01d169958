"""Decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from ptemri.compiled.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities and NaN mark rejected points, so the flags that assume them away are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


class _SealedLibrary(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels.

    numba gives each caller a copy, but binds the call to whichever copy the process loaded first. The copies
    round differently, so a result would depend on what was compiled or run before it.
    """

    def _finalize_specific(self) -> None:
        copies = [f for f in self._final_module.functions if f.linkage.name == "linkonce_odr"]
        for copy in copies:
            copy.linkage = "private"
        super()._finalize_specific()
        for copy in copies:  # so that this kernel's own callers hold one copy of each
            copy.linkage = "linkonce_odr"


class _SealingCompiler(Compiler):
    """numba's compiler, writing into a sealed library."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _SealedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache the machine code."""
    dispatcher = numba.njit(pipeline_class=_SealingCompiler, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """Paste a function that takes another kernel as an argument into its caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
