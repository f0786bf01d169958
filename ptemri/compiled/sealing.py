"""A compiler whose kernels round alike in every process."""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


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


class SealingCompiler(Compiler):
    """numba's compiler, writing into a sealed library."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _SealedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
