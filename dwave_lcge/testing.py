"""Mock samplers, for work and tests without a QPU."""

from __future__ import annotations

import functools
import os
import re
from typing import Any

import numpy as np
from dwave.system.testing import MockDWaveSampler

from dwave_lcge.hardware.made_up import break_at_random, made_up_chip
from dwave_lcge.hardware.targets import Target, working_graph
from dwave_lcge.readers.chips import read_working_graph_and_limits
from dwave_lcge.sampling.limits import fill_in_limits
from dwave_lcge.sampling.mock import SimulatedQPU
from dwave_lcge.sampling.strict import StrictQPU, StrictSimulatedQPU
from dwave_lcge.support.textfiles import StrPath

__all__ = ["mock_sampler"]

_DESCRIPTION = r"\w{2,}:[^/\\]*|chimera|pegasus|zephyr"


def mock_sampler(
    chip: StrPath | Target,
    broken: float = 0.0,
    *,
    broken_couplers: float = 0.0,
    seed: int = 0,
    simulate: bool = False,
    strict: bool = False,
    **options: Any,
) -> MockDWaveSampler:
    """Make a ``MockDWaveSampler`` with the working graph of a real or a made-up chip.

    It has the ranges and the timing that the file states. Otherwise a Zephyr has Advantage2's,
    and the other topologies have Advantage's.

    Args:
        chip: A description such as ``"zephyr:12"``, a JSON graph file, or a graph, for instance
            from :func:`read_graph`.
        broken: The share of its qubits to break at random.
        broken_couplers: The share of the remaining couplers to break.
        seed: Decides which. ``dwave-lcge precompute --mock`` breaks the same ones.
        simulate: Answer with a simulator that was fitted to real QPUs, seeded by ``seed`` too.
        strict: Raise ``ValueError`` for a submission that a QPU would refuse.
        **options: For ``MockDWaveSampler``, such as ``substitute_sampler``.

    Returns:
        The mock. Without ``simulate`` it samples by steepest descent.

    Raises:
        ValueError: The description or the file is not of a chip, or a share is negative or not
            below 1.
        OSError: The file can't be read.

    Examples:
        >>> len(mock_sampler("chimera:4", broken=0.25).nodelist)
        96
    """
    stated: dict[str, Any] = {}
    if isinstance(chip, str) and re.fullmatch(_DESCRIPTION, chip) and not os.path.exists(chip):
        graph = made_up_chip(chip, broken, broken_couplers, seed)
    elif isinstance(chip, (str, os.PathLike)):
        graph, stated = read_working_graph_and_limits(chip)
        graph = break_at_random(graph, broken, broken_couplers, seed)
    elif isinstance(chip, dict):
        raise TypeError(
            "chip is a dictionary: save a solver's properties as JSON, and name the file"
        )
    else:
        graph = break_at_random(working_graph(chip), broken, broken_couplers, seed)
    # Ocean's mock counts the working qubits, where a QPU counts all indices.
    works = np.isin(np.arange(graph.topology.num_indices), graph.qubits).tolist()
    properties = {
        "topology": graph.topology.as_properties(),
        "num_qubits": len(works),
        "anneal_offset_ranges": [[-0.5, 0.5] if working else [0, 0] for working in works],
    }
    named = {"chip_id": graph.name} if graph.name else {}
    kind = StrictQPU if strict else MockDWaveSampler
    if simulate:
        kind = functools.partial(StrictSimulatedQPU if strict else SimulatedQPU, seed=seed)
    limits, given = (
        fill_in_limits(graph.topology.family, stated),
        options.pop("properties", None) or {},
    )
    mock = kind(
        nodelist=graph.qubits.tolist(),
        edgelist=list(map(tuple, graph.couplers.tolist())),
        properties=limits | properties | named | given,
        **options,
    )
    for name in limits.keys() - given.keys():
        if limits[name] is None:  # Ocean's mock has a default for it, and Ocean reads no None
            del mock.properties[name]
    return mock
