"""The chains of one submission, in each form that its way to the qubits and back needs."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.samplesets import PicklableStructure
from dwave_lcge.sampling.wiring import Wiring

_Copies = tuple[tuple[tuple[Hashable, tuple[Hashable, ...]], ...], ...]


class Layout:
    """A layout holds one or more copies of the same variables. It serves many models in a row."""

    def __init__(self, graph: WorkingGraph, copies: _Copies) -> None:
        self._graph, self._copies = graph, copies
        self._joined: dict[Any, Any] = {
            (at, v): chain for at, one in enumerate(copies) for v, chain in one
        }
        self.wiring = Wiring.of(graph, self._joined)

    @classmethod
    def of(
        cls, graph: WorkingGraph, embeddings: Sequence[Mapping[Hashable, Any]], variables: list[Any]
    ) -> Layout:
        return _recent(
            graph, tuple(tuple((v, tuple(one[v])) for v in variables) for one in embeddings)
        )

    @functools.cached_property
    def structures(self) -> list[PicklableStructure]:
        """Each copy has its own, in Ocean's form."""
        return [self._structure(dict(chains)) for chains in self._copies]

    @functools.cached_property
    def joined(self) -> PicklableStructure:
        """This has all copies as one embedding of the pairs (copy, variable)."""
        return self._structure(self._joined)

    def _structure(self, chains: dict[Any, Any]) -> PicklableStructure:
        couplers = Wiring.of(self._graph, chains).couplers
        return PicklableStructure(self._graph.label_pairs(couplers), chains)


_recent = functools.lru_cache(maxsize=8)(Layout)
