"""All that a job is made from."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import dimod

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import GraphReader
from dwave_lcge.sampling.arguments import SampleOptions
from dwave_lcge.sampling.parameters import Parameters


class SampleRequest(NamedTuple):
    """A model with its chains and the arguments of ``sample``. The caller holds none of it."""

    child: dimod.Sampler
    graph: WorkingGraph
    embeddings: Sequence[Mapping[Hashable, Sequence[Hashable]]]  # one for each copy
    bqm: dimod.BinaryQuadraticModel
    options: SampleOptions
    parameters: Parameters  # for the child, as they were given
    reader: GraphReader  # of the child's present graph
