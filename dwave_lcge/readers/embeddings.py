"""Plain embeddings from files: ``{variable: [qubits]}``, or a list of them."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from dwave_lcge.readers.graph_files import as_label

Listed = dict[str, list[Hashable]]  # JSON's keys are strings, so variables go by their text


def embeddings_in(document: Any) -> list[Listed]:
    if isinstance(document, dict) and "longest_chain" in document:  # the command's own report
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
