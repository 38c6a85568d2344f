"""The questions that a template, an embedder and a composite all answer."""

from __future__ import annotations

import abc
import collections
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arguments import whole_number

Embedding = dict[Hashable, tuple[Hashable, ...]]


class Need(NamedTuple):
    """A clique of this size, or else the largest with chains up to this length."""

    size: int | None = None
    longest: int | None = None


EVERYTHING = Need()


class CliqueQueries(abc.ABC):
    _max_chain_length: int | None = None

    @abc.abstractmethod
    def _cliques_for(self, need: Need) -> tuple[WorkingGraph, Frontier]:
        """Enough cliques to meet the need, if it can be met."""

    @property
    def largest_clique_size(self) -> int:
        """The most variables that can be embedded."""
        return len(self.largest_clique())

    def largest_clique(self, max_chain_length: int | None = None) -> Embedding:
        """The largest clique whose chains are no longer than this, as ``{0: chain, ...}``."""
        limits = [self._max_chain_length, checked_length(max_chain_length)]
        longest = min(filter(None, limits), default=None)
        graph, frontier = self._cliques_for(Need(longest=longest))
        return _embedding(graph, frontier, range(frontier.size_within(longest)))

    def clique(self, variables: int | Iterable[Hashable]) -> Embedding:
        """The shortest chains that fully connect these variables.

        Args:
            variables: Labels, or a count that stands for 0, 1, 2 and so on.

        Raises:
            ValueError: There are too many. The message gives the number that fits.
        """
        return self._embed(variables)[1]

    def _embed(self, variables: int | Iterable[Hashable]) -> tuple[WorkingGraph, Embedding]:
        labels, longest = _labels(variables), self._max_chain_length
        graph, frontier = self._cliques_for(Need(len(labels), longest))
        if len(labels) > (fits := frontier.size_within(longest)):
            limit = "" if longest is None else f" with max_chain_length={longest}"
            raise ValueError(
                f"cannot embed {len(labels)} variables: the largest clique{limit} has {fits}"
            )
        return graph, _embedding(graph, frontier, labels)


def checked_length(max_chain_length: int | None) -> int | None:
    if max_chain_length is None:
        return None
    return whole_number("max_chain_length", max_chain_length, least=1)


def _labels(variables: int | Iterable[Hashable]) -> range | list[Hashable]:
    if not isinstance(variables, Iterable):
        return range(whole_number("the number of variables", variables, least=0))
    labels = list(variables)
    for label, count in collections.Counter(labels).items():
        if count > 1:
            raise ValueError(f"variable {label!r} is listed more than once")
    return labels


def _embedding(
    graph: WorkingGraph, frontier: Frontier, labels: range | list[Hashable]
) -> Embedding:
    chains = frontier.chains(len(labels))
    return {label: tuple(graph.labels(chain)) for label, chain in zip(labels, chains, strict=True)}
