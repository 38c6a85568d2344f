"""Working graphs from JSON: a sampler's properties, or descriptions of solvers."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph
from dwave_lcge.hardware.recognition import lattices
from dwave_lcge.hardware.topology import Topology

_DEEPEST = 8
_DECISIVE_SHARE = 0.5  # of a lattice's couplers
_LIMIT = re.compile(r"\w+_range|(default|max|anneal_offset_step)\w*|problem_timing_data")


class _Chip(NamedTuple):
    names: list[str]
    properties: Mapping[str, Any]


def describes_a_qpu(document: Any) -> bool:
    return any(_chips(document))


def graph_from_json(
    document: Any, text: str, topology: Topology | None, solver: str | None
) -> WorkingGraph:
    """The one QPU of the document, or the named one. ``text`` is for pointing at a line."""
    chips = list(_chips(document))
    if not chips:
        raise ValueError(
            "no QPU is described here: expected 'topology', 'qubits' and 'couplers', "
            "as in sampler.properties, or a graph's 'nodes' and 'edges'"
        )
    chosen = [chip for chip in chips if solver is None or solver in chip.names]
    if len(chosen) != 1:
        names = ", ".join(repr(next(iter(chip.names), "unnamed"))[:80] for chip in chips[:20])
        problem = "there are several solvers" if chosen else f"there is no solver {solver!r}"
        raise ValueError(f"{problem}; pick one of {names} with --solver (solver= in Python)")
    known_as, properties = chosen[0]
    try:
        return graph_from_properties(properties, next(iter(known_as), None), topology)
    except ForeignPartError as error:
        earlier = next(index for index, chip in enumerate(chips) if chip is chosen[0])
        line = _line_of(text, error.kind, earlier, error.position)
        raise ValueError(
            f"line {line}, entry {error.position + 1} of {error.kind}: {error}"
        ) from None


def stated_limits(document: Any) -> dict[str, Any]:
    """Return the ranges and the timing that the document states for its first QPU."""
    outer = next((chip.properties for chip in _chips(document)), {})
    inner = outer.get("properties")
    stated = {**(inner if isinstance(inner, dict) else {}), **outer}
    limits = {name: value for name, value in stated.items() if _LIMIT.fullmatch(str(name))}
    for name, value in limits.items():
        match value:
            case None | [int() | float(), int() | float()]:
                pass
            case _ if name.endswith("_range"):
                raise ValueError(f"{name} must be two numbers, not {value!r:.60}")
    return limits


def graph_from_properties(
    properties: Mapping[str, Any], name: str | None, topology: Topology | None = None
) -> WorkingGraph:
    if properties.get("topology"):
        stated = Topology.from_properties(properties["topology"])
        if topology not in (None, stated):
            raise ValueError(f"the file's topology is {stated}, not {topology}")
        topology = stated
    qubits, couplers = properties.get("qubits"), properties.get("couplers")
    if not isinstance(qubits, list) or not isinstance(couplers, list):
        raise ValueError("'qubits' and 'couplers' must both be there, and be lists")
    for position, coupler in enumerate(couplers):
        if not isinstance(coupler, (list, tuple)) or len(coupler) != 2:
            raise ForeignPartError("a coupler must be a pair of qubits", "couplers", position)
    if topology is None:
        return decided_by_edges(qubits, couplers, name)
    return WorkingGraph.from_labels(topology, qubits, couplers, name)


def decided_by_edges(qubits: list[Any], couplers: list[Any], name: str | None) -> WorkingGraph:
    """The graph in the one lattice that holds it, or in the only one that it mostly fills."""
    found = lattices(qubits, couplers, name)
    filled = [
        graph
        for graph in found
        if len(graph.couplers) >= _DECISIVE_SHARE * len(WorkingGraph.ideal(graph.topology).couplers)
    ]
    for candidates in (found, filled):
        if len(candidates) == 1:
            return candidates[0]
    fits = " and ".join(str(graph.topology) for graph in found[:2])
    raise ValueError(
        f"no topology is stated, and the edges fit {f'both {fits}' if found else 'no lattice'}: "
        + Topology.HOW_TO_GIVE
    )


def _chips(
    document: Any, names: tuple[Any, ...] = (), key: Any = None, depth: int = 0
) -> Iterator[_Chip]:
    """Every object with ``couplers``, named by itself, by those around it, or else by its key."""
    if isinstance(document, dict):
        identity = document.get("identity")
        own = [identity.get("name") if isinstance(identity, dict) else None]
        own += [document.get(field) for field in ("id", "name", "chip_id")]
        # A solver's name comes before that in its properties, and a provider's after.
        wrapped = key in ("properties", "child_properties", "qpu_properties")
        names = (*names, *own) if wrapped else (*own, key, *names)
        if "couplers" in document:
            yield _Chip([name for name in names if isinstance(name, str) and name], document)
            return
    if isinstance(document, dict | list) and depth < _DEEPEST:
        inner = document.items() if isinstance(document, dict) else enumerate(document)
        for key, value in inner:
            if isinstance(value, dict | list) and not (
                key == "qpu_properties" and "child_properties" in document
            ):
                yield from _chips(value, names, key, depth + 1)


def _line_of(text: str, key: str, earlier_lists: int, position: int) -> int:
    """The line of an entry in the list under this key."""
    starts = [match.end() for match in re.finditer(rf'["\']{key}["\']\s*:\s*\[', text)] or [0]
    offset, depth = starts[min(earlier_lists, len(starts) - 1)], 0
    for mark in re.compile(r"[\[\],]").finditer(text, offset):
        if not position:
            break
        depth += {"[": 1, "]": -1, ",": 0}[mark[0]]
        if mark[0] == "," and not depth:
            offset, position = mark.end(), position - 1
    entry = re.compile(r"\S").search(text, offset)
    return text.count("\n", 0, entry.start() if entry else offset) + 1
