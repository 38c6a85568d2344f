"""Run the kernel for cells once on a tiny input, so that it is loaded or compiled.

The function is named after its kernel, since the notice about compiling shows its name.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.embeddings.lattices import Lattice
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.search.patterns.cells import Tiling, find_cell_chains
from dwave_lcge.search.patterns.tiles import qubits_by_tile


def cells() -> None:
    graph = smallest_chip().graph
    one_bond = Lattice(np.zeros((2, 2), np.int64), np.arange(2), np.array([[0, 1, 0, 0]]), 2)
    tiling = Tiling(one_bond, period=(1, 1), origin=(0, 0))
    rng = np.random.default_rng(0)
    find_cell_chains(tiling, graph.topology, qubits_by_tile(graph), max_length=1, rng=rng)


FOR_PATTERNS = (Warmup(cells, seconds=3),)
