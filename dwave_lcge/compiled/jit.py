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
from typing import TYPE_CHECKING, Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import codegen, compiler, event
from numba.core.compiler_lock import global_compiler_lock

from dwave_lcge.compiled.errors import KNOWN_TO_WORK, NumbaError
from dwave_lcge.support.threads import AWAITED_BY_FORKS

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.dispatcher import Dispatcher

if numba.config.DISABLE_JIT:
    raise NumbaError(
        "the search is compiled code and can't run with NUMBA_DISABLE_JIT=1: unset that variable, "
        "or fill the cache or save a template in a process without it"
    )

AWAITED_BY_FORKS.append(global_compiler_lock)

Function = TypeVar("Function", bound=Callable[..., Any])

# Only the major and the minor version have to match.
_MAY_PATCH = numba.__version__.split(".")[:2] == KNOWN_TO_WORK.split(".")[:2]

_OPTIONS: dict[str, object] = {
    "_nrt": False,  # without numba's runtime, passing an array costs no reference counting
    "error_model": "numpy",  # no check for division by zero
    "no_cfunc_wrapper": True,  # nothing calls these from C
}

# Conversions to 64 bits, which the type checker is to take for plain integers.
# Unsigned indices spare numba's check for negative ones, but mixed with signed they become floats.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


@functools.cache
def _sources_digest(package: str) -> str:
    """Return a hash of a kernel's folder and of this one, which decides how it is compiled."""
    files = [file for name in (package, __package__) for file in resources.files(name).iterdir()]
    files = [file for file in files if file.name.endswith((".py", ".pyc"))]
    digest = hashlib.sha256()
    for file in sorted(files, key=lambda file: file.name):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


class _CacheFolder:
    """Where the kernels go when numba finds no folder that it can write to."""

    is_missing = False  # numba found none
    temporary: str | None = None  # used instead, so that helper processes can compile for this one


cache_folder = _CacheFolder()


def _jit_with_cache(function: Callable[..., object]) -> Dispatcher | None:
    """Wrap a kernel so that it is cached on disk, in a temporary folder if numba finds no other.

    Return None if there is no temporary folder either.
    """
    with contextlib.suppress(RuntimeError):  # numba's error for having no folder
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    cache_folder.is_missing = True
    configured = numba.config.CACHE_DIR
    try:
        if cache_folder.temporary is None:
            cache_folder.temporary = tempfile.mkdtemp(prefix="dwave-lcge-")
            atexit.register(shutil.rmtree, cache_folder.temporary, ignore_errors=True)
        numba.config.CACHE_DIR = cache_folder.temporary
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except (OSError, RuntimeError):
        cache_folder.temporary = None
        return None
    finally:
        numba.config.CACHE_DIR = configured


def kernel(function: Function) -> Function:
    """Mark a compiled function that Python calls. It is cached on disk and runs without the GIL."""
    compiled = _jit_with_cache(function)
    if compiled is None:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    if _MAY_PATCH:
        # numba's own stamp covers this function's file, and not those of its inlined helpers.
        package, _, _ = function.__module__.rpartition(".")
        cache = compiled._cache
        cache._cache_file._source_stamp = _sources_digest(package)
        cache.save_overload = functools.partial(_save_or_warn, cache.save_overload)
    return cast(Function, compiled)


def _save_or_warn(save: Callable[..., None], *arguments: object) -> None:
    """Save a compiled kernel. If the disk refuses, warn and go on, since the kernel still runs."""
    try:
        save(*arguments)
    except OSError as error:
        message = f"cannot keep the compiled search for later runs: {error.strerror or error}"
        warnings.warn(message, stacklevel=1)


class _CodegenWithoutEngine:
    """numba's code generator without ``set_env``, which needs machine code that helpers lack."""

    def __init__(self, generator: codegen.Codegen) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        if name == "set_env":
            return lambda *_: None
        return getattr(self._generator, name)


class _InlinedLibrary(codegen.JITCodeLibrary):
    """A helper's code. Optimising and assembling it apart from its kernel would be wasted time."""

    @property
    def codegen(self) -> _CodegenWithoutEngine:
        return _CodegenWithoutEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _HelperCompiler(compiler.Compiler):
    """numba's compiler, with an ``_InlinedLibrary`` in place of the usual library."""

    def __init__(
        self, typing: object, target: BaseContext, _library: object, *arguments: object
    ) -> None:
        super().__init__(typing, target, _InlinedLibrary(target.codegen(), "helper"), *arguments)


def helper(function: Function) -> Function:
    """Mark a function that only compiled code calls. It is inlined, so no tuple is copied."""
    options: dict[str, object] = {"no_cpython_wrapper": True, "forceinline": True}
    if _MAY_PATCH:
        options["pipeline_class"] = _HelperCompiler
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """Mark a helper that returns part of an array.

    Without numba's runtime no function can return one, so numba inlines this before compiling it.
    """
    return cast(Function, numba.njit(inline="always")(function))


class NotCachedError(Exception):
    """A kernel would have to be compiled."""


class _RefuseToCompile(event.Listener):
    """Raises ``NotCachedError`` when numba starts to compile on the thread that made this."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, started: event.Event) -> None:
        if threading.get_ident() == self._thread:
            raise NotCachedError

    def on_end(self, ended: event.Event) -> None:
        pass


@contextlib.contextmanager
def cached_only() -> Iterator[None]:
    """Within this block, a kernel that is not in the cache raises ``NotCachedError``."""
    with event.install_listener("numba:compile", _RefuseToCompile()):
        yield


def compile_quickly() -> None:
    """Turn off garbage collection, loop unrolling and vectorising, to save compile time.

    The kernels' loops are short, so they gain nothing from the last two. These settings hold for a
    whole process, so only helper processes make them.
    """
    gc.disable()
    numba.config.LOOP_VECTORIZE = 0
    llvmlite.binding.set_option("", "--unroll-runtime=false")
