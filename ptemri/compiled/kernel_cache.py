"""A disk cache for compiled kernels that cannot go stale, and that any number of ranks can share.

numba's own cache misses edits to callees in other files, and ranks that write it together can file one
signature's code under another's. Here each entry is one file, written whole, and named after the text of
every ptemri module that the kernel's module, or that of an argument's class, imports, directly or not.
"""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ptemri.compiled.disk_cache import entry_name, fingerprint, read_entry, write_entry


class KernelCache(NullCache):
    """The cache of one function. Any trouble with the disk only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        code = function.__code__
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._sources = (fingerprint(Path(code.co_filename)), code.co_firstlineno)
        self._closure = function.__closure__ or ()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if content := read_entry(self._file_name(sig, target_context.codegen())):
            signature, compiled = pickle.loads(content)
            if signature == sig:
                return CompileResult._rebuild(target_context, *compiled)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses, which hold in this process only
            return
        write_entry(self._file_name(sig, cres.codegen), dumps((sig, cres._reduce())))

    def _file_name(self, signature: Any, codegen: Any) -> str:
        captured = [dumps(cell.cell_contents) for cell in self._closure]
        libraries = [library.__version__ for library in (numba, llvmlite, np)]
        tools = (sys.version_info[:2], libraries, codegen.magic_tuple())
        options = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
        classes = sorted({fingerprint(file) for file in _class_files(signature)})
        key = repr((self._sources, classes, str(signature), captured, tools, options))
        return entry_name(self._name, key.encode())


def _class_files(kinds: Iterable[Any]) -> Iterator[Path]:
    """Where the named tuples among some numba types are defined: `by_class` takes kernels from there."""
    for kind in kinds:
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield Path(getattr(sys.modules.get(kind.instance_class.__module__), "__file__", None) or "")
        if isinstance(kind, numba.types.BaseTuple):
            yield from _class_files(kind.types)
