"""Choose the chains for a model that is to be sampled."""

from __future__ import annotations

from typing import Any

from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.embeddings.fits import TOO_LARGE_ADVICE, NoEmbeddingError
from dwave_lcge.embeddings.problems import LabelledProblem, Problem, sorted_labels
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.embedder import LCGECliqueEmbedder
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.support.arguments import whole_number


def chains_for(
    embedder: LCGECliqueEmbedder,
    bqm: Any,
    fit: bool,
    copies: int | str | None,
    parameters: EmbeddingParameters | None,
) -> tuple[Any, list[Embedding]]:
    """Return the model, without its zero couplings if it fits only so, and each copy's chains."""
    count = _count_of(copies)
    try:
        if copies is not None and bqm.num_variables:
            labels, size = sorted_labels(bqm.variables), bqm.num_variables
            problem = bqm if fit else LabelledProblem(labels, labels, Problem.complete(size))
            return bqm, embedder.copied(problem, count, parameters)
        if fit:
            return bqm, [embedder.fitted(bqm, parameters)]
        return bqm, [embedder.clique_for(bqm.variables, takes_interrupted=False)]
    except NoEmbeddingError as error:
        message = str(error)
    if fit and zeros.count_zeros(bqm):
        return chains_for(embedder, zeros.without_zeros(bqm), fit, copies, parameters)
    if copies is None and not fit:
        message = message.replace(": ", " (fit=True takes more if not all are coupled): ", 1)
    raise NoEmbeddingError(message + f". {TOO_LARGE_ADVICE}" * (copies is None))


def _count_of(copies: Any) -> int | None:
    """Return None for as many as fit."""
    if copies is None or (isinstance(copies, str) and copies == "all"):
        return None
    if isinstance(copies, str):
        raise ValueError(f"copies must be 'all' or a count, not {copies!r:.40}")
    return whole_number("copies", copies, least=1)
