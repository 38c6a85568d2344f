"""The chains of one job, in each form that its way to the qubits and back needs."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.samplesets import PicklableStructure
from dwave_lcge.sampling.qubit_table import QubitTable

Chains: TypeAlias = Mapping[Hashable, Sequence[Hashable]]  # each variable's qubits, by their labels
# One copy's variables with their chains, in a form that can be the key of a cache.
_FrozenChains: TypeAlias = tuple[tuple[Hashable, tuple[Hashable, ...]], ...]


class JobChains:
    """The chains of one or more copies of the same variables.

    Attributes:
        table: The qubits of all copies. Its variables are the pairs (copy, variable).
    """

    def __init__(self, graph: WorkingGraph, copies: tuple[_FrozenChains, ...]) -> None:
        self._graph = graph
        self._copies = copies
        self._joined: Chains = {
            (copy, variable): chain
            for copy, chains in enumerate(copies)
            for variable, chain in chains
        }
        self.table = QubitTable.from_chains(graph, self._joined)

    @classmethod
    def from_embeddings(
        cls, graph: WorkingGraph, embeddings: Sequence[Chains], variables: list[Hashable]
    ) -> JobChains:
        """Take each copy's chains in this order. Jobs in a row on the same chains share one."""
        copies = tuple(tuple((v, tuple(chains[v])) for v in variables) for chains in embeddings)
        return _cached_job_chains(graph, copies)

    @functools.cached_property
    def structures(self) -> list[PicklableStructure]:
        """Each copy as Ocean's ``EmbeddedStructure``."""
        return [self._to_structure(dict(chains)) for chains in self._copies]

    @functools.cached_property
    def joined_structure(self) -> PicklableStructure:
        """All copies as one ``EmbeddedStructure`` of the pairs (copy, variable)."""
        return self._to_structure(self._joined)

    def _to_structure(self, chains: Chains) -> PicklableStructure:
        couplers = QubitTable.from_chains(self._graph, chains).couplers
        return PicklableStructure(self._graph.label_pairs(couplers), chains)


_cached_job_chains = functools.lru_cache(maxsize=8)(JobChains)
