"""The questions about fitted chains that an embedder and a composite both answer."""

from __future__ import annotations

import abc
import numbers
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from dwave_lcge.catalog.effort import Allowance
from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.bounds import require_couplers
from dwave_lcge.embeddings.clique_queries import CliqueQueries, Embedding, as_labels, labelled
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import NoEmbeddingError, Request
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.support.arguments import whole_number

Result = TypeVar("Result")


class FitQueries(CliqueQueries):
    _options: Options

    @abc.abstractmethod
    def _with_fits(self, ask: Callable[[FitBuilder], Result]) -> Result:
        """Ask the builder for the present graph."""

    def embed(
        self, problem: Any, time_limit: float | None = None, *, max_chain_length: int | None = None
    ) -> Embedding:
        """Chains made for this problem: the shortest longest chain, then the fewest qubits.

        Args:
            problem: A binary quadratic model, a networkx graph or a list of edges.
            time_limit: Seconds to search for. The default is the constructor's, or fixed work.
            max_chain_length: Accept no longer chain.

        Raises:
            ValueError: It can't fit, or no embedding was found. The message says how near it got.
        """
        return self._fit(LabelledProblem.of(problem), time_limit, max_chain_length)[1]

    def biclique(
        self, left: int | Iterable[Hashable], right: int | Iterable[Hashable]
    ) -> Embedding:
        """Chains that couple every variable on the left to every one on the right.

        Each side is labels or a count. Counts number from 0 on the left, and go on at the right.

        Raises:
            ValueError: No embedding was found.
        """
        first, second = as_labels(left), as_labels(right)
        if not isinstance(right, Iterable) and not isinstance(left, Iterable):
            second = range(len(first), len(first) + len(second))
        sizes = len(first), len(second)
        self._with_fits(lambda fits: require_couplers(sum(sizes), sizes[0] * sizes[1], fits.graph))
        labels = list(as_labels([*first, *second]))
        return self._fit(LabelledProblem(labels, labels, Problem.biclique(*sizes)), None, None)[1]

    def largest_balanced_biclique(self, max_chain_length: int | None = None) -> Embedding:
        """The largest biclique with n variables a side, labelled 0 to n - 1 and n to 2n - 1."""
        longest, allowance = self._length_limit(max_chain_length), self._allowance(None)

        def ask(fits: FitBuilder) -> Embedding:
            chains = fits.largest_biclique(longest, allowance)
            return labelled(fits.graph, range(len(chains)), chains)

        return self._with_fits(ask)

    def copies(
        self, problem: Any, count: int | None = None, max_chain_length: int | None = None
    ) -> list[Embedding]:
        """Disjoint embeddings of one problem, for Ocean's ``ParallelEmbeddingComposite``.

        Args:
            problem: As for :meth:`embed`, or a number n for the clique on 0 to n - 1.
            count: How many. The default is as many as fit.
            max_chain_length: The default is one qubit more than a single copy needs.

        Raises:
            ValueError: Fewer were found than asked for. The message gives their number.
        """
        count = None if count is None else whole_number("count", count, least=0)
        if isinstance(problem, numbers.Number):
            size = whole_number("the number of variables", problem, least=0)
            self._with_fits(lambda fits: require_couplers(size, size * (size - 1) // 2, fits.graph))
            problem = LabelledProblem.numbered(Problem.complete(size))
        given = LabelledProblem.of(problem)
        size = given.graph.size
        if not size:
            raise ValueError("a problem with no variables has no copies")
        request = Request("copies", given.graph, self._length_limit(max_chain_length), count)

        def ask(fits: FitBuilder) -> list[Embedding]:
            chains = fits.copies(request, self._allowance(None))
            starts = range(0, len(chains), size)
            return [in_order(fits.graph, given, chains[at : at + size]) for at in starts]

        try:
            found = self._with_fits(ask) if count != 0 else []
        except ValueError as error:
            if count is None or not isinstance(error, NoEmbeddingError):
                raise
            raise NoEmbeddingError(f"cannot embed {count} copies: found 0 ({error})") from None
        if len(found) < (count or 0):
            raise NoEmbeddingError(
                f"cannot embed {count} copies: found {len(found)}. "
                "Ask for fewer, or allow longer chains with max_chain_length"
            )
        return found

    def _fit(
        self, problem: LabelledProblem, time_limit: float | None, max_chain_length: int | None
    ) -> tuple[WorkingGraph, Embedding]:
        longest, allowance = self._length_limit(max_chain_length), self._allowance(time_limit)
        return self._with_fits(lambda fits: (fits.graph, fitted(fits, problem, longest, allowance)))

    def _allowance(self, time_limit: float | None) -> Allowance:
        if time_limit is None:
            return Allowance(self._options.time_limit)
        return Allowance(Options(time_limit=time_limit).seconds)


def fitted(
    fits: FitBuilder, problem: LabelledProblem, longest: int | None, allowance: Allowance
) -> Embedding:
    graph = fits.graph
    if _lies_on_the_chip(problem, graph):
        return {variable: (variable,) for variable in problem.variables}
    chains = fits.embed(problem.graph, longest, allowance)
    if problem.graph.density == 1:  # the same chains as clique(variables)
        return labelled(graph, problem.variables, chains)
    return in_order(graph, problem, chains)


def in_order(graph: WorkingGraph, problem: LabelledProblem, chains: Chains) -> Embedding:
    embedding = labelled(graph, problem.labels, chains)
    return {variable: embedding[variable] for variable in problem.variables}


def _lies_on_the_chip(problem: LabelledProblem, graph: WorkingGraph) -> bool:
    qubits = to_indices(graph.topology, graph.style, problem.labels)
    if (qubits < 0).any() or not graph.topology.has_couplers(qubits[problem.graph.edges]).all():
        return False
    return not len(qubits) or not problem_faults(np.c_[qubits].tolist(), problem.graph, graph)
