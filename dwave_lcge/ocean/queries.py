"""The requests for chains that the embedder and the composite both answer."""

from __future__ import annotations

import abc
import numbers
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar, cast

import numpy as np

from dwave_lcge.embeddings.bounds import require_couplers
from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.embeddings.problems import LabelledProblem, Problem, ProblemLike
from dwave_lcge.embeddings.requests import TOO_LARGE_ADVICE, NoEmbeddingError
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.part import Part
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.support.arguments import check_whole_number

Answer = TypeVar("Answer")
Given = TypeVar("Given")


class ChainQueries(abc.ABC):
    """An embedding is ``{variable: chain}``, and a chain is a tuple of the chip's qubits."""

    @abc.abstractmethod
    def _ask(self, question: Callable[[ChainService], Answer]) -> Answer:
        """Put the question to the service for the present graph, again if that changes."""

    def embed(
        self,
        problem: ProblemLike,
        time_limit: float | None = None,
        *,
        max_chain_length: int | None = None,
    ) -> Embedding:
        """Make chains for this problem: the shortest longest chain, then the fewest qubits.

        Args:
            problem: A binary quadratic model, a networkx graph, a list of edges, a QUBO's
                dictionary or ``(h, J)``. A coupling of zero counts as an edge.
            time_limit: Seconds to search for. The default is the constructor's, or else a fixed
                amount of work, which gives the same chains for the same seed.
            max_chain_length: The most qubits in a chain. The default is any number.

        Returns:
            ``{variable: chain}``, where a chain is a tuple of qubits.

        Raises:
            NoEmbeddingError: It can't fit, or no chains were found. The message says how near the
                search got.

        Examples:
            >>> import dwave.graphs
            >>> from dwave_lcge import LCGECliqueEmbedder
            >>> embedder = LCGECliqueEmbedder(dwave.graphs.chimera_graph(2), cache=False)
            >>> triangle = embedder.embed([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")])
            >>> sorted(map(len, triangle.values()))
            [1, 1, 1, 2]
        """
        problem = _keep(problem)

        def find(service: ChainService) -> Embedding:
            budget = service.make_budget(time_limit)
            return service.find_embedding(problem, None, budget, max_chain_length)

        try:
            return self._ask(find)
        except NoEmbeddingError as error:
            message = str(error)
            if count := zeros.count_zeros(problem):
                message += f". {count} of its couplings are zero, and it may fit without them: "
                message += zeros.code_to_drop_zeros(problem)
            raise NoEmbeddingError(f"{message}. {TOO_LARGE_ADVICE}") from None

    def embed_part(
        self,
        problem: ProblemLike,
        max_chain_length: int | None = None,
        drop_couplings: bool = False,
        time_limit: float | None = None,
    ) -> Part:
        """Make chains for as much of a problem as fits. A problem that fits comes back whole.

        Parts are ranked by their variables plus their couplings, where a coupling counts its size
        over the mean size.

        Args:
            problem: As for :meth:`embed`. A graph's couplings are its edges' ``weight``.
            max_chain_length: The most qubits in a chain. For a part the default is 2 to 6, by the
                mean degree. With ``drop_couplings`` it is more where qubits would be left idle.
            drop_couplings: Whether single couplings may go too, and not only variables.
            time_limit: As for :meth:`embed`.

        Returns:
            The chains, with what they leave out.
        """
        if not isinstance(drop_couplings, bool | np.bool_):
            raise TypeError(f"drop_couplings must be True or False, not {drop_couplings!r:.40}")
        problem = _keep(problem)

        def find(service: ChainService) -> Part:
            budget = service.make_budget(time_limit)
            return service.find_part(problem, max_chain_length, bool(drop_couplings), budget)

        return self._ask(find)

    def copies(
        self,
        problem: ProblemLike | int,
        count: int | None = None,
        max_chain_length: int | None = None,
    ) -> list[Embedding]:
        """Find embeddings of one problem that share no qubit.

        Args:
            problem: As for :meth:`embed`, or a number n for the clique on 0 to n - 1.
            count: How many. The default is as many as are found.
            max_chain_length: The most qubits in a chain. The default is one more than a single
                copy needs.

        Returns:
            A list of embeddings, as Ocean's ``ParallelEmbeddingComposite`` takes it.

        Raises:
            NoEmbeddingError: Fewer were found than asked for. The message gives their number.
        """
        count = None if count is None else check_whole_number("count", count, least=0)
        given = _keep(problem)

        def find(service: ChainService) -> list[Embedding]:
            if not isinstance(given, int | numbers.Number):
                return service.find_copies(given, count, None, max_chain_length)
            size = check_whole_number("the number of variables", given, least=0)
            require_couplers(size, size * (size - 1) // 2, service.graph)
            clique = LabelledProblem.from_numbered(Problem.complete(size))
            return service.find_copies(clique, count, None, max_chain_length)

        return self._ask(find)

    def clique(self, variables: int | Iterable[Hashable]) -> Embedding:
        """Return the shortest chains found that couple each variable to all the others.

        Args:
            variables: Labels, or a count n that stands for 0 to n - 1.

        Returns:
            ``{variable: chain}``, where a chain is a tuple of qubits.

        Raises:
            NoEmbeddingError: There are too many. The message gives the number that fits.
        """
        variables = _keep(variables)
        return self._ask(lambda service: service.find_clique(variables, takes_interrupted=True))

    def largest_clique(self, max_chain_length: int | None = None) -> Embedding:
        """Return the largest clique found.

        Args:
            max_chain_length: The most qubits in a chain. The default is any number.

        Returns:
            ``{variable: chain}``, for the variables 0, 1, 2 and so on.
        """
        return self._ask(lambda service: service.find_largest_clique(max_chain_length))

    @property
    def largest_clique_size(self) -> int:
        """The number of variables in :meth:`largest_clique`."""
        return len(self.largest_clique())

    @property
    def template(self) -> CliqueTemplate:
        """The cliques of every size, for saving or plotting. This takes the whole search."""
        return self._ask(ChainService.find_template)

    def biclique(
        self, left: int | Iterable[Hashable], right: int | Iterable[Hashable]
    ) -> Embedding:
        """Make chains that couple every variable on the left to every one on the right.

        Args:
            left: Labels, or a count n that stands for 0 to n - 1.
            right: Labels, or a count. After a count on the left, its numbers go on from there.

        Returns:
            ``{variable: chain}``, for both sides.

        Raises:
            NoEmbeddingError: It can't fit, or no chains were found.
        """
        left, right = _keep(left), _keep(right)
        return self._ask(lambda service: service.find_biclique(left, right))

    def largest_balanced_biclique(self, max_chain_length: int | None = None) -> Embedding:
        """Find the largest biclique with equal sides.

        Args:
            max_chain_length: The most qubits in a chain. The default is any number.

        Returns:
            ``{variable: chain}``, where the sides are 0 to n - 1 and n to 2n - 1.
        """
        return self._ask(lambda service: service.find_largest_biclique(max_chain_length))


def _keep(given: Given) -> Given:
    """Return an iterator as a list, since a question may be asked twice."""
    return cast(Given, list(given)) if isinstance(given, Iterator) else given
