"""Several jobs on disjoint qubits as one job, and each one's share of its samples."""

from __future__ import annotations

import bisect
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dimod
import numpy as np

from dwave_lcge.hardware.labels import to_indices
from dwave_lcge.hardware.targets import qpu_properties
from dwave_lcge.sampling import destination
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.by_qubit import BY_QUBIT
from dwave_lcge.sampling.job import Job, get_request
from dwave_lcge.sampling.job_chains import JobChains
from dwave_lcge.sampling.parameters import copy_containers
from dwave_lcge.sampling.preparation import build_parameters
from dwave_lcge.sampling.prepared import Prepared
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.rules import check_duration
from dwave_lcge.sampling.spins import to_spins


def join_jobs(jobs: Sequence[Job]) -> Job:
    """Return a job whose variables are the qubits of these, each at the scale that it has alone.

    No range of the QPU spans two jobs, so the sum fits the ranges as each of them does.
    """
    first = get_request(jobs[0])
    ranges = destination.effective_ranges(first.child, first.parameters)
    model = dimod.BQM(dimod.SPIN)
    for job in jobs:
        spins = to_spins(job.model)
        if not ranges.has_fixed_scale:  # or else it is at its scale already
            spins.scale(job.scale)
        model.update(spins)
    qubits = list(model.variables)
    request = first._replace(
        embeddings=[{qubit: (qubit,) for qubit in qubits}],
        bqm=model,
        options=SampleOptions(None, None, first.options.notices, first.options.seed),
        parameters=_join_parameters(jobs),
    )
    chains = JobChains.from_embeddings(request.graph, request.embeddings, qubits)
    prepared = Prepared(
        model=model,
        parameters=build_parameters(request, chains, qubits, ranges),
        strengths=[0.0],
        factor=1.0,
        scale=1.0,
        tuned_breaks=None,
        breaks_ties=False,
        seconds=0.0,
    )
    return Job(request, chains, prepared)


def take_share(response: dimod.SampleSet, job: Job) -> dimod.SampleSet:
    """Return the samples of a joined job as the child would have given them for this one alone."""
    model, child = job.model, get_request(job).child
    columns = [response.variables.index(qubit) for qubit in model.variables]
    is_up = response.record.sample[:, columns] > 0
    values = np.where(is_up, 1, min(model.vartype.value)).astype(np.int8)
    vectors = {name: one.copy() for name, one in response.data_vectors.items() if name != "energy"}
    share: dimod.SampleSet = dimod.SampleSet.from_samples_bqm(
        (values, model.variables), model, **vectors
    )
    is_histogram = "answer_mode" in child.parameters and job.parameters.get("answer_mode") != "raw"
    if is_histogram and vectors.keys() == {"num_occurrences"}:  # other vectors can't be merged
        share = share.aggregate().slice(sorted_by="energy")
    share.info.update(copy_containers(response.info))
    return share


def count_allowed_qubits(request: SampleRequest, own_qubits: int) -> int:
    """Return the most qubits for a submission, whose readout takes longer with each of them.

    Args:
        own_qubits: Those of one model. Sharing may bring no refusal that it escapes alone.
    """
    properties = qpu_properties(request.child)

    def rank_refusal(qubits: int) -> int:
        refusal = check_duration(properties, qubits, request.parameters)
        return 0 if refusal is None else 1 + refusal.is_certain

    counts = range(len(request.graph.qubits) + 1)
    rank_alone = rank_refusal(own_qubits)
    return bisect.bisect_right(counts, rank_alone, lo=own_qubits, key=rank_refusal) - 1


def _join_parameters(jobs: Sequence[Job]) -> dict[str, Any]:
    """Return the parameters that all jobs share, with their values by variable keyed by qubit."""
    parameters = dict(get_request(jobs[0]).parameters)
    for name in BY_QUBIT:
        if isinstance(parameters.get(name), Mapping):
            parameters[name] = {
                qubit: value
                for job in jobs
                if name in job.parameters
                for qubit, value in _read_by_qubit(job, name).items()
            }
    if parameters.get("initial_state") is not None:
        parameters["initial_state"] = {
            qubit: 1 if value > 0 else -1
            for job in jobs
            for qubit, value in job.parameters["initial_state"].items()
        }
    return parameters


def _read_by_qubit(job: Job, name: str) -> dict[Hashable, float]:
    """Return the entries for the job's own qubits, from its list for the whole chip."""
    graph, qubits = get_request(job).graph, list(job.model.variables)
    indices = to_indices(graph.topology, graph.style, qubits)
    return {qubit: job.parameters[name][at] for qubit, at in zip(qubits, indices, strict=True)}
