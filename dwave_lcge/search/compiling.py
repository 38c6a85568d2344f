"""Load the kernels that a search needs, and compile them first if this install has not yet."""

from __future__ import annotations

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search import annealers
from dwave_lcge.search.cliques.starts import triangle
from dwave_lcge.search.cliques.trimming import trim
from dwave_lcge.search.kernels import jit
from dwave_lcge.search.numba_errors import blaming_numba
from dwave_lcge.search.routing.chip import Chip
from dwave_lcge.search.routing.native import one_qubit_each
from dwave_lcge.search.routing.placement import annealed
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.settings import PLACINGS, ROUTING
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.support.budget import POLL_SECONDS, Budget
from dwave_lcge.support.processes import python_module

FOR_ROUTING = ("router", "placer", "matcher")
FOR_ANNEALING = ("crosses", "shapes")
FOR_CLIQUES = (*FOR_ANNEALING, "peeling", "triangles")
# About the seconds that each takes, by which two helper processes share them.
_COSTS = {
    "crosses": 9,
    "router": 8,
    "shapes": 6,
    "peeling": 2,
    "triangles": 1,
    "placer": 1,
    "matcher": 1,
}

_loading = threading.Lock()
_loaded: set[str] = set()


def load_kernels(budget: Budget, kernels: Sequence[str] = FOR_CLIQUES) -> None:
    """Make the kernels ready. The time for that, or for waiting on it, goes back to the clock."""
    if _loaded.issuperset(kernels):
        return
    with budget.paused(), ExitStack() as stack, blaming_numba():
        while not _loading.acquire(timeout=POLL_SECONDS):
            if budget.interrupted:
                raise KeyboardInterrupt
        stack.callback(_loading.release)
        if missing := [name for name in kernels if not _load_cached(name)]:
            _announce()
            if jit.cache_folder.borrowed or not jit.cache_folder.missing:
                _compile_in_parallel(budget, missing)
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


def _compile_in_parallel(budget: Budget, kernels: list[str]) -> None:
    """Fill numba's cache from two processes, since it compiles on one thread at a time."""
    options = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    borrowed = jit.cache_folder.borrowed
    environment = {**os.environ, "NUMBA_CACHE_DIR": borrowed} if borrowed else None
    with ExitStack() as stack:
        try:
            helpers = [
                stack.enter_context(python_module(__name__, *share, env=environment, **options))
                for share in _shares(kernels)
            ]
        except OSError:
            return
        while any(helper.poll() is None for helper in helpers):
            if budget.interrupted:
                raise KeyboardInterrupt
            time.sleep(POLL_SECONDS)


def _shares(kernels: list[str]) -> list[list[str]]:
    shares: list[list[str]] = [[], []]
    for kernel in sorted(kernels, key=_COSTS.__getitem__, reverse=True):
        min(shares, key=lambda share: sum(map(_COSTS.__getitem__, share))).append(kernel)
    return list(filter(None, shares))


def _exercise(*kernels: str) -> None:
    terrain, start = Terrain(WorkingGraph.ideal(Topology.of("chimera", [1]))), [[0, 4]]
    chip, edge, step = Chip(terrain), Problem.complete(2), Budget().of_steps(1)
    random = np.random.default_rng(0)
    calls: dict[str, Callable[[], object]] = {
        "crosses": lambda: annealers.for_crosses(terrain, start, 2, seed=0).advance(step),
        "shapes": lambda: annealers.for_qubits(terrain, start, 2, seed=0).advance(step),
        "peeling": lambda: trim(terrain, start),
        "triangles": lambda: triangle(terrain, 2, seed=0),
        "router": lambda: Router(chip, edge, [[0], [1]], seed=0).anneal(ROUTING, 0, 1, step),
        "placer": lambda: annealed(edge, np.eye(2), chip, PLACINGS[0], random, step),
        "matcher": lambda: one_qubit_each(chip, edge, 0, step),
    }
    for kernel in kernels:
        calls[kernel]()


if __name__ == "__main__":
    jit.compile_quickly()
    _exercise(*sys.argv[1:])
