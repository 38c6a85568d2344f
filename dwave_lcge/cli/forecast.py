"""What ``embed`` says of a problem beyond its chains: its lattice, and what a QPU would get."""

from __future__ import annotations

from types import SimpleNamespace
from typing import cast

import dimod
from dimod.core.sampler import Sampler

from dwave_lcge.cli.output import Data, Report, pluralize
from dwave_lcge.embeddings.clique_queries import Embedding
from dwave_lcge.embeddings.lattices import find_lattices
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.sampling.arguments import ModelEncoding, SampleOptions
from dwave_lcge.sampling.job import forecast_job
from dwave_lcge.sampling.limits import fill_in_limits
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.support.notices import Notices

_READS = 100  # a usual submission, for the QPU time


def report_lattice(problem: LabelledProblem) -> Report:
    if not (found := find_lattices(problem.graph, problem.coordinates)):
        return Report({"lattice": None}, ["Lattice:  none seen in the labels"])
    (x, y), sites = found[0].extent.tolist(), found[0].sites
    line = f"Lattice:  {x} by {y} cells of {sites} {pluralize('site', sites)}"
    return Report({"lattice": {"cells": [x, y], "sites": sites}}, [line])


def report_job(
    bqm: dimod.BinaryQuadraticModel,
    graph: WorkingGraph,
    copies: list[Embedding],
    stated: Data,
    seed: int,
    encoding: ModelEncoding | None,
) -> Report:
    """Report the job that ``prepare`` would make on these chains."""
    properties = fill_in_limits(graph.topology.family, stated)
    properties |= {"topology": graph.topology.as_properties(), "chip_id": graph.name}
    qpu = SimpleNamespace(  # all that a job reads of a sampler, until it is submitted
        nodelist=graph.labels(graph.qubits),
        edgelist=graph.label_pairs(graph.couplers),
        parameters={"num_reads": []},
        properties=properties,
    )
    options = SampleOptions(
        chain_strength="auto",
        chain_break_method=None,
        notices=Notices(),
        seed=seed,
        in_copies=len(copies) > 1,
        encoding=encoding,
    )
    request = SampleRequest(
        cast(Sampler, qpu), graph, copies, bqm, options, {"num_reads": _READS}, GraphReader()
    )
    forecast = forecast_job(prepare_job(request))
    data = forecast._asdict() | {"below_noise": forecast.below_noise._asdict()}
    del data["faults"], data["feasibility"]
    if encoding:
        data["feasible_share"] = encoding.feasible_share
    data["troubles"] = forecast.troubles
    kind = "a QUBO" if bqm.vartype.name == "BINARY" else "an Ising model"
    lines = [f"Sampled:  as {kind}, with {_READS} reads", *forecast.lines()[1:]]
    return Report({"job": data | {"vartype": bqm.vartype.name, "num_reads": _READS}}, lines)
