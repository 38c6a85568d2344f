"""What ``embed_part`` returns. Pickles name this module."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np

from dwave_lcge.embeddings.clique_queries import Embedding, label_chains
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import kept_variables, met_edges
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.sampling.states import State, read_state_in_vartype
from dwave_lcge.support.arrays import BoolArray, IntArray
from dwave_lcge.support.pickling import Versioned


@dataclass(frozen=True, repr=False)
class Part(Versioned):
    """Chains for as much of a problem as fits, as ``embed_part`` returns them.

    Attributes:
        embedding: ``{variable: chain}``, for the variables that are kept.
        missing_variables: The variables that have no chain.
        missing_couplings: The pairs of kept variables whose chains should meet, and don't.
        vacancies: The missing variables that have mostly kept neighbours, each with those.

    Examples:
        >>> import dwave.graphs, networkx as nx
        >>> from dwave_lcge import LCGECliqueEmbedder
        >>> bqm = dimod.generators.ran_r(1, nx.cycle_graph(20))
        >>> part = LCGECliqueEmbedder(dwave.graphs.chimera_graph(1), cache=False).embed_part(bqm)
        >>> len(part.embedding), len(part.missing_variables)
        (8, 12)
        >>> part.model(bqm).num_variables
        8
    """

    embedding: Embedding
    missing_variables: list[Any]
    missing_couplings: list[tuple[Any, Any]]
    vacancies: Mapping[Hashable, list[Hashable]] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        kept = len(self.embedding)
        return (
            f"<Part with {kept} of {kept + len(self.missing_variables)} variables and "
            f"{len(self.missing_couplings)} couplings missing between them, "
            f"in chains of up to {max(map(len, self.embedding.values()), default=0)}>"
        )

    def model(
        self, bqm: dimod.BinaryQuadraticModel, state: State | None = None
    ) -> dimod.BinaryQuadraticModel:
        """Return the model that fits these chains.

        Args:
            bqm: A binary quadratic model on the problem's variables.
            state: A value for each variable. What is missing is then held at it, where otherwise it
                is removed. At that state the part has the energy of the whole.

        Returns:
            A new model on the kept variables and couplings.

        Raises:
            ValueError: The model has other variables than the problem, or the state a bad value.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}")
        if set(bqm.variables) != {*self.embedding, *self.missing_variables}:
            raise ValueError(
                "the model has other variables than the problem that this is a part of"
            )
        variables, size = [*self.embedding, *self.missing_variables], len(self.embedding)
        vectors = bqm.to_numpy_vectors(variables)
        linear, biases = vectors.linear_biases.astype(float), vectors.quadratic.biases.astype(float)
        pairs = np.column_stack([vectors.quadratic.row_indices, vectors.quadratic.col_indices])
        is_lost = self._find_lost(pairs)
        if state is not None:
            values = read_state_in_vartype(state, variables, bqm.vartype)
            for own_end, other_end in (pairs[is_lost].T, pairs[is_lost].T[::-1]):
                linear += np.bincount(own_end, biases[is_lost] * values[other_end], len(linear))
        rows, columns = pairs[~is_lost].T
        part = dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear[:size],
            (rows, columns, biases[~is_lost]),
            float(vectors.offset),
            bqm.vartype,
            variable_order=variables[:size],
        )
        if state is not None:
            whole_energy = bqm.energy((values, variables))
            part.offset += whole_energy - part.energy((values[:size], variables[:size]))
        return part

    def _find_lost(self, pairs: IntArray) -> BoolArray:
        """Tell which pairs aren't kept. The kept variables are numbered first."""
        number = {variable: index for index, variable in enumerate(self.embedding)}
        size = len(self.embedding) + len(self.missing_variables)
        missing = Problem.from_pairs(
            size, [(number[u], number[v]) for u, v in self.missing_couplings]
        )
        has_missing_end = pairs.max(axis=1, initial=0) >= len(self.embedding)
        is_lost: BoolArray = has_missing_end | (missing.edge_indices(pairs) < len(missing.edges))
        return is_lost


def make_part(problem: LabelledProblem, chains: Chains, graph: WorkingGraph) -> Part:
    """Return the part for these numbered chains, of which some may be empty."""
    labels, edges, kept = problem.labels, problem.graph.edges, kept_variables(chains)
    kept_labels = [labels[variable] for variable in np.flatnonzero(kept)]
    found = label_chains(graph, kept_labels, list(filter(None, chains)))
    unmet = edges[kept[edges].all(axis=1) & ~met_edges(chains, problem.graph, graph)]
    return Part(
        {variable: found[variable] for variable in problem.variables if variable in found},
        [variable for variable in problem.variables if variable not in found],
        [(labels[u], labels[v]) for u, v in unmet.tolist()],
        _find_vacancies(problem, kept),
    )


def _find_vacancies(problem: LabelledProblem, kept: BoolArray) -> dict[Hashable, list[Hashable]]:
    ends = np.concatenate([problem.graph.edges, problem.graph.edges[:, ::-1]])
    ends = ends[~kept[ends[:, 0]] & kept[ends[:, 1]]]  # from a missing variable to a kept one
    is_surrounded = 2 * np.bincount(ends[:, 0], minlength=len(kept)) >= problem.graph.degrees
    vacancies: dict[Hashable, list[Hashable]] = {}
    for variable, neighbour in ends[is_surrounded[ends[:, 0]]].tolist():
        vacancies.setdefault(problem.labels[variable], []).append(problem.labels[neighbour])
    return vacancies
