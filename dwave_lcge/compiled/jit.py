"""How the kernels are compiled and cached.

Patches to numba's private classes make compiling quicker. A change to those classes could crash the
process, so any version of numba but the one that was tried takes its public, slower way.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import gc
import hashlib
import shutil
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from importlib import resources
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import codegen, compiler, event
from numba.core.compiler_lock import global_compiler_lock

from dwave_lcge.compiled.errors import KNOWN_TO_WORK, NumbaError
from dwave_lcge.support.threads import AWAITED_BY_FORKS

if numba.config.DISABLE_JIT:
    raise NumbaError(
        "the search is compiled code and can't run with NUMBA_DISABLE_JIT=1: unset that variable, "
        "or fill the cache or save a template in a process without it"
    )

AWAITED_BY_FORKS.append(global_compiler_lock)

Function = TypeVar("Function", bound=Callable[..., Any])

_MAY_PATCH = numba.__version__.split(".")[:2] == KNOWN_TO_WORK.split(".")[:2]

# Without numba's runtime, passing an array costs no reference counting.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

# Unsigned indices spare numba's check for negative ones, but mixed with signed they become floats.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


@functools.cache
def _sources_digest(package: str) -> str:
    """Of a kernel's folder, and of this one, which decides how it is compiled."""
    files = [file for name in (package, __package__) for file in resources.files(name).iterdir()]
    files = [file for file in files if file.name.endswith((".py", ".pyc"))]
    digest = hashlib.sha256()
    for file in sorted(files, key=lambda file: file.name):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


class _CacheFolder:
    """Where the kernels go when numba finds no folder that it can write to."""

    missing = False
    borrowed: str | None = None  # a temporary one, which lets helper processes compile for this one


cache_folder = _CacheFolder()


def _cached(function: Function) -> Any:
    with contextlib.suppress(RuntimeError):
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    cache_folder.missing = True
    usual = numba.config.CACHE_DIR
    try:
        if cache_folder.borrowed is None:
            cache_folder.borrowed = tempfile.mkdtemp(prefix="dwave-lcge-")
            atexit.register(shutil.rmtree, cache_folder.borrowed, ignore_errors=True)
        numba.config.CACHE_DIR = cache_folder.borrowed
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except (OSError, RuntimeError):
        cache_folder.borrowed = None
        return None
    finally:
        numba.config.CACHE_DIR = usual


def kernel(function: Function) -> Function:
    """An entry point: cached on disk, and run without the GIL."""
    if (compiled := _cached(function)) is None:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    if _MAY_PATCH:
        # numba's own stamp covers this function's file, and not those of its inlined helpers.
        cache = compiled._cache
        cache._cache_file._source_stamp = _sources_digest(function.__module__.rpartition(".")[0])
        cache.save_overload = functools.partial(_save_or_warn, cache.save_overload)
    return cast(Function, compiled)


def _save_or_warn(save: Callable[..., None], *arguments: Any) -> None:
    try:
        save(*arguments)
    except OSError as error:
        message = f"cannot keep the compiled search for later runs: {error.strerror or error}"
        warnings.warn(message, stacklevel=1)


class _NoEngine:
    """Stands in for the code generator where a helper would get machine code of its own."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return (lambda *_: None) if name == "set_env" else getattr(self._generator, name)


class _InlinedLibrary(codegen.JITCodeLibrary):
    """A helper's code. Optimising and assembling it apart from its kernel would be wasted time."""

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _HelperCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *arguments: Any) -> None:
        super().__init__(typing, target, _InlinedLibrary(target.codegen(), "helper"), *arguments)


def helper(function: Function) -> Function:
    """A function that only compiled code calls, inlined so that its tuples are never copied."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": True}
    options |= {"pipeline_class": _HelperCompiler} if _MAY_PATCH else {}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """A helper that returns part of an array, which without the runtime must be inlined early."""
    return cast(Function, numba.njit(inline="always")(function))


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


class _RefuseToCompile(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, started: Any) -> None:
        if threading.get_ident() == self._thread:
            raise NotCachedError

    def on_end(self, ended: Any) -> None:
        pass


@contextlib.contextmanager
def cached_only() -> Iterator[None]:
    """Within this block, a kernel that is not in the cache raises ``NotCachedError``."""
    with event.install_listener("numba:compile", _RefuseToCompile()):
        yield


def compile_quickly() -> None:
    """The kernels' loops are short: unrolling and vectorising them only costs compile time.

    So does collecting garbage.
    These settings hold for a whole process, so only helper processes make them.
    """
    gc.disable()
    numba.config.LOOP_VECTORIZE = 0
    llvmlite.binding.set_option("", "--unroll-runtime=false")
