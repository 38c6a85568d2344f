"""What ``embed_part`` returns. Pickles name this module."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import dimod
import numpy as np

from dwave_lcge.embeddings.clique_queries import Embedding, labelled
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import kept_variables, met_edges
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.sampling.states import binary_values
from dwave_lcge.support.pickling import Versioned


@dataclass(frozen=True, repr=False)
class Part(Versioned):
    """A part has chains for as much of a problem as fits.

    Attributes:
        embedding: The chains of the variables that are kept.
        missing_variables: Those that have none.
        missing_couplings: The pairs of kept variables whose chains should meet, and don't.
    """

    embedding: Embedding
    missing_variables: list[Hashable]
    missing_couplings: list[tuple[Hashable, Hashable]]
    # For pictures: the kept partners of each missing variable that has mostly such.
    vacancies: Mapping[Hashable, list[Hashable]] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, problem: LabelledProblem, chains: Chains, graph: WorkingGraph) -> Part:
        labels, edges, kept = problem.labels, problem.graph.edges, kept_variables(chains)
        found = labelled(
            graph, [labels[v] for v in np.flatnonzero(kept)], list(filter(None, chains))
        )
        unmet = edges[kept[edges].all(axis=1) & ~met_edges(chains, problem.graph, graph)]
        ends = np.concatenate([edges, edges[:, ::-1]])
        ends = ends[~kept[ends[:, 0]] & kept[ends[:, 1]]]
        surrounded = 2 * np.bincount(ends[:, 0], minlength=len(kept)) >= problem.graph.degrees
        vacancies: dict[Hashable, list[Hashable]] = {}
        for variable, partner in ends[surrounded[ends[:, 0]]].tolist():
            vacancies.setdefault(labels[variable], []).append(labels[partner])
        return cls(
            {variable: found[variable] for variable in problem.variables if variable in found},
            [variable for variable in problem.variables if variable not in found],
            [(labels[u], labels[v]) for u, v in unmet.tolist()],
            vacancies,
        )

    def __repr__(self) -> str:
        kept, longest = len(self.embedding), max(map(len, self.embedding.values()), default=0)
        return (
            f"<Part with {kept} of {kept + len(self.missing_variables)} variables and "
            f"{len(self.missing_couplings)} couplings missing between them, "
            f"in chains of up to {longest}>"
        )

    def model(self, bqm: Any, state: Any = None) -> Any:
        """Return the model that fits these chains.

        Args:
            bqm: A binary quadratic model on the problem's variables.
            state: A value for each variable. What is missing is then held at it, where otherwise it
                is removed. At that state the part has the energy of the whole.
        """
        if not isinstance(bqm, dimod.BinaryQuadraticModel):
            raise TypeError(f"expected a BinaryQuadraticModel, not {type(bqm).__name__}")
        if set(bqm.variables) != {*self.embedding, *self.missing_variables}:
            raise ValueError(
                "the model has other variables than the problem that this is a part of"
            )
        variables, size = [*self.embedding, *self.missing_variables], len(self.embedding)
        linear, (rows, columns, biases), offset = bqm.to_numpy_vectors(variables)
        linear, biases = linear.astype(float), biases.astype(float)
        number = {variable: index for index, variable in enumerate(self.embedding)}
        lost = Problem.of(
            len(variables), [(number[u], number[v]) for u, v in self.missing_couplings]
        )
        pairs = np.column_stack([rows, columns])
        gone = (np.maximum(rows, columns) >= size) | (lost.places_of(pairs) < len(lost.edges))
        if state is not None:
            values = binary_values(state, variables, bqm.vartype)
            whole = bqm.energy((values, variables))
            for mine, theirs in (pairs[gone].T, pairs[gone].T[::-1]):
                linear += np.bincount(mine, biases[gone] * values[theirs], len(linear))
        part = dimod.BQM.from_numpy_vectors(
            linear[:size],
            (*pairs[~gone].T, biases[~gone]),
            offset,
            bqm.vartype,
            variable_order=variables[:size],
        )
        if state is not None:
            part.offset += whole - part.energy((values[:size], variables[:size]))
        return part
