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

from dwave_lcge.compiled.errors import explain_numba_errors
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.processes import run_python_module
from dwave_lcge.support.threads import CopyableLock, import_lock

with explain_numba_errors():
    from dwave_lcge.compiled import jit

_HELPER_PROCESSES = 2  # that compile at once: more may end sooner, and take more cores and memory


class Warmup(NamedTuple):
    """A way to make numba load or compile a kernel: by running it on a tiny input."""

    run: Callable[[], object]  # a module's own function, so that a helper can find it by its name
    seconds: float  # about how long compiling takes. The helpers' shares are balanced by it


_loading = CopyableLock()  # held by the one thread that is loading
_loaded: set[Warmup] = set()


def load_kernels(budget: Budget, kernels: Sequence[Warmup]) -> None:
    """Make the kernels ready to run. The budget is not charged for the time that this takes."""
    if _loaded.issuperset(kernels):
        return
    with budget.paused(), ExitStack() as stack, explain_numba_errors():
        while not _loading.acquire(timeout=POLL_SECONDS):
            if budget.interrupted:
                raise KeyboardInterrupt
        stack.callback(_loading.release)
        missing = [kernel for kernel in kernels if not _load_cached(kernel)]
        if missing:
            _compile_and_load(budget, missing)
        _loaded.update(kernels)


def _load_cached(kernel: Warmup) -> bool:
    """Load a kernel if numba's cache has it, and tell whether it did."""
    try:
        with import_lock, jit.cached_only():
            kernel.run()
    except jit.NotCachedError:
        return False
    return True


def _compile_and_load(budget: Budget, kernels: list[Warmup]) -> None:
    """Compile the kernels, in helper processes if there is a cache to pass the results through."""
    _announce(kernels)
    if jit.cache_folder.temporary or not jit.cache_folder.is_missing:
        _compile_in_parallel(budget, kernels)
    for kernel in kernels:
        with import_lock:
            kernel.run()  # loads it, or compiles it here if it could not be cached


def _announce(kernels: list[Warmup]) -> None:
    """Tell the user on stderr what is being compiled, and about how long that will take."""
    folders = (kernel.run.__module__.split(".")[-2] for kernel in kernels)  # named for the methods
    methods = " and ".join(dict.fromkeys(folders))
    names = ", ".join(kernel.run.__name__.replace("_", " ") for kernel in kernels)
    seconds = max(map(_total_seconds, _share_out(kernels)))
    message = f"dwave-lcge: compiling the code for {methods} ({names}), about {seconds:.0f} s. "
    if jit.cache_folder.is_missing:
        message += "numba has no folder to write to: set NUMBA_CACHE_DIR to keep the result"
    else:
        message += "It is kept for later runs"
    if sys.stderr is not None:
        print(message, file=sys.stderr, flush=True)


def _compile_in_parallel(budget: Budget, kernels: list[Warmup]) -> None:
    """Fill numba's cache from helper processes, since it compiles on one thread at a time."""
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    temporary = jit.cache_folder.temporary
    environment = {**os.environ, "NUMBA_CACHE_DIR": temporary} if temporary else None
    with ExitStack() as stack:
        helpers = []
        for share in filter(None, _share_out(kernels)):
            names = [f"{kernel.run.__module__}:{kernel.run.__name__}" for kernel in share]
            try:
                helper = run_python_module(__name__, *names, env=environment, **streams)
                helpers.append(stack.enter_context(helper))
            except OSError:
                return  # the caller compiles them itself
        while any(helper.poll() is None for helper in helpers):
            if budget.interrupted:
                raise KeyboardInterrupt
            time.sleep(POLL_SECONDS)


def _share_out(kernels: list[Warmup]) -> list[list[Warmup]]:
    """Return each helper's kernels. The slowest go first, each to the helper with least to do."""
    shares: list[list[Warmup]] = [[] for _ in range(_HELPER_PROCESSES)]
    for kernel in sorted(kernels, key=lambda kernel: -kernel.seconds):
        min(shares, key=_total_seconds).append(kernel)
    return shares


def _total_seconds(kernels: list[Warmup]) -> float:
    return sum(kernel.seconds for kernel in kernels)


if __name__ == "__main__":  # a helper process, whose arguments are warm-ups as MODULE:FUNCTION
    jit.compile_quickly()
    for module, function in (name.split(":") for name in sys.argv[1:]):
        getattr(importlib.import_module(module), function)()
