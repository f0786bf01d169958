"""Kernels under a numba that lacks one of the private names that ptemri uses."""

import importlib
import math
import pkgutil
import sys

import pytest

import ptemri.compiled.jit


@pytest.mark.parametrize(
    "name",
    [
        "numba.core.codegen:JITCodeLibrary",
        "numba.core.compiler:Compiler",
        "numba.core.caching:NullCache",
        "numba.core.serialize:dumps",
        "numba.core.compiler:CompileResult._reduce",
    ],
)
def test_kernels_still_compile_and_the_user_is_told(name, monkeypatch):
    module, _, path = name.partition(":")
    owner, _, attribute = path.rpartition(".")
    with monkeypatch.context() as patch:  # numba itself needs the name back in order to compile
        patch.delattr(pkgutil.resolve_name(f"{module}:{owner}"), attribute)
        patch.setattr(ptemri.compiled, "jit", ptemri.compiled.jit)
        patch.delitem(sys.modules, "ptemri.compiled.jit")
        with pytest.warns(RuntimeWarning, match=f"lacks {name}"):
            jit = importlib.import_module("ptemri.compiled.jit")

    @jit.inlined
    def inverse(x):
        return 1 / x

    @jit.kernel
    def twice_inverse(x):
        return 2 * inverse(x)

    assert twice_inverse(4.0) == 0.5 and twice_inverse(0.0) == math.inf
    assert len(twice_inverse.nopython_signatures) == 1
    assert type(twice_inverse._cache).__module__.startswith("numba")
    assert not jit.would_be_cached(jit.kernel(lambda: 0))


def test_the_installed_numba_needs_no_fallback():
    assert type(ptemri.compiled.jit.kernel(lambda: 0)._cache).__name__ == "KernelCache"
