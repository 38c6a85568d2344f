"""The composite's machinery: it follows the child's graph, and gives a model its chains."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

import dimod
from dimod.core.sampler import Sampler
from dwave.system import EmbeddingComposite

from dwave_lcge.catalog.origin import join_origins, listen_for_origins
from dwave_lcge.constraints.arguments import require_chains_by_bit, translate_arguments_to_bits
from dwave_lcge.constraints.encoding import Encoding, encode_with_given_weights, finish_encoding
from dwave_lcge.constraints.translation import Translation, translate
from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.embeddings.problems import LabelledProblem, Problem, sorted_labels
from dwave_lcge.embeddings.requests import TOO_LARGE_ADVICE, NoEmbeddingError, Origin
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.ocean import recipes, zeros
from dwave_lcge.ocean.parameters import NO_PARAMETERS, EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.sampling.arguments import (
    ChainBreakMethod,
    ChainStrength,
    SampleOptions,
    look_up_chain_break_methods,
    require_model,
)
from dwave_lcge.sampling.by_qubit import find_per_qubit_lists, require_same_chip
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.recipe.reading import Recipe, read_recipe
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.support.arguments import check_real_number, check_whole_number
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import CopyableLock

Answer = TypeVar("Answer")
Model = dimod.BinaryQuadraticModel | dimod.ConstrainedQuadraticModel
Weights = Mapping[Hashable, float | tuple[float, float] | None]

# The arguments of ``sample`` that don't go to the child.
OWN_PARAMETERS = (
    "chain_strength",
    "chain_break_method",
    "chain_break_fraction",
    "copies",
    "embedding_parameters",
    "recipe",
    "return_embedding",
    "warnings",
)
_READS_OF_CONSTRAINED_MODEL = 100  # by default, because a QPU's one read is often infeasible
_SEARCH_SHARE = 0.6  # of a time limit is for the chains: more leaves less for the weights


class _Embedded(NamedTuple):
    service: ChainService  # for the graph that the chains are on
    bqm: dimod.BinaryQuadraticModel  # without its zero couplings, if it fits only so
    embeddings: list[Embedding]  # one for each copy
    origin: Origin
    seed: int  # for the simulations
    encoding: Encoding | None = None  # of a model with constraints
    penalty_forms: list[str | None] | None = None


class Backend:
    """Keeps a service for the child's working graph, which a failover or a recalibration changes.

    Attributes:
        last_service: The one for the graph that the child had when it was last looked at.
    """

    def __init__(
        self,
        children: list[Sampler],
        service: ChainService,
        reader: GraphReader,
        fit: bool,
        embedding_parameters: Mapping[str, object],
    ) -> None:
        self.children, self.last_service, self.reader = children, service, reader
        self.fit, self.embedding_parameters = fit, embedding_parameters
        self._lock = CopyableLock()

    @property
    def child(self) -> Sampler:
        return self.children[0]

    def refresh_service(self) -> ChainService:
        """Return the service for the child's present graph."""
        with self._lock:
            graph, last = self.reader.read(self.child), self.last_service
            if not graph.is_same(last.graph):
                self.last_service = ChainService(last.catalog.start_over(graph), last.max_length)
            return self.last_service

    def ask(self, question: Callable[[ChainService], Answer]) -> Answer:
        """Return an answer for the present graph, which can change during a long search."""
        while True:
            service = self.refresh_service()
            answer = question(service)
            if self.refresh_service() is service:
                return answer

    def merge_parameters(
        self, more: Mapping[str, object] | None = None
    ) -> EmbeddingParameters | None:
        """Return the constructor's embedding parameters with these on top, if there are any."""
        if not (given := {**self.embedding_parameters, **copy_containers(more or {})}):
            return None
        if not self.fit:
            raise ValueError(
                f"embedding_parameters must be empty without fit=True, not {given!r:.60}: "
                "give fit, time_limit, seed or max_chain_length to the constructor"
            )
        checked = EmbeddingParameters(given)
        if given.get("return_overlap"):
            raise ValueError("chains that overlap can't be sampled: leave out return_overlap")
        return checked

    def make_request(
        self,
        model: Model,
        chain_strength: ChainStrength | None,
        chain_break_method: ChainBreakMethod | None,
        chain_break_fraction: bool = True,
        *,
        copies: int | str | None = None,
        embedding_parameters: Mapping[str, object] | None = None,
        return_embedding: bool | None = None,
        warnings: object = None,
        weights: Weights | None = None,
        recipe: Mapping[str, object] | None = None,
        parameters: Mapping[str, object],
    ) -> SampleRequest:
        """Encode and embed the model, and take copies of all that the caller might change."""
        first_graph = self.refresh_service().graph
        for_child: dict[str, object] = copy_containers(parameters)
        saved = None if recipe is None else read_recipe(recipe)
        if saved:
            EmbeddingParameters(embedding_parameters or {}).require_no_chains("a recipe")
            saved.require_left_out(parameters, has_method=chain_break_method is not None)
            for_child = saved.put_under(for_child)
        checked = self.merge_parameters(embedding_parameters)
        embed = functools.partial(self._embed, copies=copies, parameters=checked, recipe=saved)
        given = checked.given if checked else {}
        if isinstance(model, dimod.ConstrainedQuadraticModel):
            budget = _take_leap_parameters(for_child, self.child)
            kept = recipes.restore_penalties(saved, model) if saved else None
            translation = translate(model, weights, first_graph, kept)
            chain_strength, for_child = translate_arguments_to_bits(
                translation, chain_strength, for_child
            )
            require_chains_by_bit(translation.bits, given)
            # Tuning doesn't change the graph, so a model that doesn't fit is refused before it.
            embedded = embed(translation.to_graph(), timeout=budget.remaining * _SEARCH_SHARE)
            embedded = _encode(embedded, translation, budget, None if weights else saved)
        elif weights is not None:
            raise TypeError("weights are for a model with constraints")
        else:
            require_model(model)
            embedded = embed(model.copy())
        service, bqm, encoding = embedded.service, embedded.bqm, embedded.encoding
        require_same_chip(find_per_qubit_lists(for_child), first_graph, service.graph)

        if saved:
            recipes.require_lists_on_their_solver(saved, parameters, service.graph)
            labels = saved.order_variables(bqm)
            for_child |= saved.label_parameters(labels, parameters)
            if chain_strength is None:
                chain_strength = recipes.restore_strength(saved, labels)
            if chain_break_method is None:
                chain_break_method = saved.chain_break_method
        if chain_strength is None and (self.fit or encoding):
            chain_strength = "auto"
        if warnings is not None and "warnings" in self.child.parameters:
            for_child["warnings"] = warnings
        # dwave-inspector changes these two defaults when it is imported.
        if return_embedding is None:
            return_embedding = EmbeddingComposite.return_embedding_default
        if warnings is None:
            warnings = EmbeddingComposite.warnings_default
        options = SampleOptions(
            chain_strength=chain_strength,
            chain_break_method=look_up_chain_break_methods(copy_containers(chain_break_method)),
            notices=service.notices,
            seed=embedded.seed,
            chain_break_fraction=chain_break_fraction,
            return_embedding=return_embedding,
            warnings=warnings,
            embedding_parameters=given,
            in_copies=copies is not None or bool(saved and saved.in_copies),
            encoding=encoding,
            origin=(*embedded.origin,),
            penalty_forms=embedded.penalty_forms,
            submission=saved.submission if saved else None,
        )
        return SampleRequest(
            child=self.child,
            graph=service.graph,
            embeddings=embedded.embeddings,
            bqm=bqm,
            options=options,
            parameters=for_child,
            reader=self.reader,
        )

    def _embed(
        self,
        model: dimod.BinaryQuadraticModel,
        copies: int | str | None,
        parameters: EmbeddingParameters | None,
        recipe: Recipe | None,
        timeout: float = math.inf,
    ) -> _Embedded:
        """Return chains on the present graph: the recipe's, or else those of ``embed_model``."""
        if timeout < math.inf:
            parameters = (parameters or NO_PARAMETERS).limit_timeout(timeout)

        def embed(service: ChainService) -> _Embedded:
            with listen_for_origins() as origins:
                if recipe:
                    bqm, embeddings = recipes.restore_chains(
                        service, recipe, model, _count_copies(copies), parameters or NO_PARAMETERS
                    )
                else:
                    bqm, embeddings = embed_model(service, model, self.fit, copies, parameters)
            seed = recipe.seed if recipe else service.seed
            return _Embedded(service, bqm, embeddings, join_origins(origins), seed)

        return self.ask(embed)


def _encode(
    embedded: _Embedded, translation: Translation, budget: Budget, recipe: Recipe | None
) -> _Embedded:
    """Give an embedded translation its weights: all from this recipe, or else by tuning."""
    family = embedded.service.graph.topology.family
    encoding = encode_with_given_weights(translation, family, embedded.seed) if recipe else None
    encoding = encoding or finish_encoding(translation, family, embedded.seed, budget)
    require_model(encoding.bqm)
    forms = translation.name_forms(encoding.weights)
    return embedded._replace(bqm=encoding.bqm.copy(), encoding=encoding, penalty_forms=forms)


def fill_in_reads(parameters: dict[str, object], child: Sampler) -> None:
    """Give ``num_reads`` its default for a model with constraints."""
    # With initial_states, Ocean's composite for reverse anneals counts submissions by num_reads.
    takes_reads = "num_reads" in child.parameters and "initial_states" not in parameters
    if takes_reads and parameters.get("num_reads") is None:
        parameters["num_reads"] = _READS_OF_CONSTRAINED_MODEL


def _take_leap_parameters(parameters: dict[str, object], child: Sampler) -> Budget:
    """Make the parameters of Leap's CQM sampler suit the child, and return our own time."""
    fill_in_reads(parameters, child)
    given = parameters.get("time_limit")
    if "time_limit" not in child.parameters:
        parameters.pop("time_limit", None)
    if given is None:
        return Budget()
    seconds = check_real_number("time_limit", given)
    if not seconds >= 0:
        raise ValueError(f"time_limit must be a number of seconds, not {given!r}")
    return Budget(timeout=seconds)


def embed_model(
    service: ChainService,
    bqm: dimod.BinaryQuadraticModel,
    fit: bool,
    copies: int | str | None,
    parameters: EmbeddingParameters | None,
) -> tuple[dimod.BinaryQuadraticModel, list[Embedding]]:
    """Return the model, without its zero couplings if it fits only so, and each copy's chains."""
    count = _count_copies(copies)
    try:
        if copies is not None and bqm.num_variables:
            return bqm, service.find_copies(to_problem(bqm, fit), count, parameters)
        if fit:
            return bqm, [service.find_embedding(bqm, parameters)]
        budget = parameters.make_budget() if parameters else None
        return bqm, [service.find_clique(bqm.variables, takes_interrupted=False, budget=budget)]
    except NoEmbeddingError as error:
        message = str(error)
    if fit and zeros.count_zeros(bqm):
        return embed_model(service, zeros.drop_zeros(bqm), fit, copies, parameters)
    if copies is not None:
        raise NoEmbeddingError(message)
    if not fit:
        message = message.replace(": ", " (fit=True takes more if not all are coupled): ", 1)
    raise NoEmbeddingError(f"{message}. {TOO_LARGE_ADVICE}")


def to_problem(bqm: dimod.BinaryQuadraticModel, fit: bool) -> LabelledProblem:
    """Return the graph that the model's chains are made for: its own, or else a clique."""
    if fit:
        return LabelledProblem.from_problem_like(bqm)
    labels = sorted_labels(bqm.variables)
    return LabelledProblem(labels, labels, Problem.complete(len(labels)))


def _count_copies(copies: int | str | None) -> int | None:
    """Return None for as many as fit."""
    if copies is None or (isinstance(copies, str) and copies == "all"):
        return None
    if isinstance(copies, str):
        raise ValueError(f"copies must be 'all' or a count, not {copies!r:.40}")
    return check_whole_number("copies", copies, least=1)
