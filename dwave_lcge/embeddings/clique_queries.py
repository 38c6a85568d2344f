"""A request for a clique, and the way between a caller's labels and numbered chains."""

from __future__ import annotations

import collections
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import NoEmbeddingError
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arguments import check_whole_number

# Variables and qubits have the caller's own types, which callers sort and calculate with.
Embedding = dict[Any, tuple[Any, ...]]


class CliqueRequest(NamedTuple):
    """A clique of this size, or else the largest with chains up to this length."""

    size: int | None = None
    max_length: int | None = None
    takes_interrupted: bool = True  # after Ctrl-C, what the methods for one clique have found


Need = CliqueRequest  # its name in earlier pickles
WHOLE_TEMPLATE = CliqueRequest()


def too_large_error(request: CliqueRequest, reason: str) -> NoEmbeddingError:
    return NoEmbeddingError(f"cannot embed {request.size} variables: {reason}")


def check_max_length(max_chain_length: int | None) -> int | None:
    if max_chain_length is None:
        return None
    return check_whole_number("max_chain_length", max_chain_length, least=1)


def list_labels(variables: int | Iterable[Hashable]) -> range | list[Hashable]:
    """Return the labels that a caller has listed or counted, and refuse repeated ones."""
    if not isinstance(variables, Iterable):
        return range(check_whole_number("the number of variables", variables, least=0))
    labels = list(variables)
    for label, count in collections.Counter(labels).items():
        if count > 1:
            raise ValueError(f"variable {label!r} is listed more than once")
    return labels


def label_chains(graph: WorkingGraph, labels: Sequence[Hashable], chains: Chains) -> Embedding:
    """Return the chains under these variables, in the labels that the graph has for its qubits."""
    if graph.style == "int":
        return dict(zip(labels, map(tuple, chains), strict=True))
    return {label: tuple(graph.labels(chain)) for label, chain in zip(labels, chains, strict=True)}
