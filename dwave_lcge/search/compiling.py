"""Load the kernels that a search needs, and compile them first if this install has not yet."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search import annealers
from dwave_lcge.search.cliques.starts import triangle
from dwave_lcge.search.cliques.trimming import trim
from dwave_lcge.search.kernels import jit
from dwave_lcge.search.numba_errors import blaming_numba
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.support.clock import POLL_SECONDS, Clock
from dwave_lcge.support.processes import python_module

# The slowest to compile come first.
FOR_FITTING = ("crosses", "shapes")
FOR_CLIQUES = (*FOR_FITTING, "peeling", "triangles")

_loading = threading.Lock()
_loaded: set[str] = set()


def load_kernels(clock: Clock, kernels: Sequence[str] = FOR_CLIQUES) -> None:
    """Make the kernels ready. The time for that, or for waiting on it, goes back to the clock."""
    if _loaded.issuperset(kernels):
        return
    with clock.paused(), ExitStack() as stack, blaming_numba():
        while not _loading.acquire(timeout=POLL_SECONDS):
            if clock.interrupted:
                raise KeyboardInterrupt
        stack.callback(_loading.release)
        if missing := [name for name in kernels if not _load_cached(name)]:
            _announce()
            if jit.cache_folder.borrowed or not jit.cache_folder.missing:
                _compile_in_parallel(clock, missing)
            _exercise(*missing)  # compiles whatever could not be cached
        _loaded.update(kernels)


def _load_cached(kernel: str) -> bool:
    try:
        with jit.cached_only():
            _exercise(kernel)
    except jit.NotCachedError:
        return False
    return True


def _announce() -> None:
    message = "dwave-lcge: compiling the search, once per install (up to about 20 s)"
    if jit.cache_folder.missing:
        message = (
            "dwave-lcge: compiling the search for this process alone, since numba has no folder "
            "to write to. Set NUMBA_CACHE_DIR to a writable one to keep the result"
        )
    if sys.stderr is not None:
        print(message, file=sys.stderr, flush=True)


def _compile_in_parallel(clock: Clock, kernels: list[str]) -> None:
    """Fill numba's cache from two processes, since it compiles on one thread at a time."""
    options = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    borrowed = jit.cache_folder.borrowed
    environment = {**os.environ, "NUMBA_CACHE_DIR": borrowed} if borrowed else None
    with ExitStack() as stack:
        try:
            helpers = [
                stack.enter_context(python_module(__name__, *share, env=environment, **options))
                for share in (kernels[:1], kernels[1:])
                if share
            ]
        except OSError:
            return
        while any(helper.poll() is None for helper in helpers):
            if clock.interrupted:
                raise KeyboardInterrupt
            time.sleep(POLL_SECONDS)


def _exercise(*kernels: str) -> None:
    terrain, start = Terrain(WorkingGraph.ideal(Topology.of("chimera", [1]))), [[0, 4]]
    calls = {
        "crosses": lambda: annealers.for_crosses(terrain, start, 2, seed=0).advance(1, Clock()),
        "shapes": lambda: annealers.for_qubits(terrain, start, 2, seed=0).advance(1, Clock()),
        "peeling": lambda: trim(terrain, start),
        "triangles": lambda: triangle(terrain, 2, seed=0),
    }
    for kernel in kernels:
        calls[kernel]()


if __name__ == "__main__":
    jit.compile_quickly()
    _exercise(*sys.argv[1:])
