"""Load the kernels that a search needs, and compile them first if this install has not yet."""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from dwave_lcge.compiled.errors import blaming_numba
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.processes import python_module
from dwave_lcge.support.threads import CopyableLock, importing

with blaming_numba():
    from dwave_lcge.compiled import jit


class Warmup(NamedTuple):
    """A function of a module that runs a kernel on a tiny input."""

    run: Callable[[], object]
    seconds: float  # about, to compile: two helper processes share the kernels by it


_loading = CopyableLock()
_loaded: set[Warmup] = set()


def load_kernels(budget: Budget, kernels: Sequence[Warmup]) -> None:
    """Make the kernels ready. The time for that, or for waiting on it, goes back to the clock."""
    if _loaded.issuperset(kernels):
        return
    with budget.paused(), ExitStack() as stack, blaming_numba():
        while not _loading.acquire(timeout=POLL_SECONDS):
            if budget.interrupted:
                raise KeyboardInterrupt
        stack.callback(_loading.release)
        if missing := [kernel for kernel in kernels if not _load_cached(kernel)]:
            _announce(missing)
            if jit.cache_folder.borrowed or not jit.cache_folder.missing:
                _compile_in_parallel(budget, missing)
            for kernel in missing:
                with importing:
                    kernel.run()  # compiles whatever could not be cached
        _loaded.update(kernels)


def _load_cached(kernel: Warmup) -> bool:
    try:
        with importing, jit.cached_only():
            kernel.run()
    except jit.NotCachedError:
        return False
    return True


def _announce(kernels: list[Warmup]) -> None:
    method = " and ".join(dict.fromkeys(run.__module__.split(".")[-2] for run, _ in kernels))
    names = ", ".join(kernel.run.__name__.replace("_", " ") for kernel in kernels)
    seconds = max(sum(kernel.seconds for kernel in share) for share in _shares(kernels))
    message = f"dwave-lcge: compiling the code for {method} ({names}), about {seconds:.0f} s. "
    if jit.cache_folder.missing:
        message += "numba has no folder to write to: set NUMBA_CACHE_DIR to keep the result"
    else:
        message += "It is kept for later runs"
    if sys.stderr is not None:
        print(message, file=sys.stderr, flush=True)


def _compile_in_parallel(budget: Budget, kernels: list[Warmup]) -> None:
    """Fill numba's cache from two processes, since it compiles on one thread at a time."""
    options = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    borrowed = jit.cache_folder.borrowed
    environment = {**os.environ, "NUMBA_CACHE_DIR": borrowed} if borrowed else None
    with ExitStack() as stack:
        try:
            helpers = [
                stack.enter_context(python_module(__name__, *names, env=environment, **options))
                for share in _shares(kernels)
                if (names := [f"{run.__module__}:{run.__name__}" for run, _ in share])
            ]
        except OSError:
            return
        while any(helper.poll() is None for helper in helpers):
            if budget.interrupted:
                raise KeyboardInterrupt
            time.sleep(POLL_SECONDS)


def _shares(kernels: list[Warmup]) -> list[list[Warmup]]:
    shares: list[list[Warmup]] = [[], []]
    for kernel in sorted(kernels, key=lambda kernel: -kernel.seconds):
        min(shares, key=lambda share: sum(other.seconds for other in share)).append(kernel)
    return shares


if __name__ == "__main__":
    jit.compile_quickly()
    for module, function in (name.split(":") for name in sys.argv[1:]):
        getattr(importlib.import_module(module), function)()
