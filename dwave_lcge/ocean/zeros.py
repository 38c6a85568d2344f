"""Couplings of zero, which need chains to meet as any others do."""

from __future__ import annotations

import numbers
from collections.abc import Mapping

import dimod
import numpy as np

from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.support.notices import Notices

# Zeros get a warning if they cost both this many qubits and this share of all.
_LEAST_WASTED_QUBITS = 16
_LEAST_WASTED_SHARE = 0.25


def count_zeros(problem: object) -> int:
    """Count the zero couplings of a model or of a QUBO's dictionary. Other problems have none."""
    if hasattr(problem, "to_numpy_vectors"):
        return int(np.count_nonzero(problem.to_numpy_vectors().quadratic.biases == 0))
    if not isinstance(problem, Mapping) or not all(
        isinstance(bias, numbers.Number) for bias in problem.values()
    ):
        return 0
    # A full QUBO lists each pair twice, and one of the two is often zero.
    zeros = {frozenset(edge) for edge, bias in problem.items() if not bias and edge[0] != edge[1]}
    return len(zeros - {frozenset(edge) for edge, bias in problem.items() if bias})


def drop_zeros(bqm: dimod.BinaryQuadraticModel) -> dimod.BinaryQuadraticModel:
    lean: dimod.BinaryQuadraticModel = bqm.copy()
    lean.remove_interactions_from([edge for edge, bias in bqm.quadratic.items() if not bias])
    return lean


def code_to_drop_zeros(problem: object) -> str:
    if isinstance(problem, Mapping):
        return "Q = {e: b for e, b in Q.items() if b or e[0] == e[1]}"
    return "bqm.remove_interactions_from([e for e, b in bqm.quadratic.items() if not b])"


def warn_if_costly(problem: object, edges: int, embedding: Embedding, notices: Notices) -> None:
    """Warn if zeros cost many qubits, where each edge is taken to cost the same."""
    qubits = sum(map(len, embedding.values()))
    extra = qubits - len(embedding)
    least = max(_LEAST_WASTED_QUBITS, _LEAST_WASTED_SHARE * qubits)
    if extra >= least and extra * (zeros := count_zeros(problem)) >= least * edges:
        notices.warn_once(
            "zeros",
            f"{zeros} of the problem's {edges} couplings are zero, and its chains take {qubits} "
            "qubits to meet them all. Unless they will get values later, drop them: "
            + code_to_drop_zeros(problem),
        )
