"""Inlined helpers have no cached code of their own, so Python must not call their compiled form."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def plain(helper: Function) -> Function:
    """The Python function behind a compiled one."""
    return cast(Function, getattr(helper, "py_func", helper))
