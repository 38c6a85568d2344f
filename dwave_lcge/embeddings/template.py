"""``CliqueTemplate``, the public face of a chip's cliques. Pickles name this module."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable

from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.clique_queries import Embedding, check_max_length, list_labels
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.support.pickling import SavedState, Versioned
from dwave_lcge.support.textfiles import (
    StrPath,
    name_file_in_errors,
    parse_json,
    read_text,
    write_atomically,
)


class CliqueTemplate(Versioned):
    """Clique embeddings of every size up to the largest, each checked against its graph.

    Get one from :attr:`LCGECliqueEmbedder.template` or :meth:`load`. It never changes, and none of
    its methods searches.

    Examples:
        >>> import dwave.graphs
        >>> from dwave_lcge import LCGECliqueEmbedder
        >>> template = LCGECliqueEmbedder(dwave.graphs.chimera_graph(2), cache=False).template
        >>> template.largest_clique_size
        9
        >>> list(template.clique("abc"))
        ['a', 'b', 'c']
    """

    _REBUILT = ("_cliques",)

    def __init__(self, cliques: CliqueSet) -> None:
        """Not public: use ``LCGECliqueEmbedder.template`` or :meth:`load`."""
        self._cliques = cliques

    def __repr__(self) -> str:
        frontier = self._cliques.frontier
        return (
            f"<CliqueTemplate for {self._cliques.graph.topology}: up to {frontier.size} variables, "
            f"with chains of up to {frontier.longest_chain(frontier.size)} qubits>"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CliqueTemplate) and self._cliques == other._cliques

    def __hash__(self) -> int:
        return hash(self._cliques)

    @property
    def certificate(self) -> Certificate | None:
        """What one of the paper's models has proved, or None for "auto" and "largest"."""
        return self._cliques.certificate

    @property
    def largest_clique_size(self) -> int:
        """The number of variables in the largest clique."""
        return self._cliques.frontier.size

    @property
    def sizes_by_length(self) -> dict[int, int]:
        """``{longest chain: clique size}``, for each chain length at which the size grows."""
        return self._cliques.frontier.sizes_by_length()

    def clique(self, variables: int | Iterable[Hashable]) -> Embedding:
        """Return the shortest chains that couple each of these variables to all the others.

        Args:
            variables: Labels, or a count n that stands for 0 to n - 1.

        Returns:
            ``{variable: chain}``, where a chain is a tuple of qubits.

        Raises:
            NoEmbeddingError: There are too many. The message gives the number that fits.
        """
        return self._cliques.embed_labels(list_labels(variables), None)

    def largest_clique(self, max_chain_length: int | None = None) -> Embedding:
        """Return the largest clique.

        Args:
            max_chain_length: The most qubits in a chain. The default is any number.

        Returns:
            ``{variable: chain}``, for the variables 0, 1, 2 and so on.
        """
        return self._cliques.embed_largest(check_max_length(max_chain_length))

    def save(self, path: StrPath) -> None:
        """Write the template, with its working graph, as JSON.

        Args:
            path: The file. One that exists is replaced in one step.

        Raises:
            OSError: The file can't be written.
        """
        text = json.dumps(self._cliques.to_document(), separators=(",", ":"))
        write_atomically(path, text + "\n")

    @classmethod
    def load(cls, path: StrPath) -> CliqueTemplate:
        """Read a template, and check it against the graph that was saved with it.

        Args:
            path: A file from :meth:`save`, from the command, or from the cache.

        Returns:
            The template.

        Raises:
            ValueError: The file is damaged, not a template, or of a newer format.
            OSError: It can't be read.
        """
        with name_file_in_errors(path):
            document = template_format.unwrap(parse_json(read_text(path)))
            return cls(CliqueSet.from_document(document))

    def _state(self) -> SavedState:
        return dict(self._cliques.to_document())

    def _rebuild(self, state: SavedState) -> None:
        self._cliques = CliqueSet.from_document(state)


def get_cliques(template: CliqueTemplate) -> CliqueSet:
    """Return what a template holds, for the rest of this package."""
    return template._cliques
