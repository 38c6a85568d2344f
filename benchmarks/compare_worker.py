"""One side of ``benchmarks.compare``: answer the pickled requests on standard input.

It runs as a script against any commit, so it uses only the public interface, and nothing else of
``benchmarks``.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
import tempfile
import time
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import networkx as nx
from dwave.embedding import verify_embedding

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, find_embedding, read_graph
from dwave_lcge.testing import mock_sampler

Embedding = Mapping[Hashable, Sequence[Hashable]]


def answer(chip_file: str, seed: int, call: str, problem: Any, options: dict[str, Any]) -> Any:
    """Return the figures of one request from an empty cache, or None if the commit lacks it."""
    if call == "prepare" and not hasattr(CliqueTemplateComposite, call):
        return None
    chip = read_graph(chip_file)
    with tempfile.TemporaryDirectory() as cache:
        embedder = LCGECliqueEmbedder(chip, seed=seed, cache=cache)
        sampler = CliqueTemplateComposite(mock_sampler(chip_file), fit=True, seed=seed, cache=cache)
        if call == "repair":  # the chip loses a qubit that a chain used
            chip.remove_node(min(min(embedder.embed(problem).values())))
            embedder, call = LCGECliqueEmbedder(chip, seed=seed, cache=cache), "embed"
        if isinstance(problem, bytes):
            problem = dimod.ConstrainedQuadraticModel.from_file(problem)
        began = time.perf_counter()
        try:
            if call == "prepare":
                result = sampler.prepare(problem, **options)
            elif call == "find_embedding":
                result = find_embedding(problem, chip, random_seed=seed, **options)
            elif call == "template":
                result = embedder.template
            else:
                result = getattr(embedder, call)(problem, **options)
        except ValueError as error:
            return {"seconds": time.perf_counter() - began, "chains": 0, "digest": str(error)}
        seconds = time.perf_counter() - began
    embeddings = checked_embeddings(call, problem, result, chip)
    lengths = [len(chain) for embedding in embeddings for chain in embedding.values()]
    content: list[object] = [sorted(map(repr, embedding.items())) for embedding in embeddings]
    if call == "prepare":
        content += [result.model.to_serializable(), sorted(result.parameters.items())]
    return {
        "seconds": seconds,
        "chains": len(lengths),
        "longest": max(lengths, default=0),
        "qubits": sum(lengths),
        "digest": hashlib.sha256(repr(content).encode()).hexdigest(),
    }


def checked_embeddings(call: str, problem: Any, result: Any, chip: nx.Graph) -> list[Embedding]:
    """Return the embeddings in a result, after Ocean has checked them."""
    if call == "template":
        found = [result.clique(size) for size in range(1, result.largest_clique_size + 1)]
        verify_embedding(found[-1], nx.complete_graph(len(found)), chip)
        return found
    if call == "prepare":
        assert all(chip.has_edge(*coupler) for coupler in result.model.quadratic)
        return [result.embedding]
    if call == "embed_part":
        problem = nx.restricted_view(problem, result.missing_variables, result.missing_couplings)
        result = result.embedding
    if call == "largest_balanced_biclique":
        problem = nx.complete_bipartite_graph(len(result) // 2, len(result) // 2)
    found = result if isinstance(result, list) else [result]
    for embedding in filter(None, found):
        verify_embedding(
            embedding, nx.complete_graph(problem) if isinstance(problem, int) else problem, chip
        )
    return found


def main() -> None:
    warnings.simplefilter("ignore")
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    while request := pickle.load(requests):
        pickle.dump(answer(*request), answers)
        answers.flush()


if __name__ == "__main__":
    main()
