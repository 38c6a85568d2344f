"""The questions about fitted chains that an embedder and a composite both answer."""

from __future__ import annotations

import abc
import numbers
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from dwave_lcge.catalog.fit_builder import FitBuilder
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.bounds import require_couplers
from dwave_lcge.embeddings.clique_queries import CliqueQueries, Embedding, as_labels, labelled
from dwave_lcge.embeddings.fits import WAYS_ON, NoEmbeddingError, Request
from dwave_lcge.embeddings.parts import usual_goal
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.fitting import as_it_lies, fit_with_parameters, in_order, labelled_fit
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.part import Part
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.budget import Budget

Result = TypeVar("Result")


class FitQueries(CliqueQueries):
    _options: Options
    _warned_of_zeros = False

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
        try:
            return self._fit(problem, time_limit, max_chain_length)[1]
        except NoEmbeddingError as error:
            message = str(error)
            if count := zeros.count_zeros(problem):
                message += f". {count} of its couplings are zero, and it may fit without them: "
                message += zeros.cure(problem)
            raise NoEmbeddingError(f"{message}. {WAYS_ON}") from None

    def embed_part(
        self,
        problem: Any,
        max_chain_length: int | None = None,
        drop_couplings: bool = False,
        time_limit: float | None = None,
    ) -> Part:
        """Chains for as much of a problem as fits. A problem that fits comes back whole.

        Parts are ranked by their variables plus their couplings, where a coupling counts its size
        over the mean size.

        Args:
            problem: As for :meth:`embed`. A graph's couplings are its edges' ``weight``.
            max_chain_length: For a part the default is 2 to 6, by the variables' partners. With
                ``drop_couplings`` it is more where few variables would leave qubits idle.
            drop_couplings: Single couplings may go too, and not only variables.
            time_limit: Seconds to search for. The default is the constructor's, or fixed work.
        """
        if not isinstance(drop_couplings, bool | np.bool_):
            raise TypeError(f"drop_couplings must be True or False, not {drop_couplings!r:.40}")
        given, longest = LabelledProblem.of(problem), self._length_limit(max_chain_length)
        goal = usual_goal(given.graph, given.biases(problem), bool(drop_couplings))
        request = Request("part", given.graph, longest, goal=goal, labels=given.labels)
        budget = self._budget(time_limit)

        def ask(fits: FitBuilder) -> Part:
            chains = as_it_lies(given, fits.graph)
            if given.labels and not chains:
                chains = fits.part(request, budget)
            return Part.of(given, chains, fits.graph)

        return self._with_fits(ask)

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
        return self._fit(LabelledProblem(labels, labels, Problem.biclique(*sizes)))[1]

    def largest_balanced_biclique(self, max_chain_length: int | None = None) -> Embedding:
        """The largest biclique with n variables a side, labelled 0 to n - 1 and n to 2n - 1."""
        longest, budget = self._length_limit(max_chain_length), self._budget(None)

        def ask(fits: FitBuilder) -> Embedding:
            chains = fits.largest_biclique(longest, budget)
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
        return self._copies(problem, count, max_chain_length)[1]

    def _copies(
        self,
        problem: Any,
        count: int | None,
        longest: int | None,
        parameters: EmbeddingParameters | None = None,
    ) -> tuple[WorkingGraph, list[Embedding]]:
        given = LabelledProblem.of(problem)
        size = given.graph.size
        if not size:
            raise ValueError("a problem with no variables has no copies")
        request = Request("copies", given.graph, self._length_limit(longest), count)
        budget = self._budget(None)
        if parameters:
            parameters.require_no_chains("copies")
            request = request._replace(effort=parameters.effort, seed=parameters.seed)
            budget = parameters.budget(self._options.time_limit)

        def ask(fits: FitBuilder) -> tuple[WorkingGraph, list[Embedding]]:
            chains = fits.copies(request, budget) if count != 0 else []
            starts = range(0, len(chains), size)
            return fits.graph, [
                in_order(fits.graph, given, chains[at : at + size]) for at in starts
            ]

        try:
            graph, found = self._with_fits(ask)
        except NoEmbeddingError as error:
            if count is None:
                raise
            raise NoEmbeddingError(f"cannot embed {count} copies: found 0 ({error})") from None
        if len(found) < (count or 0):
            raise NoEmbeddingError(
                f"cannot embed {count} copies: found {len(found)}. "
                "Ask for fewer, or allow longer chains with max_chain_length"
            )
        return graph, found

    def _fit(
        self,
        problem: Any,
        time_limit: float | None = None,
        max_chain_length: int | None = None,
        parameters: EmbeddingParameters | None = None,
    ) -> tuple[WorkingGraph, Embedding]:
        given, longest = LabelledProblem.of(problem), self._length_limit(max_chain_length)
        budget = (
            parameters.budget(self._options.time_limit) if parameters else self._budget(time_limit)
        )

        parameters = parameters and parameters.for_variables(given.variables)
        whole = given.including(parameters.fixed_variables) if parameters else given
        request = Request("problem", whole.graph, longest)

        def ask(fits: FitBuilder) -> tuple[WorkingGraph, Embedding]:
            if parameters:
                found = fit_with_parameters(fits, whole, request, parameters, budget)
                return fits.graph, {variable: found[variable] for variable in given.variables}
            return fits.graph, labelled_fit(fits, given, request, budget)

        graph, embedding = self._with_fits(ask)
        if not self._warned_of_zeros:
            self._warned_of_zeros = zeros.warn_if_costly(problem, given, embedding)
        return graph, embedding

    def _budget(self, time_limit: float | None) -> Budget:
        if time_limit is None:
            return Budget(self._options.time_limit)
        return Budget(Options(time_limit=time_limit).seconds)
