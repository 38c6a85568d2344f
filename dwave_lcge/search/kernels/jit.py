"""How the kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, passing an array costs no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Unsigned indices spare numba's check for negative ones, but mixed with signed they become floats.
signed = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """An entry point: cached on disk, and run without the GIL."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder to cache in
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """A function that only compiled code calls, inlined so that its tuples are never copied."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(Function, compiled)


def view(function: Function) -> Function:
    """A helper that returns part of an array, which without the runtime must be inlined early."""
    return cast(Function, numba.njit(inline="always")(function))
