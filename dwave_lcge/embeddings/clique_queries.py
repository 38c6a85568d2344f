"""The questions that a template, an embedder and a composite all answer."""

from __future__ import annotations

import abc
import collections
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Chains, Frontier
from dwave_lcge.embeddings.fits import NoEmbeddingError
from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arguments import whole_number

Embedding = dict[Hashable, tuple[Hashable, ...]]


class CliqueRequest(NamedTuple):
    """A clique of this size, or else the largest with chains up to this length."""

    size: int | None = None
    max_length: int | None = None
    takes_interrupted: bool = True  # after Ctrl-C, what the methods for one clique have found


Need = CliqueRequest  # its name in earlier pickles
WHOLE_TEMPLATE = CliqueRequest()


def too_many(need: CliqueRequest, reason: str) -> ValueError:
    return NoEmbeddingError(f"cannot embed {need.size} variables: {reason}")


class CliqueQueries(abc.ABC):
    max_chain_length: int | None = None

    @abc.abstractmethod
    def _cliques_for(self, need: CliqueRequest) -> tuple[WorkingGraph, Frontier]:
        """Enough cliques to meet the need, if it can be met."""

    @property
    def largest_clique_size(self) -> int:
        """The most variables that can be embedded."""
        return len(self.largest_clique())

    def largest_clique(self, max_chain_length: int | None = None) -> Embedding:
        """The largest clique whose chains are no longer than this, as ``{0: chain, ...}``."""
        longest = self.length_limit(max_chain_length)
        graph, frontier = self._cliques_for(CliqueRequest(max_length=longest))
        size = frontier.size_within(longest)
        return labelled(graph, range(size), frontier.chains(size))

    def clique(self, variables: int | Iterable[Hashable]) -> Embedding:
        """The shortest chains that fully connect these variables.

        Args:
            variables: Labels, or a count that stands for 0, 1, 2 and so on.

        Raises:
            ValueError: There are too many. The message gives the number that fits.
        """
        return self.clique_for(variables, takes_interrupted=True)

    def clique_for(self, variables: int | Iterable[Hashable], takes_interrupted: bool) -> Embedding:
        labels = as_labels(variables)
        need = CliqueRequest(len(labels), self.max_chain_length, takes_interrupted)
        graph, frontier = self._cliques_for(need)
        require_size(frontier, need)
        # By sorted order, so that a variable's chain doesn't depend on how they were listed.
        embedding = labelled(graph, sorted_labels(labels), frontier.chains(len(labels)))
        return {label: embedding[label] for label in labels}

    def length_limit(self, max_chain_length: int | None) -> int | None:
        limits = [self.max_chain_length, checked_length(max_chain_length)]
        return min(filter(None, limits), default=None)


def require_size(frontier: Frontier, need: CliqueRequest) -> None:
    if (need.size or 0) > (fits := frontier.size_within(need.max_length)):
        limit = "" if need.max_length is None else f" with max_chain_length={need.max_length}"
        raise too_many(need, f"the largest clique{limit} has {fits}")


def checked_length(max_chain_length: int | None) -> int | None:
    if max_chain_length is None:
        return None
    return whole_number("max_chain_length", max_chain_length, least=1)


def as_labels(variables: int | Iterable[Hashable]) -> range | list[Hashable]:
    if not isinstance(variables, Iterable):
        return range(whole_number("the number of variables", variables, least=0))
    labels = list(variables)
    for label, count in collections.Counter(labels).items():
        if count > 1:
            raise ValueError(f"variable {label!r} is listed more than once")
    return labels


def labelled(graph: WorkingGraph, labels: Sequence[Hashable], chains: Chains) -> Embedding:
    if graph.style != "int":
        chains = list(map(graph.labels, chains))  # type: ignore[arg-type]
    return dict(zip(labels, map(tuple, chains), strict=True))
