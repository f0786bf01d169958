"""Decorators for compiled kernels, with a disk cache that cannot go stale.

numba's own cache misses edits to callees in other files. Here each module's cache folder is named after
the text of every ptemri module that it imports, directly or not.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (ptemri[\w.]*) import", re.MULTILINE)
# Infinities and NaN mark rejected points, so the flags that assume them away are left out.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}


@functools.cache
def _text(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.exists() else ""


@functools.cache
def _cache_folder(module: str) -> str:
    seen, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen.add(name)
            waiting += _IMPORT.findall(_text(name))
    contents = [numba.__version__, str(numba.config.BOUNDSCHECK), *map(_text, sorted(seen))]
    digest = hashlib.sha256("".join(contents).encode()).hexdigest()[:16]
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ptemri"
    return str(Path(os.environ.get("NUMBA_CACHE_DIR") or home) / digest)


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache the machine code."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(function.__module__)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def generic(function: Function) -> Function:
    """Paste a function that takes another kernel as an argument into its caller, which can then be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
