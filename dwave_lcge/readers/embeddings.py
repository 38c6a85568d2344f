"""Embeddings from files: ``{variable: [qubits]}``, a list of them, or a part."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

from dwave_lcge.readers.graph_files import as_label

Listed = dict[str, list[Hashable]]  # JSON's keys are strings, so variables go by their text


PART_FORMAT, PART_VERSION = "dwave-lcge-part", 1


class Missing(NamedTuple):
    """What a part says that it lacks."""

    variables: set[str]
    couplings: set[frozenset[str]]


def is_part(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == PART_FORMAT


def missing_in(document: dict[str, Any]) -> Missing:
    if document.get("version") != PART_VERSION:
        raise ValueError(f"this release reads version {PART_VERSION} of a part: upgrade dwave-lcge")
    variables, couplings = (document.get(f"missing_{kind}") for kind in Missing._fields)
    if not (isinstance(variables, list) and isinstance(couplings, list)) or not all(
        isinstance(pair, list) and len(pair) == 2 for pair in couplings
    ):
        raise ValueError("a part lists its missing_variables, and its missing_couplings as pairs")
    return Missing(set(map(str, variables)), {frozenset(map(str, pair)) for pair in couplings})


def embeddings_in(document: Any) -> list[Listed]:
    # A part, or the command's own report.
    if is_part(document) or (isinstance(document, dict) and "longest_chain" in document):
        document = document.get("embeddings", document.get("embedding"))
    listed = document if isinstance(document, list) else [document]
    if not listed or not all(isinstance(embedding, dict) and embedding for embedding in listed):
        raise ValueError("expected a template, {variable: [qubits]}, or a list of such embeddings")
    return [
        {str(variable): _chain(variable, chain) for variable, chain in embedding.items()}
        for embedding in listed
    ]


def _chain(variable: Any, chain: Any) -> list[Hashable]:
    listed = chain if isinstance(chain, list | tuple | set) else [None]
    qubits = list(map(as_label, listed))
    for qubit in qubits:
        if not all(type(part) is int for part in (qubit if isinstance(qubit, tuple) else [qubit])):
            raise ValueError(
                f"the chain of {variable!r:.40} must be a list of qubits, not {chain!r:.60}"
            )
    return qubits
