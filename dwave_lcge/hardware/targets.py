"""The working graph of a sampler, through any composites, or of a graph object."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import PEGASUS_OFFSETS, Topology

_WHAT_TO_PASS = (
    "pass DWaveSampler(), a composite around it, dwave_lcge.testing.mock_sampler(...), "
    "or a Chimera, Pegasus or Zephyr graph from dwave.graphs"
)


class Structure(NamedTuple):
    """What a sampler reports at one moment. Comparing two is much faster than reading one."""

    topology: Topology
    name: str | None
    layers: list[tuple[list[Any], list[Any]]]  # qubits and couplers, each narrowing the next

    @classmethod
    def of(cls, sampler: Any) -> Structure:
        stack = _structured_stack(sampler)
        if not stack:
            raise TypeError(
                f"{type(sampler).__name__} has no structure (nodelist and edgelist): "
                + _WHAT_TO_PASS
            )
        # Composites copy their child's properties once, so the innermost are the current ones.
        described = [found for layer in reversed(stack) for found in _nested_properties(layer)]
        properties = next((found for found in described if found.get("topology")), None)
        if properties is None:
            raise ValueError(
                f"{type(stack[0]).__name__} has no known topology: give it a "
                "properties['topology'] such as {'type': 'zephyr', 'shape': [12, 4]}, or "
                + _WHAT_TO_PASS
            )
        return cls(
            Topology.from_properties(properties["topology"]),
            solver_name(getattr(stack[-1], "solver", None)) or _text(properties.get("chip_id")),
            [(list(layer.nodelist), list(layer.edgelist)) for layer in _same_labels(stack)],
        )

    def graph(self) -> WorkingGraph:
        first, *others = (
            WorkingGraph.from_labels(self.topology, *layer, self.name) for layer in self.layers
        )
        for other in others:
            first = first.within(other)
        return first


def working_graph(target: Any) -> WorkingGraph:
    if isinstance(target, WorkingGraph):
        return target
    if isinstance(target, (str, os.PathLike)):
        raise TypeError(
            "the target is a name, not a sampler or a graph: pass read_graph(path) for a file, "
            "or dwave_lcge.testing.mock_sampler('zephyr:12') for a made-up chip"
        )
    if all(hasattr(target, name) for name in ("graph", "nodes", "edges")):
        edges = [edge[:2] for edge in target.edges]
        name = _text(target.graph.get("chip_id"))
        return WorkingGraph.from_labels(_topology(target.graph), list(target.nodes), edges, name)
    return Structure.of(target).graph()


def solver_name(solver: Any) -> str | None:
    """The name of a cloud solver, which stays the same when its graph changes."""
    return _text(getattr(getattr(solver, "identity", None), "name", None))


def _text(name: object) -> str | None:
    return name if isinstance(name, str) and name else None


def _is_structured(sampler: Any) -> bool:
    return all(getattr(sampler, name, None) is not None for name in ("nodelist", "edgelist"))


def _structured_stack(sampler: Any) -> list[Any]:
    """The outermost sampler that has a structure, and those below it."""
    stack = [sampler]
    if not _is_structured(sampler):
        found = (_structured_stack(child) for child in getattr(sampler, "children", None) or ())
        return next(filter(None, found), [])
    while getattr(stack[-1], "children", None):
        stack.append(stack[-1].children[0])
    return stack


def _same_labels(stack: list[Any]) -> Iterator[Any]:
    """The structured samplers that a problem reaches with its labels unchanged.

    ``StructureComposite`` keeps the graph that it was given, even when its child loses a qubit.
    """
    import dimod

    for layer in filter(_is_structured, stack):
        yield layer
        if not isinstance(layer, dimod.StructureComposite):
            return


def _nested_properties(sampler: Any) -> Iterator[Mapping[str, Any]]:
    properties = getattr(sampler, "properties", None)
    while isinstance(properties, Mapping):
        yield properties
        properties = properties.get("child_properties")


def _topology(attributes: Mapping[str, Any]) -> Topology:
    family = attributes.get("family")
    if family is None:
        raise ValueError(
            "the graph has no known topology: build it with dwave.graphs, "
            "as in zephyr_graph(12, node_list=..., edge_list=...)"
        )
    rows, columns, tile = (attributes.get(key) for key in ("rows", "columns", "tile"))
    if family == "pegasus":
        for key, usual in zip(("vertical", "horizontal"), PEGASUS_OFFSETS, strict=True):
            if tuple(attributes.get(f"{key}_offsets", usual)) != usual:
                raise ValueError("this Pegasus graph has offsets of its own: use the default ones")
        return Topology.of(family, [rows])
    return Topology.of(family, [rows, columns, tile] if family == "chimera" else [rows, tile])
