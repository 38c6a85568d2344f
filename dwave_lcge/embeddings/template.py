"""The cliques found for one working graph."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.clique_queries import CliqueQueries, CliqueRequest
from dwave_lcge.embeddings.cliques import Clique, Frontier
from dwave_lcge.embeddings.verification import require_valid
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.textfiles import StrPath, naming, parse_json, read_text, write_atomically


class CliqueTemplate(CliqueQueries, Versioned):
    """Clique embeddings of every size up to the largest, each checked against its graph.

    Get one from :attr:`LCGECliqueEmbedder.template` or :meth:`load`. It never changes.

    Attributes:
        certificate: What was proved about crosses, or None.

    Examples:
        >>> import dwave.graphs
        >>> from dwave_lcge import LCGECliqueEmbedder
        >>> template = LCGECliqueEmbedder(dwave.graphs.chimera_graph(2), cache=False).template
        >>> template.largest_clique_size
        9
        >>> list(template.clique("abc"))
        ['a', 'b', 'c']
    """

    _REBUILT = ("graph", "frontier", "certificate")

    def __init__(
        self, graph: WorkingGraph, cliques: Iterable[Clique], certificate: Certificate | None = None
    ) -> None:
        cliques = list(cliques)
        require_valid(cliques, graph)
        self.graph = graph
        self.frontier = Frontier(cliques)
        self.certificate = certificate

    def __repr__(self) -> str:
        size = self.frontier.size
        return (
            f"<CliqueTemplate for {self.graph.topology}: up to {size} variables, "
            f"with chains of up to {self.frontier.longest(size)} qubits>"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CliqueTemplate) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self.graph.fingerprint)

    @property
    def sizes_by_length(self) -> dict[int, int]:
        """The largest clique size for each chain length at which it grows."""
        return self.frontier.sizes_by_length()

    def save(self, path: StrPath) -> None:
        """Write the template, with its working graph, as JSON."""
        write_atomically(path, json.dumps(self.to_document(), separators=(",", ":")) + "\n")

    @classmethod
    def load(cls, path: StrPath) -> CliqueTemplate:
        """Read a saved template, and check it against the graph that was saved with it.

        Raises:
            ValueError: The file is damaged, not a template, or of a newer format.
        """
        with naming(path):
            return cls.from_document(template_format.unwrap(parse_json(read_text(path))))

    def _state(self) -> dict[str, Any]:
        return self.to_document()

    def _rebuild(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(CliqueTemplate.from_document(state)))

    def to_document(self) -> dict[str, Any]:
        return template_format.to_document(self.graph, self.frontier.cliques, self.certificate)

    @classmethod
    def from_document(cls, document: Any, graph: WorkingGraph | None = None) -> CliqueTemplate:
        graph = graph or template_format.read_graph(document)
        cliques = template_format.read_cliques(document, graph)
        largest = max(map(len, cliques), default=0)
        return cls(graph, cliques, template_format.read_certificate(document, largest))

    def _cliques_for(self, need: CliqueRequest) -> tuple[WorkingGraph, Frontier]:
        return self.graph, self.frontier

    def _content(self) -> tuple[Any, ...]:
        return self.graph.fingerprint, self.graph.style, self.frontier.cliques, self.certificate
