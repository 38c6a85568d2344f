"""Load the kernels, and compile them first if this install has not done so yet."""

from __future__ import annotations

import subprocess
import sys
import threading
import time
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

_HALVES = ("crosses", "rest")
_loading = threading.Lock()


def load_kernels(clock: Clock) -> None:
    """Make the kernels ready. Time spent compiling is given back to the clock."""
    with _loading, blaming_numba():
        try:
            with jit.cached_only():
                _exercise(*_HALVES)
        except jit.NotCachedError:
            if sys.stderr is not None:
                message = "dwave-lcge: compiling the search, once per install (about 15 s)"
                print(message, file=sys.stderr, flush=True)
            began = time.monotonic()
            _compile_in_parallel(clock)
            _exercise(*_HALVES)  # compiles whatever could not be cached
            clock.deadline += time.monotonic() - began


def _compile_in_parallel(clock: Clock) -> None:
    """Fill numba's cache from two processes, since it compiles on one thread at a time."""
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    with ExitStack() as stack:
        try:
            helpers = [stack.enter_context(python_module(__name__, h, **quiet)) for h in _HALVES]
        except OSError:
            return
        while any(helper.poll() is None for helper in helpers):
            if clock.interrupted:
                raise KeyboardInterrupt
            time.sleep(POLL_SECONDS)


def _exercise(*halves: str) -> None:
    terrain = Terrain(WorkingGraph.ideal(Topology.of("chimera", [1])))
    if "crosses" in halves:
        annealers.for_crosses(terrain, [[0, 4]], 2, seed=0).advance(1, Clock())
    if "rest" in halves:
        start = trim(terrain, triangle(terrain, 2, seed=0)).chains
        annealers.for_qubits(terrain, start, 2, seed=0).advance(1, Clock())


if __name__ == "__main__":
    jit.compile_quickly()
    _exercise(*sys.argv[1:])
