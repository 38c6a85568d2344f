"""The one service behind the embedder, the composite, the drop-in and sampling in parts.

It numbers a caller's variables, asks the catalog with the plan of the right kind, and labels the
chains that come back.
"""

from __future__ import annotations

import json
import logging
import secrets
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from dwave_lcge.catalog.catalog import Catalog
from dwave_lcge.catalog.options import Options
from dwave_lcge.embeddings.bounds import find_unreachable_pair, require_couplers
from dwave_lcge.embeddings.clique_queries import (
    WHOLE_TEMPLATE,
    CliqueRequest,
    Embedding,
    check_max_length,
    label_chains,
    list_labels,
)
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import default_weights
from dwave_lcge.embeddings.problems import LabelledProblem, Problem, ProblemLike
from dwave_lcge.embeddings.requests import NoEmbeddingError, Request
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.ocean import given_chains, zeros
from dwave_lcge.ocean.parameters import NO_PARAMETERS, EmbeddingParameters
from dwave_lcge.ocean.part import Part, make_part
from dwave_lcge.ocean.retries import retry_with_other_seeds
from dwave_lcge.plans.biclique import BicliquePlan
from dwave_lcge.plans.copies import CopiesPlan
from dwave_lcge.plans.part import PartPlan
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.notices import Notices

logger = logging.getLogger("dwave_lcge")


@dataclass(frozen=True, eq=False)
class ChainService:
    """Finds chains on one working graph. A method's own ``max_length`` goes on top of this one."""

    catalog: Catalog
    max_length: int | None = None
    notices: Notices = field(default_factory=Notices)

    @property
    def graph(self) -> WorkingGraph:
        return self.catalog.graph

    @property
    def seed(self) -> int:
        return int(self.catalog.options.seed)

    def make_budget(self, time_limit: float | None = None) -> Budget:
        """Return the budget of one request, by default with the constructor's time limit."""
        if time_limit is None:
            return Budget(self.catalog.options.time_limit)
        return Budget(Options(time_limit=time_limit).seconds)

    def find_template(self) -> CliqueTemplate:
        return CliqueTemplate(self.catalog.cliques.get(WHOLE_TEMPLATE))

    def find_clique(
        self,
        variables: int | Iterable[Hashable],
        takes_interrupted: bool,
        budget: Budget | None = None,
    ) -> Embedding:
        labels = list_labels(variables)
        request = CliqueRequest(len(labels), self.max_length, takes_interrupted)
        return self.catalog.cliques.get(request, budget).embed_labels(labels, self.max_length)

    def find_largest_clique(self, max_length: int | None) -> Embedding:
        max_length = self._limit(max_length)
        return self.catalog.cliques.get(CliqueRequest(None, max_length)).embed_largest(max_length)

    def find_biclique(
        self, left: int | Iterable[Hashable], right: int | Iterable[Hashable]
    ) -> Embedding:
        first, second = list_labels(left), list_labels(right)
        if not isinstance(right, Iterable) and not isinstance(left, Iterable):
            second = range(len(first), len(first) + len(second))
        require_couplers(len(first) + len(second), len(first) * len(second), self.graph)
        labels = list(list_labels([*first, *second]))
        biclique = Problem.biclique(len(first), len(second))
        return self.find_embedding(LabelledProblem(labels, labels, biclique))

    def find_largest_biclique(self, max_length: int | None) -> Embedding:
        plan = BicliquePlan.from_max_length(self._limit(max_length), self.seed)
        chains = self.catalog.problems.get(plan, self.make_budget()).chains
        return label_chains(self.graph, range(len(chains)), chains)

    def find_embedding(
        self,
        problem: ProblemLike,
        parameters: EmbeddingParameters | None = None,
        budget: Budget | None = None,
        max_length: int | None = None,
    ) -> Embedding:
        """Return chains for a whole problem, or raise ``NoEmbeddingError``."""
        given, max_length = LabelledProblem.from_problem_like(problem), self._limit(max_length)
        if parameters:
            parameters = parameters.resolve_keys(given.variables)
            whole = given.with_variables(parameters.fixed_variables)
            chains = self.search_like_minorminer(whole, parameters, budget, max_length)
        else:
            whole, plan = given, ProblemPlan(_make_request(given, max_length), self.seed)
            chains = self._search(given, plan, budget or self.make_budget())
        found = label_chains(self.graph, whole.labels, chains)
        embedding = {variable: found[variable] for variable in given.variables}
        zeros.warn_if_costly(problem, len(given.graph.edges), embedding, self.notices)
        return embedding

    def search_like_minorminer(
        self,
        problem: LabelledProblem,
        parameters: EmbeddingParameters,
        budget: Budget | None = None,
        max_length: int | None = None,
        uses_template: bool = True,
    ) -> Chains:
        """Return numbered chains, with minorminer's habits about pins, seeds and tries."""
        if parameters.needs_minorminer:
            return given_chains.chains_from_minorminer(problem, self.graph, max_length, parameters)
        budget = budget or parameters.make_budget(self.catalog.options.time_limit)
        pins = parameters.make_pins(problem, self.graph)
        if pair := find_unreachable_pair(problem.graph, self.graph, pins):
            names = " and ".join(repr(problem.labels[variable]) for variable in pair)
            cause = (
                f"the chains of {names} must meet, and fixed_chains or restrict_chains part them"
            )
            logger.warning("no embedding: %s", cause)
            raise NoEmbeddingError(cause)
        request = _make_request(problem, max_length)
        request = request._replace(pins=pins, work_factor=parameters.work_factor)
        seed = (
            secrets.randbits(62) if parameters.wants_fresh_chains else parameters.seed_or(self.seed)
        )
        plan, call = ProblemPlan(request, seed, parameters.wants_fresh_chains, uses_template), None
        if parameters.seed is None and not plan.fresh:
            call = json.dumps([self.graph.fingerprint, plan.cache_key(self.graph), budget.seconds])
        return retry_with_other_seeds(
            lambda plan: self._search(problem, plan, budget),
            plan,
            parameters.attempts,
            budget,
            call,
        )

    def find_part(
        self, problem: ProblemLike, max_length: int | None, drops_couplings: bool, budget: Budget
    ) -> Part:
        given = LabelledProblem.from_problem_like(problem)
        request = _make_request(given, self._limit(max_length))
        weights = default_weights(given.graph, given.biases(problem), drops_couplings)
        chains = given_chains.chains_from_labels(given, self.graph) or []
        if given.labels and not chains:
            plan = PartPlan(request._replace(weights=weights), self.seed)
            chains = plan.find_chains(self.catalog.problems, budget)
        return make_part(given, chains, self.graph)

    def find_copies(
        self,
        problem: ProblemLike,
        count: int | None,
        parameters: EmbeddingParameters | None = None,
        max_length: int | None = None,
    ) -> list[Embedding]:
        """Return this many disjoint embeddings, or without a count as many as are found."""
        given, parameters = LabelledProblem.from_problem_like(problem), parameters or NO_PARAMETERS
        if not (size := given.graph.size):
            raise ValueError("a problem with no variables has no copies")
        parameters.require_no_chains("copies")
        request = Request(given.graph, self._limit(max_length), work_factor=parameters.work_factor)
        plan = CopiesPlan(request, parameters.seed_or(self.seed), count=count)
        try:
            budget = parameters.make_budget(self.catalog.options.time_limit)
            chains = self.catalog.problems.get(plan, budget).chains if count != 0 else []
        except NoEmbeddingError as error:
            if count is None:
                raise
            raise NoEmbeddingError(f"cannot embed {count} copies: found 0 ({error})") from None
        if len(chains) < size * (count or 0):
            raise NoEmbeddingError(
                f"cannot embed {count} copies: found {len(chains) // size}. "
                "Ask for fewer, or allow longer chains with max_chain_length"
            )
        return [self.label(given, chains[at : at + size]) for at in range(0, len(chains), size)]

    def label(self, problem: LabelledProblem, chains: Chains) -> Embedding:
        """Return numbered chains under the problem's labels, in the caller's order."""
        embedding = label_chains(self.graph, problem.labels, chains)
        return {variable: embedding[variable] for variable in problem.variables}

    def _search(self, problem: LabelledProblem, plan: ProblemPlan, budget: Budget) -> Chains:
        """Run the plan, unless the caller's pins or labels are an answer already."""
        pins = plan.request.pins
        chains = given_chains.chains_from_pins(pins, problem, self.graph)
        if chains is None and not (pins or plan.fresh):
            chains = given_chains.chains_from_labels(problem, self.graph)
        return plan.find_chains(self.catalog.problems, budget) if chains is None else chains

    def _limit(self, max_length: int | None) -> int | None:
        return min(filter(None, [self.max_length, check_max_length(max_length)]), default=None)


def _make_request(problem: LabelledProblem, max_length: int | None) -> Request:
    return Request(problem.graph, max_length, coordinates=problem.coordinates)
