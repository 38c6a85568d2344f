"""The working graph of a sampler, through any composites, or of a graph object."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeGuard, TypeVar

import numpy as np

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph
from dwave_lcge.hardware.labels import detect_label_style, to_indices
from dwave_lcge.hardware.recognition import recognise
from dwave_lcge.hardware.topology import PEGASUS_OFFSETS, Topology
from dwave_lcge.support.recent import Recent

if TYPE_CHECKING:
    import networkx as nx
    from dimod.core.sampler import Sampler

# What a caller may give for a chip: a sampler that has a structure, itself or below any composites,
# or a Chimera, Pegasus or Zephyr graph. It is a string, so it serves in annotations only.
Target: TypeAlias = "Sampler | nx.Graph | WorkingGraph"
Item = TypeVar("Item")

_WHAT_TO_PASS = (
    "pass DWaveSampler(), a composite around it or dwave_lcge.testing.mock_sampler(...). For "
    "chains alone, LCGECliqueEmbedder also takes a Chimera, Pegasus or Zephyr graph from "
    "dwave.graphs"
)
# Reading a chip takes longer than embedding a small problem, which programs do in loops. So the
# last few are remembered.
_recent_graphs: Recent[WorkingGraph] = Recent(size=4)


class _StructuredSampler(Protocol):
    """A sampler that lists its qubits and couplers. It need not derive from dimod's classes."""

    nodelist: Iterable[Hashable]
    edgelist: Iterable[Sequence[Hashable]]


class Structure(NamedTuple):
    """What a sampler reports about its graph at one moment.

    Comparing two structures is much faster than building a working graph from one.

    Attributes:
        topology: The topology in the sampler's properties, if they state one.
        name: The solver's or the chip's name, if it is known.
        layers: The qubits and the couplers of each structured sampler that a problem reaches with
            its labels unchanged, the outermost first. Only what all of them have can be used.
        relabelled: Whether a composite changes the labels, so that the topology which is stated
            below it may not apply.
    """

    topology: Topology | None
    name: str | None
    layers: list[tuple[list[Hashable], list[Sequence[Hashable]]]]
    relabelled: bool

    @classmethod
    def from_sampler(cls, sampler: object) -> Structure:
        """Read a sampler's structure, sharing its lists. To keep it, take a ``snapshot``."""
        stack = _structured_stack(sampler)
        if not stack:
            raise TypeError(
                f"{type(sampler).__name__} has no structure (nodelist and edgelist): "
                + _WHAT_TO_PASS
            )
        # Composites copy their child's properties once, so the innermost are the current ones.
        described = [found for layer in reversed(stack) for found in _nested_properties(layer)]
        properties = next((found for found in described if found.get("topology")), {})
        layers = list(_layers_with_same_labels(stack))
        solver = getattr(stack[-1], "solver", None)
        return cls(
            topology=Topology.from_properties(properties["topology"]) if properties else None,
            name=solver_name(solver) or _as_name(properties.get("chip_id")),
            layers=[(_as_list(layer.nodelist), _as_list(layer.edgelist)) for layer in layers],
            relabelled=bool(_children(layers[-1])),
        )

    def snapshot(self) -> Structure:
        """Return a copy that stays the same when the sampler changes its lists."""
        layers = [(list(qubits), list(couplers)) for qubits, couplers in self.layers]
        return self._replace(layers=layers)

    def to_working_graph(self) -> WorkingGraph:
        """Build the graph in the stated topology, or else in one recognised from the couplers."""
        if self.topology is not None:
            try:
                return self._intersect_layers(self.topology, self.name)
            except ForeignPartError:
                if not self.relabelled:
                    raise
        if found := recognise(*self.layers[-1]):
            return self._intersect_layers(found.topology, None)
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

    def _intersect_layers(self, topology: Topology, name: str | None) -> WorkingGraph:
        """Return the graph of the qubits and couplers that all layers have."""
        graph, *others = (
            WorkingGraph.from_labels(topology, qubits, couplers, name)
            for qubits, couplers in self.layers
        )
        for other in others:
            graph = graph.intersection(other)
        return graph


class GraphReader:
    """Reads a sampler's working graph, and parses it again only when its structure has changed."""

    def __init__(self) -> None:
        # One attribute, so that another thread never sees a structure with the wrong graph.
        self._last: tuple[Structure, WorkingGraph] | None = None

    def read(self, sampler: object) -> WorkingGraph:
        """Return the sampler's present working graph."""
        structure = Structure.from_sampler(sampler)
        if self._last is not None:
            last_structure, last_graph = self._last
            if last_structure == structure:
                return last_graph
        structure = structure.snapshot()
        graph = structure.to_working_graph()
        self._last = structure, graph
        return graph


def working_graph(target: Target) -> WorkingGraph:
    """Return the working graph of a sampler or of a networkx graph."""
    if isinstance(target, WorkingGraph):
        return target
    if isinstance(target, (str, os.PathLike)):
        raise TypeError(
            "the target is a name, not a sampler or a graph: pass read_graph(path) for a file, "
            "or dwave_lcge.testing.mock_sampler('zephyr:12') for a made-up chip"
        )
    if all(hasattr(target, name) for name in ("graph", "nodes", "edges")):
        return _read_networkx(target)
    structure = Structure.from_sampler(target).snapshot()
    return _recent_graphs.get(structure, structure.to_working_graph)


def _read_networkx(graph: nx.Graph) -> WorkingGraph:
    """Return the working graph of a networkx graph, from memory if an equal one was just read."""
    topology = stated_topology(graph.graph)
    name = _as_name(graph.graph.get("chip_id"))
    # Each row has a qubit and then its neighbours, which is much quicker to read than the edges.
    rows = [(qubit, *neighbours) for qubit, neighbours in graph.adjacency()]

    def parse() -> WorkingGraph:
        parsed = None
        if topology and rows and not graph.is_directed():
            parsed = _parse_adjacency(rows, topology, name)
        return parsed or _parse_edges(graph, topology, name)

    return _recent_graphs.get((topology, name, rows), parse)


def _parse_adjacency(
    rows: list[tuple[Hashable, ...]], topology: Topology, name: str | None
) -> WorkingGraph | None:
    """Build the graph from rows of a qubit and its neighbours.

    Return None if anything is wrong with them. ``_parse_edges`` then names the fault.
    """
    style = detect_label_style(topology, rows[0][0])
    lengths = np.fromiter(map(len, rows), int)
    indices = to_indices(topology, style, list(itertools.chain.from_iterable(rows)))
    qubits = indices[lengths.cumsum() - lengths]
    pairs = np.column_stack([np.repeat(qubits, lengths), indices])
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    # The rows name each qubit once and each coupler twice, unless there is a loop.
    is_well_formed = indices.min() >= 0 and len(rows) + 2 * len(pairs) == len(indices)
    if not (is_well_formed and topology.has_couplers(pairs).all()):
        return None
    return WorkingGraph(topology, np.sort(qubits), topology.sorted_pairs(pairs), style, name)


def _parse_edges(graph: nx.Graph, topology: Topology | None, name: str | None) -> WorkingGraph:
    """Build the graph from its edges, in the given topology or else in a recognised one."""
    edges = [edge[:2] for edge in graph.edges]
    if topology:
        return WorkingGraph.from_labels(topology, list(graph.nodes), edges, name)
    if found := recognise(list(graph.nodes), edges, name):
        return found
    raise ValueError(
        "the graph has no known topology: build it with dwave.graphs, "
        "as in zephyr_graph(12, node_list=..., edge_list=...)"
    )


def stated_topology(attributes: Mapping[str, Any]) -> Topology | None:
    """Return the topology in the attributes of a graph from ``dwave.graphs``, or None."""
    family = attributes.get("family")
    if family is None:
        return None
    rows, columns, tile = (attributes.get(key) for key in ("rows", "columns", "tile"))
    if family == "pegasus":
        for key, usual in zip(("vertical", "horizontal"), PEGASUS_OFFSETS, strict=True):
            if tuple(attributes.get(f"{key}_offsets", usual)) != usual:
                raise ValueError("this Pegasus graph has offsets of its own: use the default ones")
        return Topology.from_shape(family, [rows])
    return Topology.from_shape(
        family, [rows, columns, tile] if family == "chimera" else [rows, tile]
    )


def innermost_samplers(sampler: object) -> list[Any]:
    """Return the outermost structured sampler and those below it, the innermost first."""
    return _structured_stack(sampler)[::-1]


def qpu_properties(sampler: object) -> Mapping[str, Any]:
    """Return the current properties of the QPU below any composites."""
    nested = list(_nested_properties(innermost_samplers(sampler)[0]))
    return nested[-1] if nested else {}


def solver_name(solver: object) -> str | None:
    """Return the name of a cloud solver, which stays the same when its graph changes."""
    return _as_name(getattr(getattr(solver, "identity", None), "name", None))


def chip_name(solver: str) -> str:
    """Return a solver's name without the number of its graph.

    Solvers used to get a new name with each graph, as from Advantage2_system1.6 to 1.7.
    """
    return re.sub(r"(?<=\d)\.\d+$", "", solver)


def _as_name(value: object) -> str | None:
    """Return the value if it is a string that is not empty, or else None."""
    return value if isinstance(value, str) and value else None


def _as_list(items: Iterable[Item]) -> list[Item]:
    """Return the items as a list, without copying one."""
    return items if isinstance(items, list) else list(items)


def _is_structured(sampler: object) -> TypeGuard[_StructuredSampler]:
    return all(getattr(sampler, name, None) is not None for name in ("nodelist", "edgelist"))


def _children(sampler: object) -> Sequence[object]:
    """Return a composite's children, and none for any other sampler."""
    return getattr(sampler, "children", None) or ()


def _structured_stack(sampler: object) -> list[object]:
    """Return the outermost structured sampler and those below it. Without one the list is empty."""
    if not _is_structured(sampler):
        stacks = (_structured_stack(child) for child in _children(sampler))
        return next(filter(None, stacks), [])
    stack: list[object] = [sampler]
    while _children(stack[-1]):
        stack.append(_children(stack[-1])[0])
    return stack


def _layers_with_same_labels(stack: list[object]) -> Iterator[_StructuredSampler]:
    """Yield the structured samplers that a problem reaches with its labels unchanged.

    All of them matter, because ``StructureComposite`` keeps the graph that it was given even when
    its child loses a qubit.
    """
    from dimod.reference.composites import StructureComposite

    for layer in filter(_is_structured, stack):
        yield layer
        if not (isinstance(layer, StructureComposite) or _has_graph_of_child(layer)):
            return


def _has_graph_of_child(layer: _StructuredSampler) -> bool:
    """Tell whether a composite lists the same qubits and couplers as the structure below it."""
    children = _children(layer)
    below = _structured_stack(children[0]) if children else []
    return bool(below) and all(
        list(getattr(layer, name)) == list(getattr(below[0], name))
        for name in ("nodelist", "edgelist")
    )


def _nested_properties(sampler: object) -> Iterator[Mapping[str, object]]:
    """Yield the sampler's properties, then the ``child_properties`` within them, and so on."""
    properties = getattr(sampler, "properties", None)
    while isinstance(properties, Mapping):
        yield properties
        properties = properties.get("child_properties")
