"""Embeddings from files: ``{variable: [qubits]}``, a list of them, or a part."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from dwave_lcge.readers.labels import parse_label

# The chain of each variable, under the variable's text, because JSON's keys are strings.
ChainsByName = dict[str, list[Hashable]]

PART_FORMAT = "dwave-lcge-part"
PART_VERSION = 1


class MissingTerms(NamedTuple):
    """The variables and couplings of the problem that a part's file declares to be left out."""

    variables: set[str]
    couplings: set[frozenset[str]]


def is_part(document: object) -> bool:
    """Return whether parsed JSON is a part, as ``embed --part`` writes it."""
    return isinstance(document, dict) and document.get("format") == PART_FORMAT


def parse_missing_terms(document: Mapping[str, object]) -> MissingTerms:
    """Return what the document of a part declares to be left out."""
    if document.get("version") != PART_VERSION:
        raise ValueError(f"this release reads version {PART_VERSION} of a part: upgrade dwave-lcge")
    variables = document.get("missing_variables")
    couplings = document.get("missing_couplings")
    if not (
        isinstance(variables, list)
        and isinstance(couplings, list)
        and all(isinstance(pair, list) and len(pair) == 2 for pair in couplings)
    ):
        raise ValueError("a part lists its missing_variables, and its missing_couplings as pairs")
    return MissingTerms(set(map(str, variables)), {frozenset(map(str, pair)) for pair in couplings})


def parse_embeddings(document: object) -> list[ChainsByName]:
    """Return the embeddings in parsed JSON: one, a list, a part, or the command's own report."""
    if isinstance(document, dict) and (is_part(document) or "longest_chain" in document):
        document = document.get("embeddings", document.get("embedding"))
    items = document if isinstance(document, list) else [document]
    embeddings = [item for item in items if isinstance(item, dict) and item]
    if not items or len(embeddings) < len(items):
        raise ValueError("expected a template, {variable: [qubits]}, or a list of such embeddings")
    return [
        {str(variable): _parse_chain(variable, chain) for variable, chain in embedding.items()}
        for embedding in embeddings
    ]


def _parse_chain(variable: object, chain: object) -> list[Hashable]:
    """Return the qubits of a chain. ``variable`` is only for the error message."""
    if isinstance(chain, list | tuple | set):
        qubits = list(map(parse_label, chain))
        if all(map(_is_qubit, qubits)):
            return qubits
    raise ValueError(f"the chain of {variable!r:.40} must be a list of qubits, not {chain!r:.60}")


def _is_qubit(label: Hashable) -> bool:
    """Return whether the label is a linear index or a tuple of coordinates, without booleans."""
    numbers = label if isinstance(label, tuple) else (label,)
    return all(type(number) is int for number in numbers)
