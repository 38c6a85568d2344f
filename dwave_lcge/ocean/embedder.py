"""Embeddings for a sampler or a graph."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from dwave_lcge.catalog.cache import open_cache
from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.bounds import require_couplers
from dwave_lcge.embeddings.clique_queries import (
    WHOLE_TEMPLATE,
    CliqueQueries,
    CliqueRequest,
    Embedding,
    as_labels,
    labelled,
)
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.fits import TOO_LARGE_ADVICE, NoEmbeddingError, Request
from dwave_lcge.embeddings.parts import default_weights
from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.ocean import zeros
from dwave_lcge.ocean.fitting import fit, fit_with_parameters, in_order, own_qubits, request_for
from dwave_lcge.ocean.parameters import EmbeddingParameters
from dwave_lcge.ocean.part import Part
from dwave_lcge.plans.biclique import BicliquePlan
from dwave_lcge.plans.copies import CopiesPlan
from dwave_lcge.plans.part import PartPlan
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.notices import Notices
from dwave_lcge.support.pickling import Versioned
from dwave_lcge.support.textfiles import StrPath


class LCGECliqueEmbedder(CliqueQueries, Versioned):
    """Find embeddings with short chains on a broken chip: for cliques, and for any problem.

    Nothing is searched until a clique is asked for, and then only as far as that clique needs.

    Args:
        target: A structured sampler, or a Chimera, Pegasus or Zephyr graph.
        method: ``"auto"`` for the shortest chains at every size, or ``"largest"`` for one large
            clique. ``"exact"`` and ``"heuristic"`` solve the paper's models (E) and (H) with SCIP,
            and ``"branching"`` solves (E) without it.
        max_rectangle_ratio: The m of model (H), from 0 to 1.
        warm_start: Start the models' solvers from the search's best crosses.
        time_limit: Seconds of wall time. By default ``"auto"`` and ``"largest"`` do a fixed amount
            of work, so that their results repeat, and the others stop after 60 s.
        seed: Seeds the search.
        cache: True for the user's cache, False for none, or a folder.

    Examples:
        >>> import dwave.graphs
        >>> embedder = LCGECliqueEmbedder(dwave.graphs.chimera_graph(3), cache=False)
        >>> embedder.largest_clique_size
        13
        >>> len(embedder.largest_clique(max_chain_length=4))
        12
        >>> sorted(embedder.embed([("a", "b"), ("b", "c")]))
        ['a', 'b', 'c']
    """

    _REBUILT = ("catalog", "notices")

    def __init__(
        self,
        target: Any,
        method: str = "auto",
        *,
        max_rectangle_ratio: float = 0.0,
        warm_start: bool = True,
        time_limit: float | None = None,
        seed: int = 0,
        cache: bool | StrPath = True,
    ) -> None:
        options = Options(method, max_rectangle_ratio, warm_start, time_limit, seed)
        self.catalog = Catalog(working_graph(target), options, open_cache(cache))
        self.notices = Notices()

    @classmethod
    def of(cls, catalog: Catalog, max_chain_length: int | None) -> LCGECliqueEmbedder:
        self = cls.__new__(cls)
        self.catalog, self.max_chain_length, self.notices = catalog, max_chain_length, Notices()
        return self

    @property
    def broken_qubits(self) -> list[Hashable]:
        """An ideal chip has these qubits, and this one lacks them."""
        return self.catalog.graph.labels(self.catalog.graph.broken_qubits)

    @property
    def broken_couplers(self) -> list[tuple[Hashable, Hashable]]:
        """These couplers are missing between working qubits."""
        return self.catalog.graph.label_pairs(self.catalog.graph.broken_couplers)

    @property
    def template(self) -> CliqueTemplate:
        """The whole template serves every size, and takes the whole search."""
        return self.catalog.templates.template_for(WHOLE_TEMPLATE)

    def embed(
        self, problem: Any, time_limit: float | None = None, *, max_chain_length: int | None = None
    ) -> Embedding:
        """Make chains for this problem: the shortest longest chain, then the fewest qubits.

        Args:
            problem: A binary quadratic model, a networkx graph or a list of edges.
            time_limit: Seconds to search for. The default is the constructor's, or fixed work.
            max_chain_length: Accept no longer chain.

        Raises:
            ValueError: It can't fit, or no embedding was found. The message says how near it got.
        """
        try:
            return self.fitted(problem, None, self.budget(time_limit), max_chain_length)
        except NoEmbeddingError as error:
            message = str(error)
            if count := zeros.count_zeros(problem):
                message += f". {count} of its couplings are zero, and it may fit without them: "
                message += zeros.cure(problem)
            raise NoEmbeddingError(f"{message}. {TOO_LARGE_ADVICE}") from None

    def embed_part(
        self,
        problem: Any,
        max_chain_length: int | None = None,
        drop_couplings: bool = False,
        time_limit: float | None = None,
    ) -> Part:
        """Make chains for as much of a problem as fits. A problem that fits comes back whole.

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
        budget, given, graph = (
            self.budget(time_limit),
            LabelledProblem.of(problem),
            self.catalog.graph,
        )
        request = request_for(given, self.length_limit(max_chain_length))
        weights = default_weights(given.graph, given.biases(problem), bool(drop_couplings))
        if not (chains := own_qubits(given, graph)) and given.labels:
            chains = PartPlan(request._replace(weights=weights), self.seed).answer(
                self.catalog, budget
            )
        return Part.of(given, chains, graph)

    def biclique(
        self, left: int | Iterable[Hashable], right: int | Iterable[Hashable]
    ) -> Embedding:
        """Make chains that couple every variable on the left to every one on the right.

        Each side is labels or a count. Counts number from 0 on the left, and go on at the right.

        Raises:
            ValueError: No embedding was found.
        """
        first, second = as_labels(left), as_labels(right)
        if not isinstance(right, Iterable) and not isinstance(left, Iterable):
            second = range(len(first), len(first) + len(second))
        sizes = len(first), len(second)
        require_couplers(sum(sizes), sizes[0] * sizes[1], self.catalog.graph)
        labels = list(as_labels([*first, *second]))
        return self.fitted(LabelledProblem(labels, labels, Problem.biclique(*sizes)))

    def largest_balanced_biclique(self, max_chain_length: int | None = None) -> Embedding:
        """Find the largest biclique with n variables a side: 0 to n - 1, and n to 2n - 1."""
        plan = BicliquePlan.of(self.length_limit(max_chain_length), self.seed)
        chains = self.catalog.fit(plan, self.budget()).chains
        return labelled(self.catalog.graph, range(len(chains)), chains)

    def copies(
        self, problem: Any, count: int | None = None, max_chain_length: int | None = None
    ) -> list[Embedding]:
        """Find disjoint embeddings of one problem, as for Ocean's ``ParallelEmbeddingComposite``.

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
            require_couplers(size, size * (size - 1) // 2, self.catalog.graph)
            problem = LabelledProblem.numbered(Problem.complete(size))
        return self.copied(problem, count, None, max_chain_length)

    # The rest is for the composite and for sampling in parts, and is no public interface.

    @property
    def seed(self) -> int:
        return int(self.catalog.options.seed)

    def budget(self, time_limit: float | None = None) -> Budget:
        own = self.catalog.options.time_limit
        return Budget(own if time_limit is None else Options(time_limit=time_limit).seconds)

    def fitted(
        self,
        problem: Any,
        parameters: EmbeddingParameters | None = None,
        budget: Budget | None = None,
        longest: int | None = None,
    ) -> Embedding:
        given, longest = LabelledProblem.of(problem), self.length_limit(longest)
        if parameters:
            parameters = parameters.for_variables(given.variables)
            whole = given.including(parameters.fixed_variables)
            chains = fit_with_parameters(self.catalog, whole, longest, parameters, budget)
        else:
            whole, plan = given, ProblemPlan(request_for(given, longest), self.seed)
            chains = fit(self.catalog, given, plan, budget or self.budget())
        found = labelled(self.catalog.graph, whole.labels, chains)
        embedding = {variable: found[variable] for variable in given.variables}
        zeros.warn_if_costly(problem, len(given.graph.edges), embedding, self.notices)
        return embedding

    def copied(
        self,
        problem: Any,
        count: int | None,
        parameters: EmbeddingParameters | None,
        longest: int | None = None,
    ) -> list[Embedding]:
        given, parameters = LabelledProblem.of(problem), parameters or EmbeddingParameters({})
        if not (size := given.graph.size):
            raise ValueError("a problem with no variables has no copies")
        parameters.require_no_chains("copies")
        request = Request(
            given.graph, self.length_limit(longest), work_factor=parameters.work_factor
        )
        plan = CopiesPlan(request, parameters.seed_or(self.seed), count=count)
        try:
            budget = parameters.budget(self.catalog.options.time_limit)
            chains = self.catalog.fit(plan, budget).chains if count != 0 else []
        except NoEmbeddingError as error:
            if count is None:
                raise
            raise NoEmbeddingError(f"cannot embed {count} copies: found 0 ({error})") from None
        if len(chains) < size * (count or 0):
            raise NoEmbeddingError(
                f"cannot embed {count} copies: found {len(chains) // size}. "
                "Ask for fewer, or allow longer chains with max_chain_length"
            )
        starts = range(0, len(chains), size)
        return [in_order(self.catalog.graph, given, chains[at : at + size]) for at in starts]

    def _cliques_for(self, need: CliqueRequest) -> tuple[WorkingGraph, Frontier]:
        return self.catalog.graph, self.catalog.templates.template_for(need).frontier

    def _state(self) -> dict[str, Any]:
        return self.catalog.state()

    def _rebuild(self, state: dict[str, Any]) -> None:
        self.catalog, self.notices = Catalog.from_state(state), Notices()
