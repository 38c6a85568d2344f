"""The cliques found for one working graph: what a template holds."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.clique_queries import (
    CliqueRequest,
    Embedding,
    label_chains,
    too_large_error,
)
from dwave_lcge.embeddings.cliques import Chains, Clique, Frontier
from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.embeddings.verification import require_valid
from dwave_lcge.hardware.graph import WorkingGraph


class CliqueSet:
    """Cliques that have been checked against the graph. It never changes."""

    def __init__(
        self, graph: WorkingGraph, cliques: Iterable[Clique], certificate: Certificate | None = None
    ) -> None:
        cliques = list(cliques)
        require_valid(cliques, graph)
        self.graph = graph
        self.frontier = Frontier(cliques)
        self.certificate = certificate

    @classmethod
    def from_document(cls, document: object, graph: WorkingGraph | None = None) -> CliqueSet:
        """Read the cliques, and check them against this graph or else against their own."""
        graph = graph or template_format.read_graph(document)
        cliques = template_format.read_cliques(document, graph)
        largest = max(map(len, cliques), default=0)
        return cls(graph, cliques, template_format.read_certificate(document, largest))

    def to_document(self) -> Mapping[str, object]:
        return template_format.to_document(self.graph, self.frontier.cliques, self.certificate)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CliqueSet) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self.graph.fingerprint)

    @property
    def is_optimal(self) -> bool:
        """Whether the largest clique was proved optimal for one of the paper's models."""
        return bool(self.certificate and self.certificate.optimal)

    def cut_chains(self, size: int, max_length: int | None) -> Chains:
        """Return the best clique of this size, or raise ``NoEmbeddingError``."""
        largest = self.frontier.size_within(max_length)
        if size > largest:
            limit = "" if max_length is None else f" with max_chain_length={max_length}"
            raise too_large_error(CliqueRequest(size), f"the largest clique{limit} has {largest}")
        return self.frontier.chains(size)

    def embed_labels(self, labels: Sequence[Hashable], max_length: int | None) -> Embedding:
        """Deal the chains in sorted order, so that it doesn't matter how the labels are listed."""
        chains = self.cut_chains(len(labels), max_length)
        embedding = label_chains(self.graph, sorted_labels(labels), chains)
        return {label: embedding[label] for label in labels}

    def embed_largest(self, max_length: int | None) -> Embedding:
        size = self.frontier.size_within(max_length)
        return label_chains(self.graph, range(size), self.frontier.chains(size))

    def _content(self) -> tuple[object, ...]:
        return self.graph.fingerprint, self.graph.style, self.frontier.cliques, self.certificate
