"""Chains that need no search of ours: a caller's own, or minorminer's."""

from __future__ import annotations

import logging
import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.requests import NoEmbeddingError, Pins, longest_chain
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.ocean.parameters import EmbeddingParameters

logger = logging.getLogger("dwave_lcge")


def number_chains(
    embedding: Mapping[Hashable, Sequence[Hashable]], problem: LabelledProblem, graph: WorkingGraph
) -> Chains:
    """Return an embedding in linear indices, unchecked, with -1 for what is no qubit."""
    listed = [embedding.get(variable, ()) for variable in problem.labels]
    qubits = to_indices(graph.topology, graph.style, [qubit for chain in listed for qubit in chain])
    each = iter(qubits.tolist())
    return [[next(each) for _ in chain] for chain in listed]


def chains_from_embedding(
    embedding: Mapping[Hashable, Sequence[Hashable]], problem: LabelledProblem, graph: WorkingGraph
) -> Chains | None:
    """Return someone else's embedding in linear indices, if it is valid."""
    chains = number_chains(embedding, problem, graph)
    is_foreign = any(-1 in chain for chain in chains)
    return None if is_foreign or find_embedding_faults(chains, problem.graph, graph) else chains


def chains_from_pins(pins: Pins, problem: LabelledProblem, graph: WorkingGraph) -> Chains | None:
    """Return the fixed chains, if every variable has one and together they are valid."""
    if len(pins.fixed) != problem.graph.size:
        return None
    chains = [pins.fixed[variable] for variable in range(problem.graph.size)]
    return None if chains and find_embedding_faults(chains, problem.graph, graph) else chains


def chains_from_labels(problem: LabelledProblem, graph: WorkingGraph) -> Chains | None:
    """Return one qubit each, if the variables are working qubits and the edges working couplers."""
    if not problem.labels or isinstance(problem.labels[0], tuple) == (graph.style == "int"):
        return None
    qubits = to_indices(graph.topology, graph.style, problem.labels)
    if (qubits < 0).any() or len(problem.graph.edges) > len(graph.couplers):
        return None
    if not graph.topology.has_couplers(qubits[problem.graph.edges]).all():
        return None
    chains: Chains = np.c_[qubits].tolist()
    return None if find_embedding_faults(chains, problem.graph, graph) else chains


def chains_from_minorminer(
    problem: LabelledProblem,
    graph: WorkingGraph,
    max_length: int | None,
    parameters: EmbeddingParameters,
) -> Chains:
    """Have minorminer honour ``suspend_chains``, and check what it finds."""
    source = [(problem.labels[u], problem.labels[v]) for u, v in problem.graph.edges.tolist()]
    source += [(variable, variable) for variable in problem.labels]
    target = graph.label_pairs(graph.couplers)
    try:
        found = call_minorminer("it has suspend_chains", source, target, parameters)
    except RuntimeError as error:  # for chains that contradict each other
        raise NoEmbeddingError(f"minorminer found no embedding: {error}") from None
    chains = chains_from_embedding(found, problem, graph) if isinstance(found, dict) else None
    if chains is None or longest_chain(chains) > (max_length or math.inf):
        raise NoEmbeddingError("minorminer found no embedding within the limits that were given")
    return chains


MinorminerEmbedding = dict[Hashable, list[Hashable]]
MinorminerResult = MinorminerEmbedding | tuple[MinorminerEmbedding, bool]


def call_minorminer(
    reason: str, source: object, target: object, parameters: EmbeddingParameters
) -> MinorminerResult:
    import minorminer

    logger.warning("minorminer embeds this problem, because %s", reason)
    found: MinorminerResult = minorminer.find_embedding(source, target, **parameters.given)
    return found
