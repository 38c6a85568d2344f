"""Make a batch in three steps: embed each model alone, pack the chains, prepare each job."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Hashable, Iterable
from typing import Any

from dwave_lcge.catalog.origin import join_origins, listen_for_origins
from dwave_lcge.catalog.progress import count_with_progress
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.embeddings.requests import Member, Origin, count_qubits, longest_chain
from dwave_lcge.ocean.backend import OWN_PARAMETERS, Backend, Model, to_problem
from dwave_lcge.ocean.batch_arguments import blame_model, deal_arguments, list_models
from dwave_lcge.ocean.given_chains import number_chains
from dwave_lcge.ocean.packing import Packer
from dwave_lcge.ocean.parameters import NO_PARAMETERS, EmbeddingParameters
from dwave_lcge.ocean.service import ChainService
from dwave_lcge.sampling.batch import Batch
from dwave_lcge.sampling.by_qubit import find_per_qubit_lists, require_same_chip
from dwave_lcge.sampling.destination import require_sharing_allowed
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.joining import count_allowed_qubits
from dwave_lcge.sampling.parameters import Parameters
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.recipe.writing import write_parameters
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.strength.choice import KnownSettings

_REQUEST_KEYWORDS = {*OWN_PARAMETERS, "weights"}
_EXTRA_LENGTH = 1  # qubits by which a model's longest chain may grow, to fit in with the others


def prepare_batch(backend: Backend, given_models: Iterable[Model], given: Parameters) -> Batch:
    """Return the batch for the arguments of ``sample_many``."""
    require_sharing_allowed(backend.child)
    models = list_models(given_models)
    arguments = deal_arguments(models, given, backend.child)
    if not models:
        return Batch([], [])
    parameters = backend.merge_parameters(arguments[0].get("embedding_parameters")) or NO_PARAMETERS
    parameters.require_no_chains("a batch")
    first_graph = backend.refresh_service().graph

    def embed_and_pack(service: ChainService) -> tuple[list[SampleRequest], list[list[int]]]:
        requests = _embed_alone(backend, models, arguments)
        if any(request.graph is not service.graph for request in requests):
            return [], []  # the chip has changed meanwhile, so this is asked again
        require_same_chip(find_per_qubit_lists(arguments[0]), first_graph, service.graph)
        if given.get("recipe") is not None:
            return requests, _group_by_recipe(requests)
        with listen_for_origins() as packing:
            requests, submissions = _pack(service, requests, backend.fit, parameters)
        return [_add_origin(request, packing) for request in requests], submissions

    requests, submissions = backend.ask(embed_and_pack)
    for number, indices in enumerate(submissions):
        for index in indices:
            options = requests[index].options._replace(submission=number)
            requests[index] = requests[index]._replace(options=options)
    return Batch(_prepare_jobs(requests), submissions)


def _embed_alone(
    backend: Backend, models: list[Model], arguments: list[dict[str, Any]]
) -> list[SampleRequest]:
    """Return what ``prepare`` would make each model's job from."""
    requests = []
    with count_with_progress("Embedding models", len(models)) as count_done:
        for index, (model, own) in enumerate(zip(models, arguments, strict=True)):
            ours = {name: own[name] for name in own if name in _REQUEST_KEYWORDS}
            for_child = {name: own[name] for name in own if name not in _REQUEST_KEYWORDS}
            with blame_model(index):
                requests.append(backend.make_request(model, **ours, parameters=for_child))
            count_done(1)
    return requests


def _pack(
    service: ChainService, requests: list[SampleRequest], fit: bool, parameters: EmbeddingParameters
) -> tuple[list[SampleRequest], list[list[int]]]:
    """Return the requests with their packed chains, and the models of each submission."""
    problems = {i: to_problem(one.bqm, fit) for i, one in enumerate(requests) if one.bqm.variables}
    if not problems:
        return requests, []
    # A model that is near the limit on a run's duration goes only with others that are.
    count_allowed = functools.cache(functools.partial(count_allowed_qubits, requests[0]))
    by_limit: dict[int, dict[int, Member]] = collections.defaultdict(dict)
    for index, problem in problems.items():
        member = _make_member(service, problem, requests[index])
        by_limit[count_allowed(count_qubits(member.alone))][index] = member
    fillings = itertools.chain.from_iterable(
        Packer(service, parameters, limit).pack(members) for limit, members in by_limit.items()
    )
    packed, submissions = list(requests), []
    with count_with_progress("Packing models", len(problems)) as count_done:
        for filling in fillings:
            for index, chains in filling.items():
                embeddings = [service.label(problems[index], chains)]
                packed[index] = requests[index]._replace(embeddings=embeddings)
            submissions.append(sorted(filling))
            count_done(len(filling))
    return packed, sorted(submissions)


def _add_origin(request: SampleRequest, packing: list[Origin]) -> SampleRequest:
    origin = join_origins([Origin(*request.options.origin), *packing])
    return request._replace(options=request.options._replace(origin=(*origin,)))


def _group_by_recipe(requests: list[SampleRequest]) -> list[list[int]]:
    """Return the models of each submission, as their recipes have them.

    Those share one only if their parameters agree and their chains are still apart.
    """
    groups: dict[str, list[tuple[list[int], set[Hashable]]]] = collections.defaultdict(list)
    for index, request in enumerate(requests):
        if request.options.in_copies:
            raise ValueError(f"model {index}: its recipe has copies, and a batch takes none")
        if not request.bqm.variables:
            continue
        shared, by_variable, left_out = write_parameters(request, list(request.bqm.variables))
        key = request.options.submission, sorted(shared.items()), sorted(by_variable), left_out
        qubits = {qubit for chain in request.embeddings[0].values() for qubit in chain}
        alike = groups[repr(key)]
        for indices, taken in alike:
            if taken.isdisjoint(qubits):
                indices.append(index)
                taken.update(qubits)
                break
        else:
            alike.append(([index], qubits))
    return sorted(indices for alike in groups.values() for indices, _ in alike)


def _make_member(service: ChainService, problem: LabelledProblem, request: SampleRequest) -> Member:
    alone = number_chains(request.embeddings[0], problem, service.graph)
    max_length = longest_chain(alone) + _EXTRA_LENGTH
    return Member(problem.graph, alone, min(max_length, service.max_length or max_length))


def _prepare_jobs(requests: list[SampleRequest]) -> list[Job]:
    jobs = []
    known: KnownSettings = {}
    with count_with_progress("Choosing strengths", len(requests)) as count_done:
        for index, request in enumerate(requests):
            with blame_model(index):
                jobs.append(prepare_job(request, known))
            count_done(1)
    return jobs
