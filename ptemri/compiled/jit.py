"""Decorators for compiled kernels."""

import functools
import pkgutil
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Infinities and NaN mark rejected points, so the flags that assume them away are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}

# What the sealing and the kernel cache use, and any release of numba may drop.
_PRIVATE_NAMES = (
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.codegen:JITCodeLibrary._finalize_specific",
    "numba.core.codegen:JITCodeLibrary.enable_object_caching",
    "numba.core.codegen:JITCodeLibrary.has_dynamic_globals",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.compiler:Compiler.compile_extra",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler:CompileResult.codegen",
    "numba.core.cpu:CPUContext.codegen",
    "numba.core.cpu:CPUContext.refresh",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.serialize:dumps",
)


def _exists(name: str) -> bool:
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


_MISSING = [name for name in _PRIVATE_NAMES if not _exists(name)]
if _MISSING:
    warnings.warn(
        f"numba {numba.__version__} lacks {_MISSING[0]}, so ptemri compiles its kernels afresh in every "
        "process, and a seed may not repeat a run to the last digit; an older numba avoids both",
        RuntimeWarning,
        stacklevel=1,
    )
else:
    from ptemri.compiled.kernel_cache import KernelCache
    from ptemri.compiled.sealing import SealingCompiler


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache the machine code."""
    if _MISSING:  # and without numba's own cache, which goes stale
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # Left unset, forceinline is inherited from whichever caller comes first, and changes the rounding.
    options = _OPTIONS | {"forceinline": False, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=SealingCompiler, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    private = {} if _MISSING else {"no_cfunc_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **private, **_OPTIONS)(function))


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
    if _MISSING or not hasattr(function, "targetctx"):
        return False
    return not function._cache.load_overload(tuple(map(numba.typeof, arguments)), function.targetctx)
