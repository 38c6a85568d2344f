"""Merge the reads of a part into the present state."""

from __future__ import annotations

import dimod
import numpy as np
from scipy.sparse.csgraph import connected_components

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.sampling.states import State, read_state_in_vartype
from dwave_lcge.support.arrays import IntArray


def merge_reads(bqm: dimod.BinaryQuadraticModel, state: State, reads: dimod.SampleSet) -> IntArray:
    """Flip each connected group of a read's differences from the state, unless the energy rises.

    No coupling joins two such groups, so each is judged alone, and one noisy corner can't spoil a
    large read. The best read comes first. The values are in the order of the model's variables.
    """
    variables = list(bqm.variables)
    ising = bqm.change_vartype(dimod.SPIN, inplace=False).to_numpy_vectors(variables)
    edges = np.column_stack([ising.quadratic.row_indices, ising.quadratic.col_indices])
    spins = np.where(read_state_in_vartype(state, variables, bqm.vartype) > 0, 1, -1)
    columns = [reads.variables.index(variable) for variable in variables]
    for read in reads.record.sample[np.argsort(reads.record.energy, kind="stable")][:, columns]:
        differs = (read > 0) != (spins > 0)
        first_differs, second_differs = differs[edges].T
        within = Problem(len(spins), edges[first_differs & second_differs])
        count, group = connected_components(within.adjacency_matrix(), directed=False)
        # A flip changes the sign of the group's fields and of the couplings that leave it.
        leaves = first_differs != second_differs
        inner_end = np.where(first_differs, edges[:, 0], edges[:, 1])[leaves]
        edge_energies = ising.quadratic.biases * spins[edges].prod(axis=1)
        gain = np.bincount(group, np.where(differs, ising.linear_biases * spins, 0), count)
        gain += np.bincount(group[inner_end], edge_energies[leaves], count)
        spins[differs & (gain >= 0)[group]] *= -1
    return np.where(spins > 0, 1, min(bqm.vartype.value))
