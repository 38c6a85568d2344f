"""Working graphs from JSON: a sampler's properties, or descriptions of solvers."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph
from dwave_lcge.hardware.recognition import recognise_all
from dwave_lcge.hardware.topology import Topology

# Levels of a document in which a QPU is sought. More find one that is wrapped deeper, at a cost
# in time.
_MAX_SEARCH_DEPTH = 8
# The share of a lattice's couplers that a graph must have for that lattice to win over others that
# hold it too. With more, the user is asked for the topology more often.
_DECISIVE_COUPLER_SHARE = 0.5
# Solvers that an error message names.
_MAX_SOLVERS_SHOWN = 20
_LIMIT_NAME = re.compile(r"\w+_range|(default|max|anneal_offset_step)\w*|problem_timing_data")
_PROPERTIES_KEYS = ("properties", "child_properties", "qpu_properties")


class _Qpu(NamedTuple):
    """A QPU that a document describes."""

    names: list[str]  # all that it is known by, the preferred one first
    properties: Mapping[str, object]

    @property
    def name(self) -> str | None:
        return self.names[0] if self.names else None


def has_qpu_description(document: object) -> bool:
    """Return whether parsed JSON holds the properties of a QPU."""
    return any(_find_qpus(document))


def graph_from_description(
    document: object, text: str, topology: Topology | None, solver: str | None
) -> WorkingGraph:
    """Return the graph of the document's only QPU, or of the one named ``solver``.

    ``text`` is what the document was parsed from, so that an error can name a line.
    """
    qpus = list(_find_qpus(document))
    if not qpus:
        raise ValueError(
            "no QPU is described here: expected 'topology', 'qubits' and 'couplers', "
            "as in sampler.properties, or a graph's 'nodes' and 'edges'"
        )
    matches = [index for index, qpu in enumerate(qpus) if solver is None or solver in qpu.names]
    if len(matches) != 1:
        names = ", ".join(repr(qpu.name or "unnamed")[:80] for qpu in qpus[:_MAX_SOLVERS_SHOWN])
        cause = "there are several solvers" if matches else f"there is no solver {solver!r}"
        raise ValueError(f"{cause}; pick one of {names} with --solver (solver= in Python)")
    (index,) = matches
    try:
        return graph_from_properties(qpus[index].properties, qpus[index].name, topology)
    except ForeignPartError as error:
        line = _find_entry_line(text, error.kind, index, error.position)
        raise ValueError(
            f"line {line}, entry {error.position + 1} of {error.kind}: {error}"
        ) from None


def stated_limits(document: object) -> dict[str, Any]:
    """Return the ranges, defaults and timing that the document states for its first QPU."""
    qpu = next(_find_qpus(document), None)
    if qpu is None:
        return {}
    nested = qpu.properties.get("properties")
    properties = {**(nested if isinstance(nested, dict) else {}), **qpu.properties}
    limits = {name: value for name, value in properties.items() if _LIMIT_NAME.fullmatch(str(name))}
    for name, value in limits.items():
        match value:
            case None | [int() | float(), int() | float()]:
                pass
            case _ if name.endswith("_range"):
                raise ValueError(f"{name} must be two numbers, not {value!r:.60}")
    return limits


def graph_from_properties(
    properties: Mapping[str, object], name: str | None, topology: Topology | None = None
) -> WorkingGraph:
    """Return the graph in a sampler's properties. A given topology must agree with theirs."""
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
        return graph_from_couplers(qubits, couplers, name)
    return WorkingGraph.from_labels(topology, qubits, couplers, name)


def graph_from_couplers(
    qubits: Sequence[Hashable], couplers: Sequence[Sequence[Hashable]], name: str | None
) -> WorkingGraph:
    """Return the graph with the topology that its couplers imply.

    That is the only lattice that holds them, or else the only one that they mostly fill.
    """
    candidates = recognise_all(qubits, couplers, name)
    if len(candidates) == 1:
        return candidates[0]
    mostly_filled = [graph for graph in candidates if _is_mostly_filled(graph)]
    if len(mostly_filled) == 1:
        return mostly_filled[0]
    fitting = "no lattice"
    if candidates:
        fitting = "both " + " and ".join(str(graph.topology) for graph in candidates[:2])
    raise ValueError(f"no topology is stated, and the edges fit {fitting}: {Topology.HOW_TO_GIVE}")


def _is_mostly_filled(graph: WorkingGraph) -> bool:
    ideal = WorkingGraph.ideal(graph.topology)
    return len(graph.couplers) >= _DECISIVE_COUPLER_SHARE * len(ideal.couplers)


def _find_qpus(
    value: object, names: tuple[object, ...] = (), key: object = None, depth: int = 0
) -> Iterator[_Qpu]:
    """Yield every dictionary within the value that has ``couplers``.

    Each is known by its own names, by its key, and by the names of the dictionaries around it.

    Args:
        value: A document, or a piece of one.
        names: Those of the dictionaries around the value.
        key: The key or index under which the value stands.
        depth: The number of lists and dictionaries around the value.
    """
    if isinstance(value, dict):
        identity = value.get("identity")
        own_names = [identity.get("name") if isinstance(identity, dict) else None]
        own_names += [value.get(field) for field in ("id", "name", "chip_id")]
        # A solver's name comes before that in its properties, and a provider's after.
        names = (*names, *own_names) if key in _PROPERTIES_KEYS else (*own_names, key, *names)
        if "couplers" in value:
            yield _Qpu([name for name in names if isinstance(name, str) and name], value)
            return
    if isinstance(value, dict | list) and depth < _MAX_SEARCH_DEPTH:
        items = value.items() if isinstance(value, dict) else enumerate(value)
        for item_key, item in items:
            # A composite may state its QPU under both keys, and it must count only once.
            is_duplicate = item_key == "qpu_properties" and "child_properties" in value
            if isinstance(item, dict | list) and not is_duplicate:
                yield from _find_qpus(item, names, item_key, depth + 1)


def _find_entry_line(text: str, key: str, qpu_index: int, position: int) -> int:
    """Return the line of the entry at ``position`` in one QPU's list under ``key``."""
    list_starts = [found.end() for found in re.finditer(rf'["\']{key}["\']\s*:\s*\[', text)] or [0]
    offset = list_starts[min(qpu_index, len(list_starts) - 1)]
    depth = 0
    entries_to_skip = position
    for mark in re.compile(r"[\[\],]").finditer(text, offset):
        if not entries_to_skip:
            break
        if mark[0] == "[":
            depth += 1
        elif mark[0] == "]":
            depth -= 1
        elif depth == 0:
            offset = mark.end()
            entries_to_skip -= 1
    entry = re.compile(r"\S").search(text, offset)
    return text.count("\n", 0, entry.start() if entry else offset) + 1
