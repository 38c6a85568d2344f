"""All that a job is made from."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import dimod
from dimod.core.sampler import Sampler

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.job_chains import Chains
from dwave_lcge.sampling.parameters import Parameters


class SampleRequest(NamedTuple):
    """A model with its chains and the arguments of ``sample``, none shared with the user."""

    child: Sampler
    graph: WorkingGraph  # that the chains are for
    embeddings: Sequence[Chains]  # one for each copy
    bqm: dimod.BinaryQuadraticModel
    options: SampleOptions
    parameters: Parameters  # for the child, as they were given
    reader: GraphReader  # of the child's present graph
