"""The working graph of a sampler, through any composites, or of a graph object."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph
from dwave_lcge.hardware.labels import style_of, to_indices
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.topology import PEGASUS_OFFSETS, Topology
from dwave_lcge.support.recent import Recent

_WHAT_TO_PASS = (
    "pass DWaveSampler(), a composite around it, dwave_lcge.testing.mock_sampler(...), "
    "or a Chimera, Pegasus or Zephyr graph from dwave.graphs"
)
# Reading a chip takes longer than embedding a small problem, which programs do in loops.
_recent: Recent[WorkingGraph] = Recent(4)


class Structure(NamedTuple):
    """What a sampler reports at one moment. Comparing two is much faster than reading one."""

    topology: Topology | None  # as stated, if it is
    name: str | None
    layers: list[tuple[list[Any], list[Any]]]  # qubits and couplers, each narrowing the next
    relabelled: bool  # by a composite, so that the topology stated below it may not apply

    @classmethod
    def of(cls, sampler: Any) -> Structure:
        """Return it with the sampler's own lists. To keep it, take a ``snapshot``."""
        stack = _structured_stack(sampler)
        if not stack:
            raise TypeError(
                f"{type(sampler).__name__} has no structure (nodelist and edgelist): "
                + _WHAT_TO_PASS
            )
        # Composites copy their child's properties once, so the innermost are the current ones.
        described = [found for layer in reversed(stack) for found in _nested_properties(layer)]
        properties = next((found for found in described if found.get("topology")), {})
        layers = list(_same_labels(stack))
        return cls(
            Topology.from_properties(properties["topology"]) if properties else None,
            solver_name(getattr(stack[-1], "solver", None)) or _text(properties.get("chip_id")),
            [(_as_list(layer.nodelist), _as_list(layer.edgelist)) for layer in layers],
            bool(getattr(layers[-1], "children", None)),
        )

    def snapshot(self) -> Structure:
        layers = [(list(qubits), list(couplers)) for qubits, couplers in self.layers]
        return self._replace(layers=layers)

    def graph(self) -> WorkingGraph:
        if self.topology is not None:
            try:
                return self._graph_in(self.topology, self.name)
            except ForeignPartError:
                if not self.relabelled:
                    raise
        if found := recognise(*self.layers[-1]):
            return self._graph_in(found.topology, None)
        if self.topology is not None:
            raise ValueError(
                "the child composite offers a graph of its own that is no Chimera, Pegasus or "
                "Zephyr lattice in Ocean's labels: give it such a graph, or sample through it "
                "directly"
            )
        raise ValueError(
            "the sampler has no known topology, and its edges are no Chimera, Pegasus or Zephyr "
            "lattice in Ocean's labels: give it a properties['topology'] such as "
            "{'type': 'zephyr', 'shape': [12, 4]}, or " + _WHAT_TO_PASS
        )

    def _graph_in(self, topology: Topology, name: str | None) -> WorkingGraph:
        first, *others = (WorkingGraph.from_labels(topology, *layer, name) for layer in self.layers)
        for other in others:
            first = first.within(other)
        return first


class GraphReader:
    """Reads a sampler's working graph, and parses it again only when its structure has changed."""

    def __init__(self) -> None:
        self._last: tuple[Structure, WorkingGraph] | None = None

    def read(self, sampler: Any) -> WorkingGraph:
        structure, last = Structure.of(sampler), self._last
        if last is None or last[0] != structure:
            structure = structure.snapshot()
            self._last = last = structure, structure.graph()
        return last[1]


def _as_list(items: Iterable[Any]) -> list[Any]:
    return items if isinstance(items, list) else list(items)


def working_graph(target: Any) -> WorkingGraph:
    if isinstance(target, WorkingGraph):
        return target
    if isinstance(target, (str, os.PathLike)):
        raise TypeError(
            "the target is a name, not a sampler or a graph: pass read_graph(path) for a file, "
            "or dwave_lcge.testing.mock_sampler('zephyr:12') for a made-up chip"
        )
    if all(hasattr(target, name) for name in ("graph", "nodes", "edges")):
        topology, name = stated_topology(target.graph), _text(target.graph.get("chip_id"))
        rows = [(node, *others) for node, others in target.adjacency()]
        return _recent.get((topology, name, rows), lambda: _graph_of(target, rows, topology, name))
    structure = Structure.of(target).snapshot()
    return _recent.get(structure, structure.graph)


def _graph_of(
    target: Any, rows: list[tuple[Any, ...]], topology: Topology | None, name: str | None
) -> WorkingGraph:
    """Each row has a qubit and its neighbours, which is much quicker to read than the edges."""
    if topology and rows and not target.is_directed():
        style, lengths = style_of(topology, rows[0][0]), np.fromiter(map(len, rows), int)
        indices = to_indices(topology, style, list(itertools.chain.from_iterable(rows)))
        qubits = indices[lengths.cumsum() - lengths]
        pairs = np.column_stack([np.repeat(qubits, lengths), indices])
        pairs = pairs[pairs[:, 0] < pairs[:, 1]]
        is_sound = indices.min() >= 0 and 2 * len(pairs) + len(rows) == len(indices)
        if is_sound and topology.has_couplers(pairs).all():  # or else the fault is named below
            return WorkingGraph(
                topology, np.sort(qubits), topology.sorted_pairs(pairs), style, name
            )
    edges = [edge[:2] for edge in target.edges]
    if topology:
        return WorkingGraph.from_labels(topology, list(target.nodes), edges, name)
    if found := recognise(list(target.nodes), edges, name):
        return found
    raise ValueError(
        "the graph has no known topology: build it with dwave.graphs, "
        "as in zephyr_graph(12, node_list=..., edge_list=...)"
    )


def innermost_samplers(sampler: Any) -> list[Any]:
    """The sampler with the structure and those below it, the innermost first."""
    return _structured_stack(sampler)[::-1]


def qpu_properties(sampler: Any) -> Mapping[str, Any]:
    """The current properties of the QPU below any composites."""
    *_, innermost = {}, *_nested_properties(innermost_samplers(sampler)[0])
    return innermost


def solver_name(solver: Any) -> str | None:
    """The name of a cloud solver, which stays the same when its graph changes."""
    return _text(getattr(getattr(solver, "identity", None), "name", None))


def chip_name(solver: str) -> str:
    """Solvers used to get a new name with each graph, as from Advantage2_system1.6 to 1.7."""
    return re.sub(r"(?<=\d)\.\d+$", "", solver)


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
        if not (isinstance(layer, dimod.StructureComposite) or _has_its_childs_graph(layer)):
            return


def _has_its_childs_graph(layer: Any) -> bool:
    below = _structured_stack(layer.children[0]) if getattr(layer, "children", None) else []
    lists = ("nodelist", "edgelist")
    return bool(below) and all(list(getattr(layer, n)) == list(getattr(below[0], n)) for n in lists)


def _nested_properties(sampler: Any) -> Iterator[Mapping[str, Any]]:
    properties = getattr(sampler, "properties", None)
    while isinstance(properties, Mapping):
        yield properties
        properties = properties.get("child_properties")


def stated_topology(attributes: Mapping[str, Any]) -> Topology | None:
    """The topology in the attributes of a graph from ``dwave.graphs``."""
    family = attributes.get("family")
    if family is None:
        return None
    rows, columns, tile = (attributes.get(key) for key in ("rows", "columns", "tile"))
    if family == "pegasus":
        for key, usual in zip(("vertical", "horizontal"), PEGASUS_OFFSETS, strict=True):
            if tuple(attributes.get(f"{key}_offsets", usual)) != usual:
                raise ValueError("this Pegasus graph has offsets of its own: use the default ones")
        return Topology.of(family, [rows])
    return Topology.of(family, [rows, columns, tile] if family == "chimera" else [rows, tile])
