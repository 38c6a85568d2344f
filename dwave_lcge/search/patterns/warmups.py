"""The kernel for cells, run once on a tiny input so that it is loaded or compiled."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import Warmup
from dwave_lcge.embeddings.lattices import Lattice
from dwave_lcge.search.chip import smallest_chip
from dwave_lcge.search.patterns.cells import Tiling, cell_for
from dwave_lcge.search.patterns.tiles import working_qubits


def cells() -> None:
    graph = smallest_chip().graph
    pairs = Lattice(np.zeros((2, 2), np.int64), np.arange(2), np.array([[0, 1, 0, 0]]), 2)
    cell_for(
        Tiling(pairs, (1, 1), (0, 0)),
        graph.topology,
        working_qubits(graph),
        1,
        np.random.default_rng(0),
    )


FOR_PATTERNS = (Warmup(cells, 3),)
